import json
import os
import subprocess
import sys

import numpy as np
import pytest
from pyscf import ci, fci, gto, mcscf, scf

from cqpe_hw import run
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.problems import Problem

H2 = {"atoms": "H 0 0 0; H 0 0 0.74"}
LIH = {"atoms": "Li 0 0 0; H 0 0 1.66"}
H4 = {"atoms": "H 0 0 0; H 0.1 0 0.9; H 0.8 0.3 1.7; H 0 1.2 2.5"}
H8 = {"atoms": "; ".join(f"H 0 0 {2 * i}" for i in range(8))}
WATER = {"atoms": "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587"}
LIH_LEVELS = [-7.88087395, -7.75139658, -7.32777981, -7.23648004]
H8_LEVELS = [-3.79669345, -3.76191217, -3.74944124, -3.73259259]


def mean_field(keys):
    options = {key: keys[key] for key in ("charge", "spin", "unit") if key in keys}
    molecule = gto.M(atom=keys["atoms"], basis=keys.get("basis", "sto-3g"), verbose=0, **options)
    return scf.RHF(molecule).run(conv_tol=1e-12)


def pyscf_levels(keys, orbitals, electrons):
    """All energies of the molecule's spin, from PySCF's dense matrix."""
    cas = mcscf.CASCI(mean_field(keys), orbitals, electrons)
    one, constant = cas.get_h1eff()
    addresses, matrix = fci.direct_spin1.pspace(one, cas.get_h2eff(), orbitals, cas.nelecas, np=999)
    energies, vectors = np.linalg.eigh(matrix)
    spins = [fci.spin_square(v[np.argsort(addresses)], orbitals, cas.nelecas)[1] for v in vectors.T]
    return energies[np.isclose(spins, cas.mol.spin + 1, atol=1e-3)] + constant


@pytest.mark.parametrize(
    ("keys", "orbitals", "electrons"),
    [
        (H4, 4, 4),
        (H4 | {"spin": 2}, 4, 4),
        (H4 | {"charge": -1, "spin": 1, "unit": "bohr"}, 4, 5),
        (H2 | {"charge": 1, "spin": 1, "basis": "6-31g"}, 4, 1),
        (LIH | {"charge": 1, "spin": 1}, 6, 3),
        (LIH | {"freeze_core": True}, 5, 2),
        (WATER | {"active_electrons": 4, "active_orbitals": 4}, 4, 4),
        (WATER | {"spin": 2, "freeze_core": True, "active_electrons": 6}, 5, 6),
        (WATER | {"active_orbitals": [6, 3, 4, 5], "basis": "6-31G*"}, 4, 4),
    ],
)
def test_levels_and_roots_equal_pyscf(build, inspect, dense, keys, orbitals, electrons):
    expected = pyscf_levels(keys, orbitals, electrons)
    description = inspect(keys)
    assert description.exact_levels == pytest.approx(expected[:8], abs=1e-6)
    assert description.hf_energy == pytest.approx(mean_field(keys).e_tot, abs=1e-8)
    assert description.state_energy == pytest.approx(description.hf_energy, abs=1e-10)
    assert (description.orbitals, description.electrons) == (orbitals, electrons)
    problem = build(keys, method="fci", roots=[0, 1, 3], threshold=0.0)
    energies = [dense(problem).energy(trial) for trial in problem.trials]
    assert energies == pytest.approx(expected[[0, 1, 3]], abs=1e-6)
    assert problem.uses_exact_answer


@pytest.mark.parametrize("taper", [True, False])
@pytest.mark.parametrize("mapping", ["jordan_wigner", "parity", "bravyi_kitaev"])
def test_signs_in_every_mapping(build, dense, mapping, taper):
    keys = H4 | {"charge": 1, "mapping": mapping, "taper": taper}
    problem = build(keys, method="fci", roots=[0, 2], threshold=0.0)
    assert min(len(trial) for trial in problem.trials) > 20
    assert max(dense(problem).variance(trial) for trial in problem.trials) < 1e-10
    assert problem.qubits == (6 if taper else 8)


def test_cisd_equals_pyscf(build, dense):
    problem = build(WATER, method="cisd", threshold=0.0)
    expected = ci.CISD(mean_field(WATER)).run(conv_tol=1e-12).e_tot
    assert dense(problem).energy(problem.state) == pytest.approx(expected, abs=1e-7)
    assert not problem.uses_exact_answer


def test_open_shell_cisd_roots_have_the_molecules_spin(build):
    keys = WATER | {"charge": 1, "taper": False}
    for trial in build(keys, roots=[0, 1, 2, 3, 4], threshold=0.0).trials:
        vector = np.zeros((21, 35))
        rows = fci.cistring.strs2addr(7, 5, trial.indices % 2**7)
        vector[rows, fci.cistring.strs2addr(7, 4, trial.indices >> 7)] = trial.amplitudes.real
        assert fci.spin_square(vector, 7, (5, 4))[0] == pytest.approx(0.75, abs=1e-8)


