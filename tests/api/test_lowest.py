"""Whole runs with plan.lowest, and the names and doubts of their levels."""

from dataclasses import replace

import numpy as np
import pytest
from pyscf import gto
from qiskit.quantum_info import SparsePauliOp

import cqpe_hw
from cqpe_hw.analysis.compare.naming import Assignment
from cqpe_hw.classical.levels import search
from cqpe_hw.problems.catalogue import Entry, LevelCatalogue
from cqpe_hw.recovery import Line, Spectrum
from tests import cases

WATER = {
    "atoms": "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692",
    "basis": "6-31g",
    "active_electrons": 4,
    "active_orbitals": 4,
}
# CASCI by PySCF.
WATER_LEVELS = [-75.985091, -75.655802, -75.629921]


def chain(sites, **plan):
    return {"hamiltonian": {"model": "heisenberg", "sites": sites}, "plan": plan}


@pytest.mark.parametrize("strategy", ["fixed", "adaptive"])
def test_a_stopped_run_resumes_to_the_named_levels(tmp_path, strategy):
    campaign = {"hamiltonian": WATER, "plan": {"lowest": 3, "strategy": strategy}}
    assert len(cqpe_hw.estimate(campaign).to_json()["forecast"]["sigma"]) == 3
    stopped = cqpe_hw.run(campaign, out=tmp_path, overrides={"budget.max_shots": 100})
    assert stopped.state == "stopped"
    result = cqpe_hw.resume(tmp_path, overrides={"budget.max_shots": 10**7})
    assert cases.energies(result) == pytest.approx(WATER_LEVELS, abs=1e-3)
    assert result.reliable and not result.warnings
    assert [
        (level["label"], level["spin"], level["symmetry"], level["degeneracy"])
        for level in result.to_json()["levels"]
    ] == [("1 1A1", 0, "A1", 1), ("1 3B1", 2, "B1", 1), ("1 1B1", 0, "B1", 1)]
    assert any("trial states, not measured" in note for note in result.notes)


def test_levels_keeps_its_meaning_and_names_the_ground_level_that_it_leaves_out(tmp_path):
    strongest = cqpe_hw.run(chain(8, levels=2), out=tmp_path / "strongest")
    assert strongest.levels[0].label == "1 triplet" and strongest.reliable
    assert "ground level, 1 singlet (near -3.3749), is not among" in strongest.warnings[0]
    lowest = cqpe_hw.run(chain(8, lowest=2), out=tmp_path / "lowest")
    assert cases.energies(lowest) == pytest.approx([-3.374933, -2.982240], abs=1e-3)


def test_stronger_lines_above_are_measured_and_left_out(tmp_path):
    campaign = chain(6, lowest=1, precision=0.01) | {"state": {"determinants": {"010101": 1.0}}}
    result = cqpe_hw.run(campaign, out=tmp_path)
    assert max(result.spectrum.levels, key=lambda line: line.weight).energy > -2.1
    assert result.reliable and cases.energies(result) == pytest.approx([-2.493577], abs=0.01)


def test_a_small_selected_ci_still_leads_to_the_exact_levels(tmp_path, monkeypatch):
    monkeypatch.setattr(search, "MAX_STATES", 400)
    campaign = chain(12, lowest=2, precision=0.011)
    result = cqpe_hw.run(campaign, out=tmp_path)
    assert "400 of the 924" in result.notes[0] and result.reliable
    # By SciPy's eigsh.
    assert cases.energies(result) == pytest.approx([-5.142091, -4.861148], abs=0.011)


def test_a_stretched_state_that_misses_its_root_is_unreliable(tmp_path):
    hamiltonian = {"atoms": "; ".join(f"H 0 0 {3.0 * place}" for place in range(4))}
    plain = cqpe_hw.run({"hamiltonian": hamiltonian, "plan": {"precision": 5e-3}}, out=tmp_path)
    assert plain.levels[0].energy > -1.8
    assert not plain.reliable and "a level is missing" in plain.warnings[0]


def test_python_objects_take_lowest_from_the_campaign(tmp_path):
    operator = SparsePauliOp.from_list(list(cases.ASYMMETRIC.items()))
    h2 = gto.M(atom="H 0 0 0; H 0 0 0.735", verbose=0)
    exact = [np.linalg.eigvalsh(operator.to_matrix())[:2], [cases.H2_LEVELS[0], -0.524616]]
    uniform = {f"{index:03b}": 1 for index in range(8)}
    problems = cqpe_hw.problem_from(operator, uniform), cqpe_hw.problem_from(h2)
    for place, (problem, levels) in enumerate(zip(problems, exact, strict=True)):
        result = cqpe_hw.run({"plan": {"lowest": 2}}, problem=problem, out=tmp_path / str(place))
        assert cases.energies(result) == pytest.approx(levels, abs=1e-3)


def test_a_noisy_device_takes_a_state_of_few_gates():
    campaign = chain(6, lowest=2, precision=0.02) | {"provider": {"device": "twin_heron"}}
    foretold = cqpe_hw.estimate(campaign).to_json()
    sizes = [int(one["circuit"].split(", ")[-1].split()[0]) for one in foretold["choices"]]
    assert foretold["forecast"]["feasible"] and sizes[0] < max(sizes) / 3


def test_spins_need_lowest():
    with pytest.raises(cqpe_hw.InputError, match="give lowest too"):
        cqpe_hw.load_campaign(chain(4, spins=[0]))


SINGLET = Entry(energy=0.0, error=1e-3, weight=0.5, wanted=True, spin=0, label="1 singlet")
TRIPLET = replace(SINGLET, energy=0.1, spin=2, label="1 triplet")


def naming(entries, *lines):
    levels = [cqpe_hw.Level(energy, 2e-4, weight, None, 0.0, 0.0) for energy, weight in lines]
    return Assignment.of(LevelCatalogue(entries=entries, lowest=2), levels, precision=1e-3)


def doubts(found, *others):
    lines = tuple(Line(energy, 2e-4, weight, 0.005, None, 0.0, 0.0) for energy, weight in others)
    spectrum = Spectrum(method="auto", window=(-1, 1), other_lines=lines)
    return [*found.missing(), *found.intruders(spectrum)]


def test_levels_that_may_change_places_have_no_name():
    rough = tuple(replace(entry, error=0.06) for entry in (SINGLET, TRIPLET))
    lines = (0.001, 0.5), (0.099, 0.5)
    assert [level.spin for level in naming((SINGLET, TRIPLET), *lines).named()] == [0, 2]
    assert [level.spin for level in naming(rough, *lines).named()] == [None, None]


def test_each_sign_of_a_missing_level_is_a_doubt():
    entries = SINGLET, TRIPLET
    found = naming(entries, (0.0, 0.5), (0.1, 0.5))
    assert not doubts(found, (0.3, 0.1), (0.05, 0.01))
    assert "probably missing" in doubts(found, (0.05, 0.1))[0]
    assert "matches 1 triplet" in doubts(naming(entries, (0.0, 0.5), (0.3, 0.5)))[0]
    assert "none of the levels" in doubts(naming(entries, (0.0, 0.95), (0.1, 0.02)))[0]
