"""plan.minimize = "t_count": the levels of its runs, its counts, and its exported circuits."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.circuit.library import RZGate
from qiskit.quantum_info import Pauli
from qiskit_aer import AerSimulator

import cqpe_hw
from benchmarks.common import errors, runs
from benchmarks.t_counts import EXACT_STATE, chain, chain_level, hubbard, hubbard_level, true_shift
from cqpe_hw.circuits import qasm
from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.providers.local import Simulation
from cqpe_hw.resources.fault_tolerant import compiled_counts
from cqpe_hw.store.stored import StoredRun

IDEAL = {"forecast.overlap": 1.0}


@pytest.fixture(autouse=True)
def no_estimator(monkeypatch):
    """Physical qubits are not looked at here, and `qdk.qre` takes seconds to find them."""
    monkeypatch.setattr("cqpe_hw.resources.layout.has_estimator", lambda: False)
    yield
    cqpe_hw.resources.layout.layout_for.cache_clear()


@pytest.fixture(scope="module")
def square(tmp_path_factory):
    folder = tmp_path_factory.mktemp("square")
    cqpe_hw.run(hubbard(2, 2, looser=3), out=folder, overrides=EXACT_STATE)
    return folder


def gates_in(text):
    """The gates of an exported circuit by name, with each loop unrolled."""
    text = text.replace("rx(-pi/2)", "sxdg")
    loop = r"for int step in \[1:(\d+)\] \{\n(.*?)^\}"
    text = re.sub(loop, lambda m: int(m[1]) * m[2], text, flags=re.DOTALL | re.MULTILINE)
    return Counter(re.findall(r"^([a-z]+)[ (]", text, flags=re.MULTILINE))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("campaign", "state", "solve"),
    [(hubbard(2, 3), EXACT_STATE, hubbard_level), (chain(4), {}, chain_level)],
    ids=["hubbard", "h4"],
)
def test_a_ladder_finds_the_level_within_the_precision(campaign, state, solve):
    results = runs(campaign, range(12), state)
    off = np.abs(errors(results, [solve(campaign["hamiltonian"])]))
    assert (off <= campaign["plan"]["precision"]).sum() >= 10
    assert sum(result.reliable for result in results) >= 10
    assert results[0].resources.total_shots < 300


def test_a_stored_ladder_gives_the_level(square):
    campaign, run = hubbard(2, 2, looser=3), StoredRun.load(square)
    (level,) = cqpe_hw.resume(square).levels
    exact, precision = hubbard_level(campaign["hamiltonian"]), campaign["plan"]["precision"]
    assert level.energy == pytest.approx(exact, abs=1.5 * precision)
    assert run.plan.design.recipe == "plaquettes"
    assert run.plan.design.synthesis == pytest.approx(0.03 * precision)


def test_a_weak_state_takes_plaquettes_with_the_papers_rule(tmp_path):
    campaign = hubbard(2, 2)
    result = cqpe_hw.run(campaign, out=tmp_path, overrides={"plan.lowest": 2})
    design = StoredRun.load(tmp_path).plan.design
    assert (design.recipe, design.synthesis) == ("plaquettes", 0)
    exact = hubbard_level(campaign["hamiltonian"])
    assert result.levels[0].energy == pytest.approx(exact, abs=1.5 * campaign["plan"]["precision"])


def test_a_run_is_refined_with_shorter_plaquette_steps(tmp_path):
    campaign = hubbard(2, 2, looser=3)
    cqpe_hw.run(campaign, out=tmp_path, overrides=EXACT_STATE)
    (level,) = cqpe_hw.resume(tmp_path, overrides={"plan.precision": 0.005}).levels
    assert level.energy == pytest.approx(hubbard_level(campaign["hamiltonian"]), abs=0.008)
    assert [one.recipe for one in StoredRun.load(tmp_path).plan.design.schemes] == [
        "plaquettes"
    ] * 2


@pytest.mark.parametrize(
    "campaign",
    [hubbard(2, 2) | {"state": {"method": "fci"}}, chain(4, looser=8)],
    ids=["hubbard", "h4"],
)
def test_the_t_count_is_that_of_the_exported_circuits(campaign, tmp_path):
    found = cqpe_hw.estimate(campaign).machine
    manifest, total, largest = cqpe_hw.export_circuits(campaign, tmp_path), 0.0, 0.0
    assert found.t_per_rotation == pytest.approx(4.86 - 0.53 * np.log2(manifest["rotation_error"]))
    for entry in manifest["circuits"]:
        gates = gates_in((tmp_path / entry["file"]).read_text())
        rotations = gates["rx"] + gates["ry"] + gates["rz"]
        count = gates["t"] + gates["tdg"] + 4 * gates["ccx"] + found.t_per_rotation * rotations
        allowed = 0.03 * campaign["plan"]["precision"] * entry["time"]
        assert rotations * manifest["rotation_error"] / 2 <= allowed * (1 + 1e-9)
        total, largest = total + entry["shots"] * count, max(largest, count)
    assert (found.t_count, found.t_count_max) == pytest.approx((total, largest), abs=1.01)


def test_a_counted_step_has_the_gates_of_the_compiled_one(tmp_path):
    counted = cqpe_hw.estimate(hubbard(2, 3), overrides=IDEAL)
    cqpe_hw.run(hubbard(2, 3, looser=8), out=tmp_path, overrides={"plan.shots": 1})
    experiment, needs = StoredRun.load(tmp_path).experiment, counted.resources
    setting = Setting("real", needs.trotter_step, round(needs.t_max / needs.trotter_step))
    compiled, machine = compiled_counts(experiment, [(setting, 1)]), counted.machine
    assert compiled.largest.t_count(machine.t_per_rotation) == machine.t_count_max
    assert compiled.largest.rotation_layers == machine.rotation_layers_max
    assert compiled.qubits == machine.logical_qubits
    assert compiler_for(experiment, None).size(setting).two_qubit_gates == needs.two_qubit_gates_max


def test_exported_circuits_that_measure_their_carries_give_the_signal(square, monkeypatch):
    monkeypatch.setattr(qasm, "MAX_UNROLLED", 0)  # so that the steps are a loop
    run = StoredRun.load(square)
    setting, compiler = (
        Setting("imag", run.plan.trotter_step, 3),
        compiler_for(run.experiment, None),
    )
    text = qasm.QasmWriter(compiler).text(setting)
    assert "for int" in text
    assert "if (carry[0])" in text
    # Whatever the carries read, the state before the last measurement must be the same.
    circuit = qasm3.loads(text[: text.rindex("c[0] = measure")])
    circuit.save_expectation_value(Pauli("Z"), [compiler.ancilla], pershot=True)
    found = AerSimulator().run(circuit, shots=4).result().data()["expectation_value"]
    ideal = Simulation(replace(run.experiment, synthesis=0.0)).expectation(setting)
    assert abs(ideal) > 0.1
    assert found == pytest.approx([ideal] * 4, abs=1e-9)


def test_failing_rotations_turn_the_signal_less_than_local_simulates(square):
    """Each rotation of the real circuit is followed by Z with the chance that its error allows."""
    run = StoredRun.load(square)
    experiment, step = run.experiment, run.plan.trotter_step
    settings = [Setting(part, step, 2) for part in ("real", "imag")]
    chance = compiled_counts(experiment, [(one, 1) for one in settings]).synthesis_error / 2
    compiler = compiler_for(experiment, None)
    circuit = compiler.circuit(settings[0]).remove_final_measurements(inplace=False)
    circuit.data.pop()  # the last Hadamard gate
    circuit = circuit.decompose("unand")

    def signal(failing):
        faulty = circuit.copy()
        if failing is not None:
            faulty.data[failing] = faulty.data[failing].replace(
                operation=RZGate(faulty.data[failing].params[0] + np.pi)
            )
        faulty.save_statevector()
        state = AerSimulator(fusion_enable=False).run(faulty).result().get_statevector()
        return 2 * np.vdot(*np.asarray(state).reshape(2, -1))

    places = [n for n, gate in enumerate(circuit.data) if gate.name == "rz"]
    ideal = signal(None)
    noisy = ideal + chance * sum(signal(place) - ideal for place in places)
    simulated = complex(*(Simulation(experiment).expectation(one) for one in settings))
    assert np.angle(simulated / ideal) == pytest.approx(experiment.synthesis * 2 * step)
    assert 0 < abs(np.angle(noisy / ideal)) < np.angle(simulated / ideal)


def test_aer_runs_the_plaquette_circuits():
    campaign = hubbard(2, 2, looser=8)
    (result,) = runs(campaign, [0], EXACT_STATE | {"provider.name": "aer"})
    exact, precision = hubbard_level(campaign["hamiltonian"]), campaign["plan"]["precision"]
    assert result.levels[0].energy == pytest.approx(exact, abs=1.5 * precision)


def test_the_8_by_8_lattice_is_cheap_and_cheaper_at_a_looser_precision():
    tight, loose = (
        cqpe_hw.estimate(hubbard(8, 8, looser=looser, lattice="torus"), overrides=IDEAL).machine
        for looser in (1, 2)
    )
    assert tight.t_count < 3e6
    assert loose.t_count < 0.7 * tight.t_count


@pytest.mark.parametrize("keys", [{"interaction": 2.0}, {"interaction": 8.0}, {"electrons": 4}])
def test_the_modelled_bias_holds_the_true_one(keys):
    span, shift = true_shift({"sites": (2, 3), **keys})
    assert span.low < shift < span.high < 2 * shift


def test_a_time_limit_is_paid_for_in_shots():
    free = cqpe_hw.estimate(hubbard(2, 3), overrides=IDEAL).resources
    limit = {"plan.max_time": free.t_max / 4}
    capped = cqpe_hw.estimate(hubbard(2, 3), overrides=IDEAL | limit).resources
    assert capped.t_max <= free.t_max / 4
    assert free.total_shots < capped.total_shots < 30 * free.total_shots


@pytest.mark.parametrize(
    ("campaign", "keys", "words"),
    [
        (hubbard(2, 2), {"provider.name": "twin"}, "error-corrected machine"),
        (hubbard(2, 2), {"plan.minimize": "gates", "circuit.recipe": "plaquettes"}, "to save T"),
        (chain(2), {"circuit.recipe": "plaquettes"}, "a Hubbard lattice"),
        (hubbard(2, 2), {"circuit.recipe": "plaquettes", "hamiltonian.taper": True}, "taper"),
    ],
)
def test_what_cannot_be_planned_is_refused(campaign, keys, words):
    with pytest.raises(cqpe_hw.InputError, match=words):
        cqpe_hw.estimate(campaign, overrides=keys)
