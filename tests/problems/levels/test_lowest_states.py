"""The trial state and the list of levels for plan.lowest, against PySCF and NumPy."""

import numpy as np
import pytest
from pyscf import fci, gto, mcscf, scf

from cqpe_hw import InputError, problem_from
from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.classical.levels import search
from cqpe_hw.goals import build_problem
from cqpe_hw.problems import Lowest, Problem

LIH = {"atoms": "Li 0 0 0; H 0 0 1.6"}
O2 = {"atoms": "O 0 0 0; O 0 0 1.2075", "active_electrons": 8, "active_orbitals": 6}


def lowest(hamiltonian, count, spins=None, precision=1e-3, **state):
    sections = HamiltonianSection(**hamiltonian), StateSection(**state)
    return build_problem(*sections, lowest=Lowest(count, spins, precision))


def names(problem):
    return [(entry.label, entry.degeneracy) for entry in problem.catalogue.wanted]


def distinct(dense, problem):
    """The exact levels of the tapered problem, and the state's weight on each."""
    whole = dense(problem)
    energies, vectors = np.linalg.eigh(whole.matrix.toarray())
    firsts = np.flatnonzero(np.diff(energies, prepend=-np.inf) > 1e-6)
    return energies[firsts], np.add.reduceat(np.abs(whole.vector.conj() @ vectors) ** 2, firsts)


@pytest.mark.parametrize(
    ("hamiltonian", "expected"),
    [
        (
            {"atoms": "C 0 0 0", "basis": "6-31g", "active_electrons": 4, "active_orbitals": 4},
            [("1 3P", 3), ("1 1D", 5), ("1 1S", 1)],
        ),
        (O2 | {"basis": "6-31g"}, [("1 3Sigma_g-", 1), ("1 1Delta_g", 2), ("1 1Sigma_g+", 1)]),
        (
            {"atoms": "O 0 0 0; H 0.56 0.56 0.56", "freeze_core": True, "mapping": "parity"},
            [("1 2Pi", 2), ("1 2Sigma+", 1)],
        ),
        (
            {"model": "heisenberg", "lattice": "ring", "sites": 6},
            [("1 singlet", 1), ("1 triplet", 1), ("2 singlet", 1), ("2 triplet", 2)],
        ),
        ({"model": "heisenberg", "sites": 4, "anisotropy": 0.5}, [(None, 1), (None, 2)]),
    ],
)
def test_levels_have_their_textbook_names_and_even_weights(dense, hamiltonian, expected):
    problem = lowest(hamiltonian, len(expected))
    assert names(problem) == expected and not problem.cautions
    energies, weights = distinct(dense, problem)
    strong = weights > 0.85 / len(expected)
    wanted = [entry.energy for entry in problem.catalogue.wanted]
    assert energies[strong] == pytest.approx(wanted, abs=5e-4)
    assert Problem.from_json(problem.to_json()).catalogue == problem.catalogue


def test_a_small_part_of_the_determinants_is_enough(monkeypatch):
    monkeypatch.setattr("cqpe_hw.classical.levels.search.MAX_STATES", 3000)
    atoms = "N 0 0 0; N 0 0 1.3"
    problem = lowest({"atoms": atoms, "freeze_core": True}, 2)
    chosen = int(problem.catalogue.notes[0].split("among ")[1].split()[0].replace(",", ""))
    assert chosen < 0.7 * 3136 and not problem.cautions
    field = scf.RHF(gto.M(atom=atoms, verbose=0)).run()
    for entry, electrons in zip(problem.catalogue.wanted, [(5, 5), (6, 4)], strict=True):
        exact = mcscf.CASCI(field, 8, electrons).kernel()[0]
        assert abs(entry.energy - exact) < 2 * entry.error + 1e-6 < 0.01
    assert names(problem) == [("1 1Sigma_g+", 1), ("1 3Sigma_u+", 1)]


def test_a_selected_ci_that_is_too_small_says_so(monkeypatch):
    monkeypatch.setattr(search, "MAX_STATES", 400)
    problem = lowest({"model": "heisenberg", "sites": 18}, 3)
    assert "a level may be missing: 400 of 48,620" in problem.catalogue.doubts[0]


