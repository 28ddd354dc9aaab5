"""The lowest levels with no classical solve, against NumPy and PySCF."""

import json
from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import cqpe_hw
from benchmarks.search import (
    UNSOLVED,
    chain,
    chain_energy,
    hydrogens,
    in_state,
    planted,
    random_chain,
)
from cqpe_hw.classical import eigensolver, survey
from cqpe_hw.classical.levels import blocks
from cqpe_hw.classical.unsolved import gershgorin_bounds, mean_and_spread
from cqpe_hw.cli import main
from cqpe_hw.evolution import exact
from cqpe_hw.operators import PauliSum
from cqpe_hw.planning import candidates

PRECISION = 0.01
CHAIN = {"hamiltonian": {"model": "heisenberg", "sites": 8}, **UNSOLVED}
CHAIN["plan"] = {"lowest": 1, "min_weight": 0.08, "precision": PRECISION}
GROUND = chain_energy(8)


def run(tmp_path, campaign=CHAIN, name="run", **overrides):
    given = {key.replace("__", "."): value for key, value in overrides.items()}
    return cqpe_hw.run(campaign, out=tmp_path / name, overrides=given)


def test_stretched_hydrogen_is_measured_and_nothing_is_diagonalised(tmp_path, monkeypatch):
    campaign, truth = hydrogens(4, 2.7)
    campaign |= UNSOLVED | {"plan": {"lowest": 1}}

    def refuse(*args, **options):
        raise AssertionError("a classical solve")

    for module in (eigensolver, survey, exact):
        for function in vars(module).values():
            if getattr(function, "__module__", "") == module.__name__ and hasattr(
                function, "__code__"
            ):
                monkeypatch.setattr(function, "__code__", refuse.__code__)
    with pytest.raises(AssertionError, match="a classical solve"):
        run(tmp_path, campaign, "solved", classical__max_states=36)
    result = run(tmp_path, campaign)
    (level,) = result.levels
    assert result.reliable
    assert level.energy == pytest.approx(truth, abs=1e-3)
    assert (level.exact, level.spin, level.label, result.agrees_with_classical) == (None,) * 4
    assert 0 < result.to_json()["excluded_weight"] <= 0.05
    assert cqpe_hw.estimate(campaign).forecast.basis == "search"
    assert cqpe_hw.inspect(campaign).exact_levels == ()


def test_the_mean_and_the_spread_are_those_of_the_dense_matrix():
    generator = np.random.default_rng(0)
    operator = SparsePauliOp(["XYZ", "IIY", "ZZI", "XIX", "YYI"], generator.normal(size=5))
    state = generator.normal(size=8) + 1j * generator.normal(size=8)
    state /= np.linalg.norm(state)
    applied = operator.to_matrix() @ state
    mean = np.vdot(state, applied).real
    found = mean_and_spread(cqpe_hw.problem_from(operator, state))
    assert found == pytest.approx((mean, np.linalg.norm(applied - mean * state)))


@pytest.mark.parametrize(("weight", "is_found"), [(0.11, True), (0.035, False)])
def test_a_planted_line_is_found_or_bounded(tmp_path, weight, is_found):
    campaign, energies = planted(0, weight, tmp_path)
    plan = {"lowest": 1, "min_weight": 0.1, "precision": 0.005}
    result = run(tmp_path, campaign | UNSOLVED | {"plan": plan})
    assert result.reliable
    assert result.levels[0].energy == pytest.approx(energies[0 if is_found else 2], abs=0.005)
    assert is_found or weight <= result.excluded_weight <= 0.1


def test_too_few_lines_of_the_weight_are_said_so(tmp_path):
    campaign, energies = planted(1, 0.6, tmp_path)
    plan = {"lowest": 3, "min_weight": 0.2, "precision": 0.005}
    result = run(tmp_path, campaign | UNSOLVED | {"plan": plan})
    assert [one.energy for one in result.levels] == pytest.approx(energies[[0, 2]], abs=0.005)
    assert not result.reliable
    assert any("has 2 lines of weight 0.2 or more, not 3" in one for one in result.warnings)
    nothing = run(tmp_path, name="none", plan__min_weight=0.9)
    assert (nothing.levels, nothing.reliable, nothing.state) == ((), False, "done")


def test_an_eigenstate_whose_real_parts_have_no_noise(tmp_path):
    (tmp_path / "terms.txt").write_text("1 ZZ\n0.5 ZI\n")
    campaign = in_state({"pauli": str(tmp_path / "terms.txt")}, np.eye(4)[1])
    result = run(tmp_path, CHAIN | campaign)
    assert result.reliable
    assert result.levels[0].energy == pytest.approx(-0.5, abs=PRECISION)


