"""Kinds of input that once gave a wrong answer under `reliable`, against independent solvers."""

import re
from dataclasses import replace

import numpy as np
import pytest
from pyscf import ao2mo, fci, gto, scf
from pyscf.tools import fcidump
from qiskit.quantum_info import SparsePauliOp

import cqpe_hw
from cqpe_hw.analysis.measure.doubts import passed_over
from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.classical.levels.search import search
from cqpe_hw.classical.levels.space import CiSpace
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.problems.sources import load_system
from tests import cases


def chain(atoms, distance):
    return "; ".join(f"H 0 0 {distance * place}" for place in range(atoms))


def lowest_by_pyscf(atoms):
    mean_field = scf.RHF(gto.M(atom=atoms, verbose=0)).run()
    orbitals, molecule = mean_field.mo_coeff, mean_field.mol
    one, two = orbitals.T @ mean_field.get_hcore() @ orbitals, ao2mo.kernel(molecule, orbitals)
    matrix = fci.direct_spin1.pspace(one, two, molecule.nao, molecule.nelec, np=10**4)[1]
    return np.linalg.eigvalsh(matrix) + molecule.energy_nuc()


@pytest.mark.parametrize("distance", [2.5, 3.2])
def test_a_stretched_chain_has_its_singlet_lowest(distance):
    found = search(CiSpace.of(load_system(HamiltonianSection(atoms=chain(6, distance)))), 2)
    assert [term.entry.spin for term in found.terms[:2]] == [0, 2]
    energies = [term.entry.energy for term in found.terms[:2]]
    assert energies == pytest.approx(lowest_by_pyscf(chain(6, distance))[:2], abs=1e-7)
    assert found.source.startswith("exact diagonalisation")


def test_a_selection_that_follows_triplets_finds_the_singlet_and_doubts_itself():
    space = CiSpace.of(load_system(HamiltonianSection(atoms=chain(8, 2.5))))
    with repeatable():
        found = search(space, 1, effort=0.08)
    assert found.states < found.size
    assert found.terms[0].entry.spin == 0
    assert not found.is_thorough and "has not converged" in found.source


@pytest.mark.parametrize(("sites", "coupling"), [(5, -1.0), (4, -0.7), (7, -1.3)])
def test_the_bias_of_an_eigenstate_is_that_of_the_step_used(sites, coupling, tmp_path):
    model = {"model": "heisenberg", "lattice": "ring", "sites": sites, "coupling": coupling}
    plan = {"lowest": 1, "precision": 0.003, "shots": 20_000}
    result = cqpe_hw.run({"hamiltonian": model, "plan": plan}, out=tmp_path)
    (level,) = result.levels
    assert abs(level.trotter_bias) < 0.001
    assert abs(level.energy - level.trotter_bias - sites * coupling / 4) < 5 * level.sigma + 1e-4


@pytest.fixture
def dimer(tmp_path):
    """A Hubbard dimer in bonding orbitals, with a gap of sqrt(U^2 / 4 + 4 t^2) - U / 2."""
    hop, repulsion, two = 0.012, 0.9, np.zeros((2,) * 4)
    for p, q, r, s in np.ndindex(two.shape):
        two[p, q, r, s] = repulsion / 2 * ((p + q + r + s) % 2 == 0)
    fcidump.from_integrals(str(tmp_path / "dump"), np.diag([-hop, hop]), two, 2, 2)
    campaign = {"hamiltonian": {"fcidump": str(tmp_path / "dump")}, "plan": {"lowest": 2}}
    return campaign, np.hypot(repulsion / 2, 2 * hop) - repulsion / 2


def test_a_small_gap_is_right_within_its_own_error_bar(dimer, tmp_path):
    result = cqpe_hw.run(dimer[0], out=tmp_path / "run")
    upper = result.levels[1]
    assert result.reliable
    assert abs(upper.excitation - dimer[1]) < 4 * upper.excitation_sigma < dimer[1] / 5


def test_a_gap_that_a_long_step_moves_is_flagged(dimer, tmp_path):
    result = cqpe_hw.run(dimer[0], out=tmp_path / "run", overrides={"circuit.trotter_step": 8.0})
    upper = result.levels[1]
    assert abs(upper.excitation - upper.excitation_bias - dimer[1]) < 4 * upper.excitation_sigma
    assert not result.reliable
    assert any("moves the excitation" in warning for warning in result.warnings)


def test_a_biased_transition_is_named_by_its_own_excitation(tmp_path):
    campaign = {"hamiltonian": {"model": "hubbard", "sites": 2}, "spectrum": {"operator": "remove"}}
    given = {"plan.precision": 0.01, "circuit.trotter_step": 0.25}
    result = cqpe_hw.run(campaign, out=tmp_path, overrides=given)
    named = re.findall(r"moves the excitation of (\S+)", " ".join(result.warnings))
    assert list(map(float, named)) == pytest.approx([8**0.5 - 3, 8**0.5 - 1], abs=0.05)


@pytest.mark.parametrize("scale", [1e-6, 3e-4])
def test_a_tiny_unit_gets_a_precision_that_parts_its_levels(scale, tmp_path):
    terms = {label: scale * value for label, value in cases.ASYMMETRIC.items()}
    campaign = cases.pauli_campaign(tmp_path, terms, plan={"lowest": 3})
    del campaign["state"]
    result = cqpe_hw.run(campaign, out=tmp_path / "run")
    assert result.reliable and any("in place of the default" in w for w in result.warnings)
    exact = np.linalg.eigvalsh(cases.dense(terms))[:3]
    assert cases.energies(result) == pytest.approx(exact, abs=scale * 0.005)
    with pytest.raises(cqpe_hw.InputError, match="wider than the whole spectrum"):
        cqpe_hw.estimate(campaign, overrides={"plan.precision": 0.01})


