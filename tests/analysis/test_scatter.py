import numpy as np
import pytest

from cqpe_hw.analysis.measure.calibration import Calibration
from cqpe_hw.analysis.measure.scatter import Twirl, pooled
from cqpe_hw.providers import Counts

MISREADS = [(0.01, 0.06), (0.04, 0.02), (0.02, 0.10)]
IDEAL = Calibration.of([], [], bits=1)


def read(chances, shots=10**9):
    matrix = np.ones((1, 1))
    for up, down in MISREADS:
        matrix = np.kron([[1 - up, down], [up, 1 - down]], matrix)
    return Counts.of(dict(enumerate(np.round(shots * matrix @ chances))), bits=3)


def test_the_misreads_of_every_qubit_are_undone():
    chances = np.array([0.3, 0.1, 0.25, 0.0, 0.05, 0.2, 0.04, 0.06])
    calibration = Calibration.of([read(np.eye(8)[0])], [read(np.eye(8)[7])], bits=3)
    assert calibration.reading(read(chances)).mean == pytest.approx(0.2, abs=1e-7)
    assert abs(Calibration.of([], [], bits=3).reading(read(chances)).mean - 0.2) > 0.005


def test_a_rough_calibration_states_how_far_it_can_move_a_value():
    generator, signal = (
        np.random.default_rng(3),
        read(np.array([0.3, 0.1, 0.25, 0, 0.05, 0.2, 0.04, 0.06])),
    )

    def drawn(outcome):
        exact = dict(read(np.eye(8)[outcome]).outcomes)
        tallies = generator.multinomial(2000, np.array(list(exact.values())) / sum(exact.values()))
        return [Counts.of(dict(zip(exact, tallies, strict=True)), bits=3)]

    readings = [Calibration.of(drawn(0), drawn(7), bits=3).reading(signal) for _ in range(300)]
    stated = np.mean([np.linalg.norm(one.shifts) for one in readings])
    assert np.std([one.mean for one in readings]) == pytest.approx(stated, rel=0.15)


@pytest.mark.parametrize("scatter", [0.0, 0.03])
def test_the_variance_holds_what_more_shots_would_not_remove(scatter):
    generator = np.random.default_rng(5)

    def twirls():
        means = 0.3 + scatter * np.repeat(generator.normal(size=4), 4)
        zeros = generator.binomial(5000, (1 + means) / 2).tolist()
        return [Twirl(n, IDEAL.reading(Counts(z, 5000 - z))) for n, z in enumerate(zeros)]

    columns = pooled([[twirls() for _ in range(150)] for _ in range(2)], 1)
    pulls = np.concatenate([(one.values - 0.3) / np.sqrt(one.variances) for one in columns])
    assert pulls.std() == pytest.approx(1, abs=0.13)
    assert columns[0].variances.mean() == pytest.approx(0.91 / 80_000 + scatter**2 / 4, rel=0.15)