def test_casci_state_with_core_between_its_orbitals(build, dense):
    cas = mcscf.CASCI(mean_field(WATER), 4, 4)
    expected = cas.kernel(cas.sort_mo([1, 3, 5, 6], base=0))[0]
    problem = build(WATER, active_orbitals=[1, 3, 5, 6], threshold=0.0)
    assert dense(problem).energy(problem.state) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(("keys", "qubits"), [(H2, (4, 1)), (LIH, (12, 8)), (H8, (16, 13))])
def test_point_group_symmetries_are_found(build, keys, qubits):
    problem = build(keys)
    assert (problem.untapered_qubits, problem.qubits, problem.levels) == (*qubits, 1)


@pytest.mark.parametrize("options", [{"threshold": 0.1}, {}])
def test_lih_reference_case(build, dense, options):
    problem = build(LIH, roots=[0, 1, 4, 5], **options)
    energies, vectors = np.linalg.eigh(dense(problem).matrix.toarray())
    weights = np.abs(dense(problem).vector @ vectors) ** 2
    wanted = [weights[np.abs(energies - level) < 1e-7].sum() for level in LIH_LEVELS]
    assert (len(problem.state), problem.qubits, problem.levels) == (11, 8, 4)
    assert sum(wanted) > 0.99
    assert min(wanted) > 0.2


def test_h8_reference_case(build):
    options = {"method": "fci", "roots": [0, 2, 4, 6]}
    exact = build(H8, **options, threshold=0.0)
    problem = build(H8, **options, max_determinants=120)
    energies = [
        exact.constant + Couplings.of(exact.hamiltonian).expectation(t) for t in exact.trials
    ]
    assert energies == pytest.approx(H8_LEVELS, abs=1e-7)
    assert [len(trial) for trial in problem.trials] == [120] * 4
    overlap = 0
    for root in exact.trials:
        _, left, right = np.intersect1d(root.indices, problem.state.indices, return_indices=True)
        overlap += abs(root.amplitudes[left] @ problem.state.amplitudes[right]) ** 2
    # The roots' arbitrary relative signs move the paper's 0.55 between 0.553 and 0.600.
    assert 0.553 < overlap < 0.6


def test_degenerate_roots_count_twice_but_are_one_level(build):
    problem = build(LIH, roots=[0, 2, 3])
    assert (problem.levels, len(problem.trials), problem.qubits) == (2, 3, 10)


def test_forbidden_transitions_cancel(build, dense):
    matrix = dense(build(WATER | {"taper": False, "freeze_core": True})).matrix.tocoo()
    moved = np.bitwise_count(matrix.row) != np.bitwise_count(matrix.col)
    assert np.abs(matrix.data[moved]).max(initial=0) < 1e-14


def test_the_vacuum_survives_tapering(build, dense):
    problem = build(H4 | {"charge": 1, "mapping": "parity"}, reference=True)
    column = dense(problem).matrix[:, [problem.reference]].toarray().ravel()
    assert column[problem.reference] == pytest.approx(mean_field(H4).energy_nuc())
    assert np.abs(np.delete(column, problem.reference)).max() < 1e-13
    assert problem.qubits == 7


def test_determinants_are_occupations(build, dense):
    problem = build(H2 | {"mapping": "parity"}, determinants={"0101": 1})
    assert dense(problem).energy(problem.state) == pytest.approx(mean_field(H2).e_tot)
    assert problem.warnings == ()
    assert "2 alpha and 0 beta" in build(H2, determinants={"0011": 1}).warnings[0]


def test_a_24_qubit_active_space(build):
    keys = WATER | {"basis": "6-31g", "freeze_core": True}
    problem = build(keys, method="cisd", threshold=0.0)
    energy = problem.constant + Couplings.of(problem.hamiltonian).expectation(problem.state)
    assert (problem.untapered_qubits, problem.qubits) == (24, 20)
    assert energy == pytest.approx(ci.CISD(mean_field(keys), frozen=1).run().e_tot, abs=1e-6)


def test_a_core_potential_comes_with_its_basis(inspect):
    keys = {"atoms": "Rb 0 0 0; H 0 0 2.4", "basis": "def2-svp"}
    description = inspect(keys | {"freeze_core": True, "active_orbitals": 2})
    molecule = gto.M(atom=keys["atoms"], basis="def2-svp", ecp={"Rb": "def2-svp"}, verbose=0)
    assert description.hf_energy == pytest.approx(scf.RHF(molecule).kernel(), abs=1e-7)
    assert "replaces 28 electrons" in description.warnings[0]