def test_times_too_short_to_exclude_a_line_end_the_search_at_once(tmp_path):
    result = run(tmp_path, plan__max_time=2)
    assert (result.reliable, len(result.status.rounds)) == (False, 1)
    assert any("plan.max_time" in one for one in result.warnings)


def test_a_circuit_state_and_the_strongest_line(tmp_path):
    campaign, truth = chain(8, tmp_path)
    result = run(tmp_path, campaign | UNSOLVED, plan__precision=PRECISION)
    assert result.reliable
    assert result.levels[0].energy == pytest.approx(truth, abs=PRECISION)
    assert result.excluded_weight is None


@pytest.mark.parametrize(("offset", "agrees"), [(0.0, True), (0.06, False), (0.393, False)])
def test_a_wrong_prior_is_a_finding_and_overrules_nothing(tmp_path, offset, agrees):
    result = run(tmp_path, plan__guesses=[GROUND + offset])
    assert (result.reliable, result.agrees_with_classical) == (True, agrees)
    assert result.levels[0].energy == pytest.approx(GROUND, abs=PRECISION)
    assert any("disagrees" in one for one in result.warnings) != agrees


def test_a_search_beside_a_solve_is_named_and_compared(tmp_path):
    result = run(tmp_path, {key: CHAIN[key] for key in ("hamiltonian", "plan")})
    assert (result.reliable, result.agrees_with_classical, result.levels[0].spin) == (True, True, 0)


@pytest.mark.parametrize("most", [3, 12])
def test_a_bounded_ci_is_corrected_by_the_search(tmp_path, monkeypatch, most):
    sizes, solve = [], blocks.lowest_of_matrix
    monkeypatch.setattr(
        blocks, "lowest_of_matrix", lambda m, k: sizes.append(m.shape[0]) or solve(m, k)
    )
    result = run(tmp_path, classical__max_states=most)
    assert 0 < max(sizes) <= most
    assert (result.reliable, result.levels[0].exact) == (True, None)
    assert result.levels[0].energy == pytest.approx(GROUND, abs=PRECISION)
    assert (result.agrees_with_classical, result.levels[0].spin) == (False, None)


def test_a_line_above_a_crowd_of_faint_ones_is_not_the_ground_level(tmp_path):
    section, energies, vectors = random_chain(np.random.default_rng(2), tmp_path, 5)
    campaign = in_state(section, vectors[:, :13] @ np.sqrt([0.05] * 12 + [0.4]))
    plan = {"lowest": 1, "min_weight": 0.25, "precision": 0.003}
    result = run(tmp_path, campaign | UNSOLVED | {"plan": plan})
    assert result.levels[0].energy == pytest.approx(energies[12], abs=0.003)
    assert not result.reliable
    assert any("is not the ground level" in one for one in result.warnings)


def test_the_bias_of_a_long_step_is_measured_and_subtracted(tmp_path):
    options = {"circuit__control": "standard", "circuit__trotter_step": 0.3}
    result = run(tmp_path, plan__precision=0.002, **options)
    assert abs(result.spectrum.levels[0].energy - GROUND) > 0.002
    assert result.levels[0].energy == pytest.approx(GROUND, abs=3 * result.levels[0].sigma)


def test_a_step_that_folds_energies_is_not_trusted(tmp_path):
    result = run(tmp_path, circuit__trotter_step=2.0)
    assert not result.reliable
    assert any("shorten" in one and "trotter_step" in one for one in result.warnings)


def test_a_first_step_that_is_too_long_is_halved(tmp_path, monkeypatch):
    scale = candidates.bias_scale

    def hopeful(*args):
        law = scale(*args)
        return replace(law, of=lambda length: law.of(length / 100))

    monkeypatch.setattr(candidates, "bias_scale", hopeful)
    result = run(tmp_path, plan__precision=0.0017, circuit__control="standard")
    assert any("the bias needs a step" in one.reason for one in result.status.rounds)
    assert result.reliable
    assert result.levels[0].energy == pytest.approx(GROUND, abs=0.0017)


def test_a_cap_holds_and_resuming_gives_the_same_level(tmp_path):
    whole = run(tmp_path, name="whole")
    first = whole.status.rounds[0].shots
    stopped = run(tmp_path, budget__max_shots=first + 10)
    assert (stopped.state, stopped.reliable) == ("stopped", False)
    assert stopped.status.shots_done == first
    resumed = cqpe_hw.resume(tmp_path / "run", overrides={"budget.max_shots": 10**8})
    assert resumed.levels == whole.levels


def test_refining_keeps_the_shots_and_the_bias_within_the_new_precision(tmp_path):
    rough = run(tmp_path)
    fine = cqpe_hw.resume(tmp_path / "run", overrides={"plan.precision": 5e-4})
    assert fine.reliable
    assert fine.status.rounds[: len(rough.status.rounds)] == rough.status.rounds
    assert fine.levels[0].energy == pytest.approx(GROUND, abs=5e-4)