def test_spins_are_chosen_and_what_they_leave_out_is_said():
    triplets, singlets = lowest(LIH, 2, (2,)), lowest(LIH, 2, (0,))
    assert names(triplets) == [("1 3Sigma+", 1), ("1 3Pi", 2)]
    assert "1 1Sigma+ (near -7.882" in triplets.cautions[0]
    assert names(singlets) == [("1 1Sigma+", 1), ("2 1Sigma+", 1)] and not singlets.cautions
    assert "leaves out 1 3Sigma+" in singlets.catalogue.notes[0]
    # The spin of [hamiltonian] chooses the orbitals, and leaves no level out.
    assert names(lowest(LIH | {"spin": 2}, 1)) == [("1 1Sigma+", 1)]


@pytest.mark.parametrize(
    ("hamiltonian", "spins", "message"),
    [(LIH, (1,), "2S, not 2S"), ({"model": "ising", "sites": 3}, (0,), "cannot be told")],
)
def test_impossible_spins_are_refused(hamiltonian, spins, message):
    with pytest.raises(InputError, match=f"plan.spins: .*{message}"):
        lowest(hamiltonian, 2, spins)


def test_levels_too_close_for_the_precision_are_a_doubt_whose_remedy_works():
    apart = {"atoms": "H 0 0 0; H 0 0 4.0"}
    (doubt,) = lowest(apart, 2).catalogue.doubts
    precision = float(doubt.split("precision = ")[1].split()[0])
    parted = lowest(apart, 2, precision=precision)
    assert parted.catalogue.lowest == 2 and not parted.catalogue.doubts


def test_a_level_that_rounded_coordinates_split_stays_one():
    atoms = "H 0.5 0 0; H -0.25 0.43303 0; H -0.25 -0.43303 0"
    problem = lowest({"atoms": atoms, "charge": 1}, 2)
    assert [(one.spin, one.degeneracy) for one in problem.catalogue.wanted] == [(0, 1), (2, 2)]
    assert "count as one level" in problem.cautions[0] and not problem.catalogue.doubts


def test_too_few_levels_and_a_state_that_lacks_one_are_reported():
    h2 = {"atoms": "H 0 0 0; H 0 0 0.74"}
    assert "there are only 4" in lowest(h2, 5).cautions[0]
    assert "lacks 1 3Sigma_u+" in lowest(h2, 2, determinants={"0101": 1.0}).catalogue.doubts[0]


def test_roots_say_which_spins_they_leave_out(build):
    (warning,) = build({"model": "hubbard", "sites": 4}, roots=[0, 1]).cautions
    assert "counts only singlets, and leaves out 1 triplet (near -1.4129)" in warning
    (lower,) = build(O2 | {"basis": "6-31g"}).cautions
    assert "a triplet lies lower" in lower and "1 3Sigma_g-" in lower
    # In a minimal basis symmetry fixes the pi orbitals, so nothing is split.
    minimal = build(O2, roots=[0, 1, 2])
    assert minimal.levels == 2 and len(minimal.cautions) == 1


def solved_objects():
    lih = scf.RHF(gto.M(atom=LIH["atoms"], symmetry="c2v", verbose=0)).run()
    excited = mcscf.CASCI(lih, 5, 2).fix_spin_(ss=0)
    excited.fcisolver.wfnsym = "B1"
    selected = mcscf.CASCI(lih, 4, (2, 2))
    selected.fcisolver = fci.SCI(lih.mol)
    oxygen = scf.RHF(gto.M(atom="O 0 0 0; O 0 0 1.2", verbose=0)).run()
    yield from (excited, selected, mcscf.CASCI(oxygen, 6, 8), mcscf.CASCI(lih, 4, (1, 3)))
    yield mcscf.CASCI(lih, 5, 2).state_specific_(2)
    yield mcscf.CASSCF(lih, 2, 2).state_average_([0.5, 0.5])


def test_a_solved_object_gives_its_own_states(dense):
    for solved in solved_objects():
        own = getattr(solved.run(), "e_states", [solved.e_tot])
        problem = problem_from(solved)
        energies, weights = distinct(dense, problem)
        assert energies[weights > 0.9 / len(own)] == pytest.approx(own, abs=1e-5)
        assert problem.levels == len(own) and problem.uses_exact_answer
