import json
import shutil

import numpy as np
import pytest
from pyscf import fci, gto, mcscf, scf
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import SparsePauliOp

import cqpe_hw
from tests import cases


@pytest.mark.parametrize("seed", [1, 2])
def test_lih_is_within_a_millihartree_of_fci(tmp_path, seed):
    result = cqpe_hw.run(cases.LIH, out=tmp_path, overrides={"seed": seed})
    assert result.reliable and result.state == "done" and not result.warnings
    assert cases.energies(result) == pytest.approx(cases.LIH_LEVELS, abs=1e-3)
    assert [level.exact for level in result.levels] == pytest.approx(cases.LIH_LEVELS, abs=1e-7)
    assert result.status.shots_done == result.resources.total_shots


@pytest.mark.parametrize(
    ("section", "active"),
    [
        ({"atoms": "H 0 0 0; H 0 0 0.9; H 0 0.8 0.4", "charge": 1}, None),
        ({"atoms": "H 0 0 0; H 0 0 1.0; H 0 0 2.1", "spin": 1}, None),
        (
            {
                "atoms": "Be 0 0 0; H 0 0 1.3; H 0 0 -1.3",
                "active_electrons": 4,
                "active_orbitals": 6,
            },
            (6, 4),
        ),
    ],
)
def test_a_molecule_reaches_its_precision(tmp_path, section, active):
    molecule = gto.M(
        atom=section["atoms"],
        charge=section.get("charge", 0),
        spin=section.get("spin", 0),
        verbose=0,
    )
    field = scf.RHF(molecule).run()
    truth = (mcscf.CASCI(field, *active) if active else fci.FCI(field)).kernel()[0]
    result = cqpe_hw.run({"hamiltonian": section, "plan": {"precision": 3e-4}}, out=tmp_path)
    assert cases.energies(result) == pytest.approx([truth], abs=3e-4)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("h2o_qchem_hande", -72.786196191),
        pytest.param("cn_doublet_dice", -91.016069555, marks=pytest.mark.slow),
    ],
)
def test_an_fcidump_gives_its_ground_level(tmp_path, shared, name, truth):
    section = {"fcidump": str(shared / "fcidump" / f"{name}.fcidump")}
    result = cqpe_hw.run({"hamiltonian": section}, out=tmp_path)
    assert cases.energies(result) == pytest.approx([truth], abs=1e-3)


@pytest.mark.parametrize("control", cases.CONTROLS)
def test_each_control_gives_the_levels_and_a_constant_moves_them(tmp_path, control):
    terms, found = cases.terms_for(control), []
    for constant in (0.0, 123.456):
        campaign = cases.pauli_campaign(
            tmp_path, terms | {"III": constant}, circuit={"control": control}
        )
        found.append(cases.energies(cqpe_hw.run(campaign, out=tmp_path / str(constant))))
    assert found[0] == pytest.approx(cases.strongest_levels(terms, len(found[0])), abs=1e-3)
    assert found[1] - found[0] == pytest.approx(123.456, abs=1e-7)


def test_reference_control_works_on_a_molecule(tmp_path):
    result = cqpe_hw.run(cases.H2, out=tmp_path, overrides={"circuit.control": "reference"})
    assert cases.energies(result) == pytest.approx(cases.H2_LEVELS, abs=1e-3)


def test_extrapolation_removes_the_bias_of_a_coarse_step(tmp_path):
    coarse = {"circuit.trotter_step": 1.8, "plan.precision": 2e-4}
    plain = cqpe_hw.run(cases.H2, out=tmp_path / "a", overrides=coarse)
    wrong = cases.energies(plain) - cases.H2_LEVELS
    assert np.abs(wrong).min() > 6e-4 and "coarse" in plain.warnings[-1]
    assert not plain.reliable and "4.3 times the precision" in plain.warnings[0]
    assert wrong == pytest.approx([level.trotter_bias for level in plain.levels], abs=2e-4)
    joined = cqpe_hw.run(
        cases.H2, out=tmp_path / "b", overrides=coarse | {"circuit.extrapolate": True}
    )
    assert cases.energies(joined) == pytest.approx(cases.H2_LEVELS, abs=2e-4)


def test_aliased_levels_are_not_reliable(tmp_path):
    result = cqpe_hw.run(cases.H2, out=tmp_path, overrides={"plan.time_step": 5.0})
    assert not result.reliable and any("aliased" in warning for warning in result.warnings)


