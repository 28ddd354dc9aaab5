"""Exported files, run as they stand by Braket and by Qiskit, and scored by the manifest alone."""

import json
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from braket.devices import LocalSimulator
from braket.ir.openqasm import Program
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import Statevector

import cqpe_hw
from cqpe_hw.circuits import qasm
from cqpe_hw.circuits.compiler import Compiler
from cqpe_hw.cli import main
from cqpe_hw.operators import SparseState
from cqpe_hw.providers import Setting
from cqpe_hw.providers.local import Simulation
from cqpe_hw.store.stored import StoredRun
from tests import cases

SHOTS = 40_000
# The simulator's shots cannot be seeded, so this is six sigmas.
NOISE = 6 / SHOTS**0.5
PLAN = {"time_step": 0.6, "signal_length": 2, "samples": 2}
CHAIN = {"IIZ": 0.5, "ZII": -0.3, "III": 0.4} | {
    label: value
    for pair in ("XX", "YY", "ZZ")
    for label, value in ((f"I{pair}", 0.35), (f"{pair}I", 0.2))
}


def braket_chances(text):
    result = LocalSimulator().run(Program(source=text), shots=SHOTS).result()
    return result.measurement_probabilities, list(result.measured_qubits)


def qiskit_chances(text):
    circuit = qasm3.loads(text)
    ends = [gate for gate in circuit.data if gate.clbits]
    read = {circuit.find_bit(g.clbits[0]).index: circuit.find_bit(g.qubits[0]).index for g in ends}
    qubits = [read[bit] for bit in range(len(read))]
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    return state.probabilities_dict(qubits[::-1]), qubits


def score(folder, manifest, entry):
    run = braket_chances if manifest["dialect"] == "braket" else qiskit_chances
    chances, qubits = run((folder / entry["file"]).read_text())
    signal, zeros = manifest["signal"], manifest["must_read_zero"]
    assert dict(enumerate(qubits)) == {one["bit"]: one["qubit"] for one in (signal, *zeros)}
    return sum(
        chance * (1 - 2 * int(bits[signal["bit"]]))
        for bits, chance in chances.items()
        if all(bits[one["bit"]] == "0" for one in zeros)
    )


def exact(terms, manifest, entry):
    signal = cases.exact_signal(terms, cases.experiment().state, entry["time"])
    return getattr(signal * np.exp(1j * manifest["energy_shift"] * entry["time"]), entry["part"])


@pytest.mark.parametrize(
    ("circuit", "dialect"),
    [({"control": control}, "braket") for control in cases.CONTROLS]
    + [({key: True}, "braket") for key in ("fold", "verify", "extrapolate")]
    + [({"verify": True}, "standard")],
    ids=str,
)
def test_each_file_gives_its_part_of_the_signal(tmp_path, circuit, dialect):
    terms = cases.terms_for(circuit.get("control")) | {"III": 0.77}
    campaign = cases.pauli_campaign(
        tmp_path, terms, plan=PLAN, circuit=circuit | {"trotter_step": 0.3}
    )
    campaign["provider"] = {"name": "aer"}
    manifest = cqpe_hw.export_circuits(campaign, tmp_path / "q", dialect=dialect)
    assert len(manifest["must_read_zero"]) == 3 * ("verify" in circuit)
    steps = {entry["trotter_step"] for entry in manifest["circuits"]}
    assert steps == ({0.3, 0.15} if "extrapolate" in circuit else {0.3})
    for entry in manifest["circuits"][-2:]:
        found = score(tmp_path / "q", manifest, entry)
        allowed = NOISE if dialect == "braket" else 3e-3
        assert found == pytest.approx(exact(terms, manifest, entry), abs=allowed)


@pytest.mark.parametrize("dialect", ["standard", "braket"])
def test_a_piloted_brickwork_is_exported_whole_and_scored_by_its_other_bits(tmp_path, dialect):
    campaign = cases.pauli_campaign(
        tmp_path, CHAIN, plan={"precision": 0.05, "levels": 2}, provider={"device": "twin_garnet"}
    )
    campaign["state"] = {"determinants": {"001": 1.0}}
    campaign["circuit"] = {"verify": True, "control": "reference", "trotter_step": 0.5}
    stored = tmp_path / "run"
    campaign["plan"]["calibration_shots"] = 0
    planned = cqpe_hw.export_circuits(campaign, tmp_path / "q", dialect=dialect)
    needs = cqpe_hw.estimate(campaign).resources
    assert sum(entry["shots"] for entry in planned["circuits"]) == needs.total_shots
    assert len(planned["must_read_zero"]) == 2  # only a brickwork needs no ancilla
    state = SparseState.from_amplitudes({1: 1.0})
    for entry in planned["circuits"][:2]:
        signal = cases.exact_signal(CHAIN, state, entry["time"])
        signal *= np.exp(1j * planned["energy_shift"] * entry["time"])
        found = score(tmp_path / "q", planned, entry)
        assert found == pytest.approx(getattr(signal, entry["part"]), abs=0.02 + NOISE)
    if dialect == "braket":
        return
    cqpe_hw.run(campaign, out=stored)
    run, shots = StoredRun.load(stored), Counter()
    assert len(run.rounds) > 1
    for point in (point for one in run.rounds for point in one.points):
        shots[round(run.plan.time(point), 9), run.plan.trotter_step / point.refinement] += (
            point.shots
        )
    entries = cqpe_hw.export_circuits(stored, tmp_path / "r")["circuits"]
    real = [entry for entry in entries if entry["part"] == "real"]
    assert {(round(e["time"], 9), e["trotter_step"]): e["shots"] for e in real} == shots


def test_braket_runs_a_long_circuit_and_the_users_own_preparation(monkeypatch):
    monkeypatch.setattr(qasm, "MAX_TASK_GATES", 10)
    given = QuantumCircuit(3)
    given.u(0.7, 0.2, -0.4, 0)
    given.sx(1)
    given.cp(0.9, 0, 1)
    given.cswap(0, 1, 2)
    state = SparseState.from_amplitudes(dict(enumerate(Statevector(given).data)))
    experiment = replace(cases.experiment(), state=state, preparation=qasm3.dumps(given))
    setting = Setting("imag", 0.7, 3)
    text = qasm.QasmWriter(Compiler(experiment), braket=True).text(setting)
    assert text.count("trotter_step") == 4
    chances, _ = braket_chances(text)
    expected = Simulation(experiment).expectation(setting)
    assert abs(expected) > 3 * NOISE
    assert chances["0"] - chances["1"] == pytest.approx(expected, abs=NOISE)


def test_the_command_takes_a_dialect_and_refuses_a_wrong_one(tmp_path):
    command = ["export", str(cases.H2), "--set", "circuit.fold=true", "--dialect", "braket"]
    assert main([*command, "--circuits", str(tmp_path)]) == 0
    assert json.loads((tmp_path / "manifest.json").read_text())["dialect"] == "braket"
    assert main([*command, "--samples", str(tmp_path / "s.csv")]) == 2
    with pytest.raises(cqpe_hw.InputError, match="standard or braket"):
        cqpe_hw.export_circuits(cases.H2, tmp_path, dialect="quil")
