import numpy as np
import pytest

from cqpe_hw.devices.braket import DEVICES
from cqpe_hw.devices.gates import CZ
from cqpe_hw.devices.twin.heron import heron_chip
from cqpe_hw.devices.twin.model import Flaws, Twin
from cqpe_hw.devices.twin.transfer import gate_noise

ALL = tuple(heron_chip().qubits)


def test_the_made_up_heron_is_a_heavy_hexagon_with_a_long_line():
    chip = heron_chip()
    degrees = np.bincount([one for one, _ in chip.couplers])
    assert len(degrees) == len(chip.qubits) >= 27 and degrees.max() == 3
    assert all(degrees[one] + degrees[other] <= 5 for one, other in chip.couplers)
    line = [*range(10, -1, -1), 33, *range(11, 22)]
    errors = [chip.couplers[line[k], line[k + 1]].error for k in range(len(line) - 1)]
    assert 1.5e-3 <= min(errors) < 1.7e-3 and 2.8e-3 < max(errors) <= 3e-3


def test_hidden_errors_have_the_stated_sizes():
    twin = Twin(heron_chip(), ALL, Flaws())
    (shares, detunings), (excess, *strays) = twin.qubit_errors.means.T, twin.gate_errors.means.T
    assert set(shares) == {-0.003, 0.003}
    assert np.abs(detunings).mean() == pytest.approx(3e3, rel=0.2)
    assert 0.015 <= excess.min() < 0.018 and 0.027 < excess.max() <= 0.03
    assert -0.015 <= np.min(strays) < -0.012 and 0.012 < np.max(strays) <= 0.015
    tripled = Twin(heron_chip(), ALL, Flaws(hidden=3))
    assert tripled.gate_errors.means == pytest.approx(3 * twin.gate_errors.means)
    assert tripled.qubit_errors.means == pytest.approx(3 * twin.qubit_errors.means)
    assert np.abs(Twin(DEVICES["forte"].chip, (0, 1), Flaws()).qubit_errors.means).max() < 1


def test_hidden_errors_belong_to_the_qubits_and_not_to_the_wires():
    def errors(labels, seed=0):
        twin = Twin(heron_chip(), labels, Flaws(seed=seed))
        gate = twin.gates.index((CZ, labels.index(4), labels.index(5)))
        return [*twin.qubit_errors.at(1, 0.2)[labels.index(4)], *twin.gate_errors.at(1, 0.2)[gate]]

    assert errors((3, 4, 5)) == errors((5, 6, 4)) != errors((3, 4, 5), seed=1)
    there, back = Twin(heron_chip(), (4, 5), Flaws()).gate_errors.means
    assert list(there) == list(back[[0, 2, 1]])


def test_drift_is_slow_and_bounded():
    errors = Twin(heron_chip(), ALL, Flaws()).gate_errors
    course = np.array([errors.at(moment, 0.2) for moment in np.arange(0, 16, 1 / 8)]) / errors.means
    assert np.abs(course - 1).max(axis=0) == pytest.approx(0.2, abs=2e-3)
    assert np.abs(np.diff(course, axis=0)).max() < 0.04


@pytest.mark.parametrize("wires", [1, 2])
@pytest.mark.parametrize("seconds", [0.0, 5e-8, 1e-6])
def test_a_gate_has_its_stated_infidelity_however_long_it_takes(wires, seconds):
    size, matrix = 2**wires, gate_noise(3e-3, seconds, np.array([(1e4, 2e4)] * wires))
    assert 1 - (np.trace(matrix) / size + 1) / (size + 1) == pytest.approx(3e-3, rel=0.02)
