"""A wrong classical energy must not become a measured one.

Every classical energy is moved before the run is planned, by more than the precision. Each case
has coefficients of its own, so that no cache gives it an honest answer, or keeps a false one.
"""

import sys
from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import cqpe_hw.goals.spectra.build  # noqa: F401 (loaded now, so that it loses the poison again)
from cqpe_hw import run
from cqpe_hw.analysis.measure.lines import measure
from cqpe_hw.classical.exact import exact_levels
from cqpe_hw.classical.levels.search import search
from cqpe_hw.classical.survey import survey
from cqpe_hw.evolution.formula import grouped
from cqpe_hw.operators import PauliSum
from cqpe_hw.problems.catalogue import LevelCatalogue
from cqpe_hw.store.stored import StoredRun
from tests import cases

PRECISION, POISON = 1e-3, 2e-3
GOALS = {
    "levels": {"plan.levels": 2},
    "lowest": {"plan.lowest": 2},
    "adaptive": {"plan.levels": 2, "plan.strategy": "adaptive"},
    "spectrum": {"spectrum.min_strength": 0.1},
}


def poison(monkeypatch, shift):
    def surveyed(formula, *args, **options):
        """A false constant moves every line, and leaves the Trotter forecast true."""
        terms = formula.hamiltonian
        columns = map(np.append, (terms.x, terms.z, terms.coefficients), (0, 0, shift))
        formula = replace(formula, hamiltonian=grouped(PauliSum(terms.qubits, *columns)))
        return survey(formula, *args, **options)

    def searched(*args, **options):
        found = search(*args, **options)
        terms = [
            replace(t, entry=replace(t.entry, energy=t.entry.energy + shift, error=abs(shift)))
            for t in found.terms
        ]
        return replace(found, terms=terms)

    def solved(problem):
        return [energy + shift for energy in exact_levels(problem)]

    modules = [module for name, module in sys.modules.items() if name.startswith("cqpe_hw.")]
    for honest, false in ((survey, surveyed), (search, searched), (exact_levels, solved)):
        for module in modules:
            if vars(module).get(honest.__name__) is honest:
                monkeypatch.setattr(module, honest.__name__, false)


def campaign_and_truth(goal, terms, folder):
    campaign = cases.pauli_campaign(folder, terms)
    energies, vectors = np.linalg.eigh(cases.dense(terms))
    if goal == "lowest":
        return {"hamiltonian": campaign["hamiltonian"]}, energies[:2]
    if goal != "spectrum":
        return campaign, cases.strongest_levels(terms, 2)
    (folder / "operator.txt").write_text("1.0 IZI\n")
    strengths = np.abs(vectors.conj().T @ SparsePauliOp("IZI").to_matrix() @ vectors[:, 0]) ** 2
    spectrum = {"operator": str(folder / "operator.txt")}
    held = [0, *(1 + np.flatnonzero(strengths[1:] > 0.1))]
    return {"hamiltonian": campaign["hamiltonian"], "spectrum": spectrum}, energies[held]


@pytest.mark.parametrize("shift", [POISON, -POISON])
@pytest.mark.parametrize("goal", GOALS)
def test_measured_energies_do_not_follow_a_false_prior(goal, shift, tmp_path, monkeypatch):
    terms = cases.ASYMMETRIC | {"ZZZ": 0.01 * (1 + list(GOALS).index(goal)) + shift}
    campaign, truth = campaign_and_truth(goal, terms, tmp_path)
    poison(monkeypatch, shift)
    result = run(
        campaign, out=tmp_path / "run", overrides=GOALS[goal] | {"plan.precision": PRECISION}
    )

    stored = StoredRun.load(tmp_path / "run")
    expected = np.array(stored.plan.expected.energies) + stored.plan.shift
    assert np.abs(expected - truth[-1] - shift).min() < POISON / 10
    assert [level.exact for level in result.levels] == pytest.approx(truth + shift, abs=1e-4)
    if goal == "lowest":
        assert [one.energy for one in stored.problem.catalogue.wanted] == pytest.approx(
            truth + shift
        )

    assert result.reliable
    for error, level in zip(cases.energies(result) - truth, result.levels, strict=True):
        assert abs(level.trotter_bias) < PRECISION
        assert abs(error - level.trotter_bias) < 4 * level.sigma < POISON

    # Nor do they follow it in part: the same counts give the same lines with the poison taken out.
    expected = replace(stored.plan.expected, energies=tuple(expected - stored.plan.shift - shift))
    problem = replace(stored.problem, catalogue=LevelCatalogue())
    cured = replace(stored, plan=replace(stored.plan, expected=expected), problem=problem)
    before, after = (measure(one, lowest=None, as_signal=False) for one in (stored, cured))
    assert before.lines == after.lines and before.reported == after.reported
