"""Pinned and avoided qubits, by what reaches the service, and errors that a user states."""

from dataclasses import replace

import pytest
from qiskit.transpiler import InstructionProperties

import cqpe_hw
from cqpe_hw import InputError
from cqpe_hw.api import opening
from cqpe_hw.providers import Limits
from cqpe_hw.providers.aer import AerProvider
from tests import cases
from tests.api.test_backends import assert_right, start
from tests.standins.backends import GATE_SETS, Lab, RetrievingLab, target_of

CHAIN = {"model": "ising", "sites": 6, "field": 1.5}
KICK = {"hamiltonian": CHAIN, "spectrum": {"kick": "Z"}, "plan": {"precision": 0.1}}
PLAIN = {"circuit.twirl": False, "plan.samples": 8, "plan.signal_length": 12, "plan.shots": 300}
PLAIN |= {"provider.options.job_circuits": 5}
SEARCH = {
    "hamiltonian": {"model": "ising", "sites": 2, "field": 0.7},
    "classical": {"max_states": 0},
    "plan": {"precision": 0.2, "lowest": 1},
}


def line(folder, kind=Lab, *, error=1e-4, **options):
    return kind(folder / "lab", target_of(GATE_SETS["r-cz"], size=6, error=error), **options)


def qubits_of(campaign, **keys):
    overrides = {"provider.device": "ibm_fez"} | {f"provider.{k}": v for k, v in keys.items()}
    return cqpe_hw.estimate(campaign, overrides=overrides).circuits.qubits


@pytest.mark.parametrize(
    ("choice", "used"),
    [({"provider.qubits": [4, 3]}, {3, 4}), ({"provider.avoid": [0, 2, 3]}, {4, 5})],
)
@pytest.mark.slow
def test_a_backend_is_sent_no_other_qubit_also_after_a_resume(tmp_path, choice, used):
    lab = line(tmp_path)
    stopped = start(tmp_path, lab, PLAIN | choice | {"budget.max_shots": 2000})
    assert stopped.state == "stopped" and lab.touched == used
    later = line(tmp_path)
    later.target["cz"][1, 0] = InstructionProperties(error=1e-6)
    more = {"budget.max_shots": 10**9}
    assert_right(cqpe_hw.resume(tmp_path / "run", backend=later, overrides=more))
    assert later.touched == used


@pytest.mark.parametrize("pinned", [[4, 3], [3, 4]])
def test_the_ancilla_takes_the_last_pinned_qubit(tmp_path, pinned):
    lab = line(tmp_path)
    result = start(tmp_path, lab, PLAIN | {"provider.qubits": [*pinned, 0]})
    assert lab.measured == {pinned[1]} and lab.touched == {3, 4}
    assert any("leave 0 alone" in text for text in result.warnings)


@pytest.mark.slow
def test_a_run_that_must_move_still_avoids(tmp_path):
    lab, avoid = line(tmp_path), {"provider.avoid": [2, 3], "budget.max_shots": 2000}
    start(tmp_path, lab, PLAIN | avoid)
    later = line(tmp_path)
    later.target["cz"][tuple(sorted(lab.touched, reverse=True))] = InstructionProperties(error=1)
    more = {"budget.max_shots": 10**9}
    assert_right(cqpe_hw.resume(tmp_path / "run", backend=later, overrides=more))
    assert later.touched == {0, 1, 4, 5} - lab.touched


@pytest.mark.parametrize(("gate", "place"), [("cz", (4, 3)), ("measure", (3,))])
@pytest.mark.slow
def test_a_pinned_run_waits_for_a_broken_qubit_and_collects_what_it_bought(tmp_path, gate, place):
    lab = line(tmp_path, RetrievingLab, is_slow=True)
    given = PLAIN | {"provider.qubits": [4, 3], "budget.max_shots": 2000}
    start(tmp_path, lab, given, detach=True)
    later = line(tmp_path, RetrievingLab)
    later.target[gate][place] = InstructionProperties(error=1.0)
    more = {"budget.max_shots": 10**9}
    result = cqpe_hw.resume(tmp_path / "run", backend=later, overrides=more)
    assert result.state == "stopped" and "keeps to those qubits" in result.status.message
    assert not later.touched and result.status.shots_done == lab.shots_sold() > 0
    assert_right(cqpe_hw.resume(tmp_path / "run", backend=line(tmp_path, RetrievingLab)))