def test_a_sweep_and_a_model_in_a_tiny_unit_get_that_precision_too(tmp_path):
    model = {"model": "ising", "sites": 3, "coupling": 1e-6, "field": 1.5e-6}
    campaign = {"hamiltonian": model, "plan": {"lowest": 3}}
    alone = cqpe_hw.run(campaign, out=tmp_path / "run")
    swept = cqpe_hw.sweep(campaign, vary={"seed": [0]}, out=tmp_path / "sweep", processes=1)
    (member,) = swept.to_json()["members"]
    assert member["reliable"] and len(alone.levels) == 3
    assert [level["energy"] for level in member["levels"]] == pytest.approx(
        cases.energies(alone), abs=1e-8
    )
    modelled = cqpe_hw.estimate(campaign, overrides={"forecast.basis": "model"})
    assert modelled.precision == cqpe_hw.estimate(campaign).precision == 1e-8
    assert any("in place of the default" in warning for warning in modelled.warnings)


def test_a_warning_shows_a_tiny_energy_by_its_digits(tmp_path):
    terms = SparsePauliOp(["ZI", "IZ", "XX"], [5e-7, 2e-7, 3e-7])
    problem = cqpe_hw.problem_from(terms, {"00": 0.6, "11": 0.8})
    result = cqpe_hw.run({"plan": {"lowest": 3}}, problem=problem, out=tmp_path)
    assert not result.reliable
    assert any(re.search(r"the line at 7\.6\d+e-07 ", warning) for warning in result.warnings)


def test_a_survey_that_has_not_converged_is_never_feasible(tmp_path):
    campaign = {
        "hamiltonian": {"model": "ising", "sites": 30},
        "plan": {"precision": 0.5, "levels": 1},
        "provider": {"device": "ibm_boston"},
    }
    forecast = cqpe_hw.estimate(campaign).forecast
    assert (forecast.feasible, forecast.converged) == (False, False)
    assert "has not converged" in forecast.reason
    assert forecast.weight_range[0][0] < forecast.weight[0] / 10


def test_a_band_of_faint_levels_is_not_a_reliable_level(tmp_path):
    model, plan = {"model": "ising", "sites": 17}, {"precision": 0.3, "levels": 1}
    result = cqpe_hw.run({"hamiltonian": model, "plan": plan}, out=tmp_path)
    assert not result.reliable and any("may be a band" in one for one in result.warnings)


def test_many_lower_lines_draw_one_warning(tmp_path):
    campaign = {
        "hamiltonian": {"model": "heisenberg", "sites": 7},
        "state": {"determinants": {"0001000": 1}},
        "plan": {"precision": 0.02, "levels": 1},
    }
    spectrum = cqpe_hw.run(campaign, out=tmp_path).spectrum
    lines = sorted(spectrum.levels + spectrum.other_lines, key=lambda line: line.energy)
    (warning,) = passed_over(replace(spectrum, levels=(lines[-1],), other_lines=tuple(lines[:-1])))
    assert len(lines) > 2 and f"{lines[0].energy:.5f}" in warning


def test_a_missed_precision_is_said_with_the_shots_that_reach_it(tmp_path):
    plan = {"plan.precision": 2e-3, "plan.signal_length": 60, "plan.shots": 12, "plan.samples": 30}
    result = cqpe_hw.run(cases.H2, out=tmp_path, overrides=plan)
    (warning,) = (one for one in result.warnings if "is not reached" in one)
    shots = int(warning.split('"plan.shots": ')[1].split("}")[0])
    better = cqpe_hw.resume(tmp_path, overrides={"plan.shots": shots})
    assert not [one for one in better.warnings if "is not reached" in one]
    assert cases.energies(better) == pytest.approx(cases.H2_LEVELS, abs=2e-3)


def test_a_recipe_that_is_too_deep_is_said_before_any_shot(tmp_path):
    stages = []
    changes = {"circuit.recipe": "fourth_order", "provider.name": "twin", "budget.max_shots": 0}
    campaign = {"hamiltonian": {"model": "heisenberg", "sites": 4}, "plan": {"lowest": 1}}
    cqpe_hw.run(campaign, out=tmp_path, overrides=changes, progress=lambda s, *_: stages.append(s))
    assert any("too deep" in stage for stage in stages)


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"plan.strategy": "adaptive", "plan.sparsity": 4}, "plan.sparsity"),
        ({"forecast.basis": "model", "circuit.twirl": True}, "circuit.twirl"),
        ({"forecast.basis": "model", "budget.max_shots": 5}, "budget.max_shots"),
        ({"provider.options.exact_evolution": True, "circuit.recipe": "corrected"}, "recipe"),
    ],
)
def test_no_key_is_passed_over_in_silence(changes, key):
    assert any(key in warning for warning in cqpe_hw.estimate(cases.H2, overrides=changes).warnings)


def test_an_adaptive_run_does_not_follow_a_blend_of_two_weaker_lines(tmp_path):
    model = {"model": "hubbard", "sites": 5, "interaction": 1.11}
    plan = {"precision": 0.01, "levels": 1, "strategy": "adaptive"}
    result = cqpe_hw.run({"hamiltonian": model, "plan": plan, "seed": 1266}, out=tmp_path)
    hops, repulsion = -np.eye(5, k=1) - np.eye(5, k=-1), np.zeros((5,) * 4)
    repulsion[np.diag_indices(5, 4)] = 1.11
    exact = np.linalg.eigvalsh(fci.direct_spin1.pspace(hops, repulsion, 5, (3, 2))[1])
    assert np.abs(exact - result.levels[0].energy).min() < 0.01
    assert result.status.rounds[0].t_max > np.pi / 0.15  # those two lines are so far apart
