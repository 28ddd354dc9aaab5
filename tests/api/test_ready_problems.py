"""Spectra and sweeps of a problem from Python objects, against PySCF and NumPy."""

import pickle

import numpy as np
import pytest
from pyscf import gto, mcscf, scf
from qiskit.quantum_info import SparsePauliOp

import cqpe_hw
from benchmarks import transition_cases as known
from cqpe_hw.api.setup import campaign_problem
from tests import cases
from tests.api.test_spectra import assert_right

ATOMS = "Li 0 0 0; H 0 0 1.9"
ABSORPTION = {"spectrum": {"operator": "dipole"}}
PAULI = SparsePauliOp.from_list(list(cases.ASYMMETRIC.items()))
ENERGIES, VECTORS = np.linalg.eigh(PAULI.to_matrix())


@pytest.fixture(scope="module")
def field():
    return scf.RHF(gto.M(atom=ATOMS, verbose=0)).run(conv_tol=1e-12)


@pytest.mark.parametrize("operator", ["dipole", "remove"])
def test_the_spectrum_of_a_casci_object_is_that_of_full_ci(field, operator, tmp_path):
    problem = pickle.loads(pickle.dumps(cqpe_hw.problem_from(mcscf.CASCI(field, 3, 2).run())))
    campaign = {"spectrum": {"operator": operator}}
    result = cqpe_hw.run(campaign, problem=problem, out=tmp_path)
    assert_right(result, known.molecule(ATOMS, 2, 3, operator))
    assert not any("solved for" in warning for warning in result.warnings)
    priced = cqpe_hw.estimate(campaign, problem=problem)
    assert priced.resources.total_shots == result.resources.total_shots


def test_a_qiskit_nature_problem_brings_its_dipoles(tmp_path):
    from qiskit_nature.second_q.drivers import PySCFDriver
    from qiskit_nature.second_q.transformers import ActiveSpaceTransformer

    source = ActiveSpaceTransformer(2, 2).transform(PySCFDriver(atom=ATOMS).run())
    result = cqpe_hw.run(ABSORPTION, problem=cqpe_hw.problem_from(source), out=tmp_path)
    assert_right(result, known.molecule(ATOMS, 2, 2))


def test_an_object_that_was_solved_for_another_state_is_pointed_out(field):
    triplet = mcscf.CASCI(field, 3, 2).state_specific_(1).run()
    problem = campaign_problem(cqpe_hw.load_campaign(ABSORPTION), cqpe_hw.problem_from(triplet))
    assert any("solved for" in warning for warning in problem.warnings)


def test_a_given_state_is_the_trial_state_unless_a_section_replaces_it(tmp_path):
    (tmp_path / "z.txt").write_text("1.0 IZI\n")
    campaign = {"spectrum": {"operator": str(tmp_path / "z.txt"), "min_strength": 0.1}}
    strengths = np.abs(VECTORS.conj().T @ SparsePauliOp("IZI").to_matrix() @ VECTORS[:, 0]) ** 2
    lines = 1 + np.flatnonzero(strengths[1:] > 0.1)
    poor = cqpe_hw.problem_from(PAULI, VECTORS[:, 0] + 0.5 * VECTORS[:, 1])
    doubted = cqpe_hw.run(campaign, problem=poor, out=tmp_path / "poor")
    assert not doubted.reliable and "state.max_determinants = 1024" in doubted.warnings[0]
    for name, problem, more in (
        ("own", cqpe_hw.problem_from(PAULI, VECTORS[:, 0]), {}),
        ("replaced", poor, {"state.max_determinants": 1024}),
    ):
        result = cqpe_hw.run(campaign, problem=problem, out=tmp_path / name, overrides=more)
        assert result.reliable and not any("not used" in one for one in result.warnings)
        assert cases.energies(result) == pytest.approx(ENERGIES[[0, *lines]], abs=1.5e-3)
        found = [one.strength for one in result.transitions]
        assert found == pytest.approx(strengths[lines], rel=0.1)


@pytest.mark.parametrize("processes", [1, pytest.param(2, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_a_sweep_shares_a_problem_carries_on_and_refuses_another(processes, tmp_path):
    problem = cqpe_hw.problem_from(PAULI, {"001": 1})
    given = {"vary": {"plan.lowest": [1]}, "out": tmp_path}
    capped = cqpe_hw.sweep({"budget": {"max_shots": 10}}, problem=problem, **given)
    assert capped.state == "stopped"
    given["vary"] = {"plan.lowest": [1, 2]}
    found = cqpe_hw.sweep({}, problem=problem, processes=processes, **given)
    assert len(list(tmp_path.glob("members/*"))) == 2
    for count, member in enumerate(found.members, 1):
        assert member["state"] == "done" and member["reliable"]
        energies = [level["energy"] for level in member["levels"]]
        assert energies == pytest.approx(ENERGIES[:count], abs=1e-3)
    with pytest.raises(cqpe_hw.InputError, match="another campaign: problem was"):
        cqpe_hw.sweep({}, problem=cqpe_hw.problem_from(2 * PAULI, {"001": 1}), **given)
    with pytest.raises(cqpe_hw.InputError, match="not both"):
        cqpe_hw.sweep(cases.H2, problem=problem, **given)


@pytest.mark.parametrize("is_ready", [False, True])
def test_a_sweep_gives_spectra(field, is_ready, tmp_path):
    case = known.molecule(ATOMS, 2, 2)
    problem = cqpe_hw.problem_from(mcscf.CASCI(field, 2, 2)) if is_ready else None
    found = cqpe_hw.sweep(
        ABSORPTION if is_ready else case,
        problem=problem,
        vary={"spectrum.operator": ["dipole", "remove"]},
        out=tmp_path,
    )
    for member in found.members:
        result = cqpe_hw.analyze(tmp_path / "members" / member["name"])
        assert_right(result, known.molecule(ATOMS, 2, 2, member["values"]["spectrum.operator"]))
    assert cqpe_hw.write_report(tmp_path, figures=None).is_file()


def test_an_estimate_says_which_sections_a_problem_replaces():
    problem = cqpe_hw.problem_from(PAULI, {"0" * PAULI.num_qubits: 1.0})
    modelled = {"state": {"method": "fci"}, "forecast": {"basis": "model"}}
    assert "state.method is not used" in str(cqpe_hw.estimate(modelled, problem=problem).warnings)
    tiny = {"hamiltonian": {"model": "ising", "sites": 2, "coupling": 1e-6, "field": 1e-6}}
    found = cqpe_hw.estimate(tiny, problem=problem)
    assert found.precision == 1e-3 and "[hamiltonian] and [state] are not" in found.warnings[0]


def test_an_export_says_which_sections_a_problem_replaces(tmp_path):
    problem, few = cqpe_hw.problem_from(PAULI, {"001": 1}), {"plan": {"samples": 2, "max_time": 5}}
    alone = cqpe_hw.export_circuits(few, tmp_path / "alone", problem=problem)
    other = few | {"hamiltonian": {"model": "ising", "sites": 2}}
    both = cqpe_hw.export_circuits(other, tmp_path / "both", problem=problem)
    assert "[hamiltonian] and [state] are not used" in both["warnings"][0]
    assert both["circuits"] == alone["circuits"] and "not used" not in str(alone["warnings"])