@pytest.mark.slow
def test_a_kick_takes_a_pinned_qubit_for_each_site_and_leaves_avoided_ones():
    assert qubits_of(KICK, qubits=[22, 23, 16, 3, 2, 1]) == (22, 23, 16, 3, 2, 1)
    best = qubits_of(KICK)
    assert not set(qubits_of(KICK, avoid=list(best))) & set(best)


@pytest.mark.parametrize(
    ("campaign", "keys", "reason"),
    [
        (cases.H2, {"qubits": [0]}, "need 2 qubits.*lists 1"),
        (cases.H2, {"qubits": [0, 2]}, "join qubit 0 to qubit 2"),
        (cases.H2, {"qubits": [0, 156]}, "no working qubit 156"),
        (cases.H2, {"qubits": [1, 1]}, "has 1 twice"),
        (cases.H2, {"qubits": [0, 1], "avoid": [1]}, "in both"),
        (cases.H2, {"qubits": [0, -1]}, "provider.qubits"),
        (cases.H2, {"avoid": list(range(1, 156))}, "provider.avoid.*avoid fewer"),
        (cases.H2, {"avoid": [1], "device": "least_busy", "name": "ibm"}, "name it"),
        (cases.H2, {"avoid": [1], "device": "ibex"}, "chooses the qubits itself"),
        (KICK, {"qubits": [0, 1, 3, 2, 4, 5]}, "sites 1 and 2 have a bond.*1 and 3"),
        (KICK, {"qubits": [0, 1, 2]}, "takes 6 qubits.*lists 3"),
        (KICK, {"avoid": list(range(3, 156))}, "avoid fewer"),
    ],
)
def test_a_choice_that_cannot_work_is_refused_with_the_reason(campaign, keys, reason):
    with pytest.raises(InputError, match=reason):
        qubits_of(campaign, **keys)


def test_a_simulator_without_qubits_says_that_it_ignores_the_choice():
    given = {"provider.qubits": [3, 4, 5, 6], "provider.two_qubit_error": 0.01}
    said = " ".join(cqpe_hw.estimate(KICK, overrides=given).warnings)
    assert "provider.qubits is not used" in said and "two_qubit_error is not used" in said


@pytest.mark.slow
def test_stated_errors_replace_the_assumed_ones_but_not_a_devices_own(tmp_path):
    def estimate(error, stated):
        given = {"provider.two_qubit_error": stated, "plan.precision": 0.05}
        return cqpe_hw.estimate(cases.H2, backend=line(tmp_path, error=error), overrides=given)

    good, bad, own = estimate(None, 1e-3), estimate(None, 3e-2), estimate(1e-4, 3e-2)
    assert good.resources.t_max > bad.resources.t_max
    assert not any("gives no two-qubit errors" in text for text in good.warnings)
    assert any("gives no readout errors" in text for text in good.warnings)
    assert any("two_qubit_error is not used" in text for text in own.warnings)


@pytest.mark.parametrize("has_chip", [True, False])
@pytest.mark.slow
def test_a_search_works_on_a_device_that_states_no_errors_once_the_user_does(
    tmp_path, monkeypatch, has_chip
):
    class Silent(AerProvider):
        def __init__(self, device, options):
            super().__init__(None, {"readout_error": 0.02} if has_chip else {})

        def limits(self, *, offline=False) -> Limits:
            return replace(super().limits(), noisy=True)

    monkeypatch.setattr(opening, "provider_class", lambda name: Silent)
    with pytest.raises(InputError, match=r"give yours in provider\.two_qubit_error"):
        cqpe_hw.estimate(SEARCH)
    result = cqpe_hw.run(SEARCH, out=tmp_path, overrides={"provider.two_qubit_error": 0.01})
    # H = -Z Z - h (X + X) has the ground level -sqrt(1 + 4 h^2).
    assert result.levels[0].energy == pytest.approx(-(2.96**0.5), abs=0.1)