def test_a_basis_name_is_never_a_file(inspect, tmp_path, monkeypatch):
    expected = inspect(H2).hf_energy
    monkeypatch.chdir(tmp_path)
    for name in ("sto-3g", "sto3g", "mine"):
        (tmp_path / name).write_text("H S\n 1.0 1.0\n")
    assert inspect(H2 | {"basis": "sto-3g"}).hf_energy == expected
    for name in ("mine", "H S\n 1.0 1.0\n"):
        with pytest.raises(InputError, match="no basis named"):
            inspect(H2 | {"basis": name})


def test_hints_in_an_xyz_comment(inspect, tmp_path):
    path = tmp_path / "h2.xyz"
    path.write_text("2\ntriplet, in Bohr\nH 0 0 0\nH 0 0 1.4\n")
    keys = {"atoms": "H 0 0 0; H 0 0 1.4", "unit": "bohr", "spin": 2}
    assert inspect({"xyz": str(path)}).exact_levels == inspect(keys).exact_levels
    assert "hamiltonian.spin" in inspect({"xyz": str(path), "unit": "bohr"}).warnings[0]


def test_splitting_degenerate_orbitals_draws_a_warning(build):
    assert "degenerate orbitals 3 and 4" in build(LIH | {"active_orbitals": 4}).warnings[0]


@pytest.mark.parametrize(
    ("keys", "state", "message"),
    [
        (H2 | {"charge": 2}, {}, "hamiltonian.charge"),
        (H2 | {"charge": -3}, {}, "hamiltonian.charge"),
        (H2 | {"spin": 1}, {}, "hamiltonian.spin"),
        (H2 | {"spin": 4}, {}, "hamiltonian.spin"),
        (H2 | {"basis": "cc-pvdx"}, {}, "did you mean"),
        ({"atoms": "I 0 0 0", "basis": "minao"}, {}, "separate core potential for I"),
        (H2 | {"basis": "ccecp-cc-pvdz"}, {}, "separate core potential"),
        ({"atoms": "U 0 0 0"}, {}, "does not cover U"),
        ({"atoms": "H 0 0 0; H 0 0 0"}, {}, "atoms 1 and 2"),
        (LIH | {"active_electrons": 3}, {}, "hamiltonian.active_electrons"),
        (LIH | {"active_electrons": 4, "freeze_core": True}, {}, "freeze_core leaves only 2"),
        (LIH | {"active_orbitals": 7}, {}, "only 6 orbitals"),
        (LIH | {"active_orbitals": 1}, {}, "leaves out occupied"),
        (LIH | {"active_orbitals": [1, 6]}, {}, "0 to 5"),
        (LIH | {"active_orbitals": [1, 2], "active_electrons": 4}, {}, "hold 2 electrons"),
        (H2, {"roots": [3]}, "state.roots: there is no root 3"),
        (H2, {"threshold": 0.999}, "state.threshold"),
        (H2, {"determinants": {"01": 1}}, "4 qubits"),
        (H2, {"active_orbitals": 3}, "state.active_orbitals"),
        (WATER | {"basis": "6-31g"}, {"method": "fci"}, "1,656,369 determinants"),
    ],
)
def test_refusals(build, keys, state, message):
    with pytest.raises(InputError, match=message):
        build(keys, **state)


SCRIPT = """
import json, sys
import cqpe_hw.campaign.problem as sections, cqpe_hw.formats.samples, cqpe_hw.goals as goals
assert not {"qiskit", "qiskit_nature", "pyscf", "scipy"} & set(sys.modules)
keys, state = json.loads(sys.argv[1])
given = sections.HamiltonianSection(**keys), sections.StateSection(**state)
problem = goals.build_problem(*given)
print(json.dumps(problem.to_json()))
"""


@pytest.mark.slow
def test_another_process_on_more_threads_gives_the_same_bits_in_silence(build, tmp_path):
    keys = {"atoms": "C 0 0 0; H .63 .63 .63; H -.63 -.63 .63; H -.63 .63 -.63; H .63 -.63 -.63"}
    state = {"roots": [0, 1, 4], "max_determinants": 7}
    settings = {"OMP_NUM_THREADS": "3", "OPENBLAS_NUM_THREADS": "3", "TMPDIR": str(tmp_path)}
    command = [sys.executable, "-c", SCRIPT, json.dumps([keys, state])]
    done = subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)
    assert done.stderr == ""
    assert Problem.from_json(json.loads(done.stdout)).to_json() == build(keys, **state).to_json()
    assert list(tmp_path.iterdir()) == []


def test_a_run_refuses_a_molecule_whose_terms_are_only_counted(tmp_path):
    with pytest.raises(InputError, match="116 qubits"):
        run({"hamiltonian": WATER | {"basis": "cc-pvtz"}}, out=tmp_path)