def test_the_estimate_brackets_the_run(tmp_path):
    low, high = cqpe_hw.estimate(CHAIN).adaptive_range["t_runtime"]
    assert 0.9 * low <= run(tmp_path).resources.t_runtime <= high < 60 / (0.08**2 * PRECISION)


def test_a_problem_from_objects_is_searched_too(tmp_path):
    operator = SparsePauliOp(["XXI", "IYY", "ZIZ", "IZI", "XII"], [0.7, -0.4, 0.5, 0.3, 0.2])
    energies, vectors = np.linalg.eigh(operator.to_matrix())
    problem = cqpe_hw.problem_from(operator, vectors[:, [0, 3, 5]] @ [0.4, 0.5, 0.77])
    campaign = UNSOLVED | {"plan": {"lowest": 2, "min_weight": 0.1, "precision": PRECISION}}
    result = cqpe_hw.run(campaign, problem=problem, out=tmp_path)
    assert [one.energy for one in result.levels] == pytest.approx(energies[[0, 3]], abs=PRECISION)
    assert (result.reliable, result.levels[0].exact) == (True, None)


@pytest.mark.slow
def test_a_sweep_searches_in_each_member(tmp_path):
    swept = cqpe_hw.sweep(CHAIN, vary={"hamiltonian.sites": [4, 6]}, out=tmp_path, processes=1)
    energies = [one["levels"][0]["energy"] for one in swept.to_json()["members"]]
    assert energies == pytest.approx([chain_energy(4), chain_energy(6)], abs=PRECISION)


def test_the_commands_read_a_search(tmp_path, capsys):
    result, folder = run(tmp_path), str(tmp_path / "run")
    assert main(["analyze", folder]) == 0
    assert "no lower line has more than" in capsys.readouterr().out
    assert main(["analyze", folder, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["excluded_weight"] == result.excluded_weight
    assert main(["report", folder]) == 0
    assert main(["export", folder, "--samples", str(tmp_path / "samples.csv")]) == 0


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"provider.device": "ibm_boston", "plan.sparsity": 2}, "every step within"),
        ({"state.method": "fci"}, "takes a solve"),
        ({"plan.spins": [0]}, "the spin of a level is unknown"),
        ({"plan.shots": 100}, "round by round"),
        ({"circuit.extrapolate": True}, "three lengths"),
        ({"circuit.recipe": "corrected"}, "solved levels"),
        ({"plan.lowest": 13}, "cannot each have"),
    ],
)
def test_what_cannot_go_with_a_search_says_why(overrides, words):
    with pytest.raises(cqpe_hw.InputError, match=words):
        cqpe_hw.estimate(CHAIN, overrides=overrides)


def test_a_fading_signal_is_searched_and_its_bias_measured(tmp_path):
    campaign = chain(4)[0] | UNSOLVED | {"provider": {"device": "twin_heron"}}
    campaign["plan"] = {"lowest": 1, "min_weight": 0.1, "precision": 0.02}
    low, high = cqpe_hw.estimate(campaign).adaptive_range["total_shots"]
    result = run(tmp_path, campaign)
    (level,) = result.levels
    assert (result.reliable, level.exact) == (True, None)
    assert level.energy == pytest.approx(chain_energy(4), abs=0.02)
    assert abs(result.spectrum.levels[0].energy - chain_energy(4)) > 0.02
    assert level.weight == pytest.approx(0.311, abs=0.04)  # by NumPy
    assert 0 < result.excluded_weight <= 0.1
    assert low <= result.resources.total_shots <= high


def test_every_level_lies_within_the_bounds_of_the_discs():
    generator = np.random.default_rng(0)
    labels = ["XXII", "YYII", "ZZII", "IXZI", "IYXI", "IIIY", "IIZI", "XIIZ", "XYZI"]
    terms = PauliSum.from_labels(dict(zip(labels, generator.normal(size=9), strict=True)))
    energies = np.linalg.eigvalsh(SparsePauliOp(terms.labels(), terms.coefficients).to_matrix())
    low, high = gershgorin_bounds(terms)
    assert -np.abs(terms.coefficients).sum() - 1e-12 <= low <= energies[0] < energies[-1] <= high
    assert gershgorin_bounds(PauliSum.from_labels({"XX": 1, "YY": 1, "ZZ": 1})) == (-3, 1)


def test_a_spectrum_says_why_it_needs_a_solve():
    campaign = {"hamiltonian": {"atoms": "H 0 0 0; H 0 0 0.7"}, "spectrum": {"operator": "dipole"}}
    with pytest.raises(cqpe_hw.InputError, match="classical ground state"):
        cqpe_hw.estimate(campaign | UNSOLVED)
