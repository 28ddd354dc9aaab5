import numpy as np
import pytest
from scipy.optimize import curve_fit

from cqpe_hw import InputError, load_campaign
from cqpe_hw.api.setup import campaign_problem
from cqpe_hw.circuits.experiment import Experiment
from cqpe_hw.circuits.trotter import networks
from cqpe_hw.classical.survey import survey
from cqpe_hw.classical.trotter import trotter_bias
from cqpe_hw.devices.limits import Limits
from cqpe_hw.evolution.sector import Propagator, Sector
from cqpe_hw.planning.forecast import forecast
from cqpe_hw.planning.plan import ExpectedSpectrum, Plan
from cqpe_hw.planning.planner import plan_run
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.times.rule import paper_rule
from tests import cases


def planned(source=cases.LIH, **overrides):
    given = {"circuit.recipe": "plain"} | {k.replace("__", "."): v for k, v in overrides.items()}
    campaign = load_campaign(source, overrides=given)
    found = plan_run(Request.of(campaign), campaign_problem(campaign), Limits("simulator"))
    return found.plan, found.first, found.plan.design.experiment(found.problem)


def true_bias(experiment: Experiment, plan):
    """From the eigenphases of the dense step, and the dense Hamiltonian."""
    sector = Sector(experiment.formula, np.arange(2 ** (experiment.qubits - 1)))
    length = plan.trotter_step / (2 if experiment.control == "directional" else 1)
    propagator = Propagator(sector, length)
    basis = np.eye(len(sector.states), dtype=complex)
    phases, vectors = np.linalg.eig(np.array([propagator.trajectory(v, 1)[1] for v in basis]).T)
    terms = experiment.formula.hamiltonian
    exact, states = np.linalg.eigh(
        cases.dense(dict(zip(terms.labels(), terms.coefficients, strict=True)))
    )
    for energy in plan.expected.energies[: plan.expected.wanted]:
        level = np.argmin(np.abs(exact - energy))
        partner = np.argmax(np.abs(states[:, level].conj() @ vectors))
        yield -np.angle(phases[partner] * np.exp(1j * exact[level] * length)) / length


@pytest.mark.parametrize(
    ("sparsity", "length", "expected"),
    [
        (4, 1000, (39, 196)),
        (4, 2000, (43, 291)),
        (8, 1200, (118, 377)),
        (1, 100, (5, 22)),
        (9, 5, (5, 13)),
    ],
)
def test_the_papers_rule(sparsity, length, expected):
    assert paper_rule(sparsity, length) == expected


def test_the_users_values_are_kept():
    plan, first, _ = planned(plan__time_step=0.125, plan__signal_length=1000, plan__sparsity=4)
    indices = [point.index for point in first.points]
    assert (plan.time_step, plan.signal_length, len(set(indices))) == (0.125, 1000, 39)
    assert {point.shots for point in first.points} == {196}
    assert indices != sorted(indices) and min(indices) >= 1 and max(indices) <= 1000
    assert any("promise a precision" in warning for warning in plan.warnings)

    plan, first, _ = planned(plan__samples=25, plan__shots=300, circuit__trotter_step=0.5)
    assert (len(first.points), first.points[0].shots, plan.trotter_step) == (25, 300, 0.5)


def test_max_time_is_made_up_for_with_shots():
    free, capped = planned()[1], planned(plan__max_time=150.0)
    assert max(point.index for point in capped[1].points) * capped[0].time_step <= 150
    assert capped[1].points[0].shots > 4 * free.points[0].shots
    assert not capped[0].warnings


def test_the_window_holds_the_levels_and_a_long_time_step_is_flagged():
    plan, first, _ = planned()
    assert np.abs(np.array(cases.LIH_LEVELS) - plan.center).max() < 0.7 * np.pi / plan.time_step
    assert not plan.aliased and Plan.from_json(plan.to_json()) == plan
    assert planned(plan__time_step=12.0)[0].aliased
    assert planned(seed=8)[1] != first == planned()[1]


@pytest.mark.parametrize("control", ["standard", "directional"])
@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_forecast_bias_is_the_true_one_and_within_its_budget(tmp_path, order, control):
    if (order, control) == (1, "directional"):
        assert (
            "do not undo"
            in planned(cases.H2, circuit__order=1, circuit__control=control)[0].warnings[0]
        )
        return
    plan, _, experiment = planned(
        cases.pauli_campaign(tmp_path), circuit__order=order, circuit__control=control
    )
    truth = np.array(list(true_bias(experiment, plan)))
    assert 1e-5 < np.abs(truth).max() < 3.3e-4
    assert np.abs(truth - plan.trotter_bias).max() < 0.1 * np.abs(truth).max()


def test_lih_is_cheap_at_its_bias():
    plan, _, experiment = planned()
    assert max(map(abs, true_bias(experiment, plan))) <= 3.5e-4
    gates = 2 * sum(
        network.two_qubit_gates for network in networks(experiment.formula, "directional")
    )
    assert gates / plan.trotter_step <= 1500


def test_a_survey_of_part_of_the_sector_gives_the_bias():
    water = {"hamiltonian": {"atoms": "O 0 0 0.117; H 0 0.757 -0.469; H 0 -0.757 -0.469"}}
    plan, _, experiment = planned(water)
    found = survey(experiment.formula, experiment.state, levels=1, resolution=1e-4, max_states=48)
    assert not found.complete
    bias = trotter_bias(found, plan.trotter_step, "directional")
    assert bias.shifts == pytest.approx(plan.trotter_bias, rel=0.25)


def test_the_forecast_is_the_scatter_of_an_independent_fit():
    expected, generator = (
        ExpectedSpectrum((-0.4, 0.3), (0.6, 0.4), 2, 0.0),
        np.random.default_rng(1),
    )
    indices = generator.choice(200, 20, replace=False) + 1

    def model(times, *values):
        signal = np.exp(-1j * np.outer(times, values[:2])) @ values[2:]
        return np.concatenate([signal.real, signal.imag])

    truth = (*expected.energies, *expected.weights)
    exact = model(indices, *truth)
    noise = np.sqrt(np.maximum(1 - exact**2, 0.1))
    fits = [
        curve_fit(model, indices, generator.binomial(400, (1 + exact) / 2) / 200 - 1, truth, noise)[
            0
        ]
        for _ in range(300)
    ]
    expected = forecast(expected, 1.0, indices, np.full(20, 400)).sigma
    assert np.std(fits, axis=0)[:2] == pytest.approx(expected, rel=0.15)


def test_a_strongest_line_that_is_not_the_ground_level_is_pointed_out():
    neel = {"hamiltonian": {"model": "hubbard", "sites": 4}, "plan": {"levels": 1}}
    assert any("not be the ground level" in warning for warning in planned(neel)[0].warnings)


def test_an_unreachable_precision_is_refused():
    with pytest.raises(InputError, match=r"plan\.precision"):
        planned(cases.H2, plan__precision=1e-12)