def test_a_moved_run_resumes_without_its_inputs(tmp_path):
    campaign = cases.pauli_campaign(tmp_path)
    whole = cqpe_hw.run(campaign, out=tmp_path / "whole")
    cap = whole.resources.total_shots // 2
    part = cqpe_hw.run(campaign, out=tmp_path / "part", overrides={"budget.max_shots": cap})
    assert part.state == "stopped" and 0 < part.status.shots_done <= cap
    assert any("shots are in" in warning for warning in cqpe_hw.analyze(tmp_path / "part").warnings)
    shutil.move(tmp_path / "part", tmp_path / "moved #1?")
    (tmp_path / "terms.txt").unlink()
    with pytest.raises(cqpe_hw.InputError, match=r"only \[budget\]"):
        cqpe_hw.resume(tmp_path / "moved #1?", overrides={"plan.levels": 5})
    resumed = cqpe_hw.resume(tmp_path / "moved #1?", overrides={"budget.max_shots": 2 * cap + 1})
    assert resumed.levels == whole.levels


def test_the_runtime_cap_holds(tmp_path):
    result = cqpe_hw.run(cases.H2, out=tmp_path, overrides={"budget.max_runtime": 2e5})
    assert result.state == "stopped" and 0 < result.status.runtime_done <= 2e5


def test_a_finished_run_is_left_alone_and_a_changed_campaign_is_refused(tmp_path):
    campaign = cases.pauli_campaign(tmp_path)
    first = cqpe_hw.run(campaign, out=tmp_path / "run")
    stored = (tmp_path / "run" / "run.sqlite").read_bytes()
    assert cqpe_hw.run(campaign, out=tmp_path / "run") == first
    with pytest.raises(cqpe_hw.InputError, match=r"plan\.precision was 0\.001 and is now 0\.002"):
        cqpe_hw.run(campaign, out=tmp_path / "run", overrides={"plan.precision": 2e-3})
    (tmp_path / "terms.txt").write_text("0.5 ZZZ\n0.1 XII")
    with pytest.raises(cqpe_hw.InputError, match=r"hamiltonian\.pauli"):
        cqpe_hw.run(campaign, out=tmp_path / "run")
    assert (tmp_path / "run" / "run.sqlite").read_bytes() == stored


def test_a_problem_from_python_objects_runs(tmp_path):
    operator, state = SparsePauliOp(["ZI", "XX", "IY"], [0.5, 0.3, 0.2]), QuantumCircuit(2)
    state.ry(0.7, 1)
    result = cqpe_hw.run({}, problem=cqpe_hw.problem_from(operator, state), out=tmp_path)
    exact = np.linalg.eigvalsh(operator.to_matrix())
    assert len(result.levels) > 1
    assert np.abs(cases.energies(result)[:, None] - exact).min(axis=1).max() < 1e-3


def test_exported_samples_are_the_users_signal_and_give_the_levels(tmp_path):
    terms = cases.ASYMMETRIC | {"III": -7.0}
    result = cqpe_hw.run(cases.pauli_campaign(tmp_path, terms), out=tmp_path / "run")
    written = cqpe_hw.export_samples(tmp_path / "run", tmp_path / "z.csv")
    time, real, imag, shots = np.loadtxt(tmp_path / "z.csv", delimiter=",", skiprows=1).T[:4]
    exact = [cases.exact_signal(terms, cases.experiment().state, t) for t in time]
    assert np.abs(real + 1j * imag - exact).mean() < 0.05 + 2 / np.sqrt(shots[0])
    again = cqpe_hw.analyze(tmp_path / "z.csv", center=written["center"], levels=len(result.levels))
    assert cases.energies(again) == pytest.approx(cases.energies(result), abs=3e-4)


@pytest.mark.parametrize("control", cases.CONTROLS)
def test_exported_circuits_keep_the_manifests_promise(tmp_path, control):
    terms = cases.terms_for(control) | {"III": 0.77}
    plan = {"time_step": 0.3, "signal_length": 2, "samples": 2}
    circuit = {"control": control, "trotter_step": 0.3}
    cqpe_hw.export_circuits(
        cases.pauli_campaign(tmp_path, terms, plan=plan, circuit=circuit), tmp_path / "q"
    )
    manifest = json.loads((tmp_path / "q" / "manifest.json").read_text())
    assert len(manifest["circuits"]) == 4
    for entry in manifest["circuits"]:
        exact = cases.exact_signal(terms, cases.experiment().state, entry["time"])
        exact *= np.exp(1j * manifest["energy_shift"] * entry["time"])
        found = cases.expectation(qasm3.load(tmp_path / "q" / entry["file"]))
        assert found == pytest.approx(getattr(exact, entry["part"]), abs=1e-3)
