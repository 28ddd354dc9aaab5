"""Degenerate shells: evenly filled orbitals for every goal, and no name from part of a shell."""

import numpy as np
import pytest
from pyscf import gto, mcscf, scf

import cqpe_hw
from benchmarks import random_reference as reference
from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.goals import build_problem
from cqpe_hw.goals.build import for_lowest
from cqpe_hw.problems import Lowest

OH = "O 0 0 0; H 0 0 0.97"
METHANE = "C 0 0 0; H .63 .63 .63; H .63 -.63 -.63; H -.63 .63 -.63; H -.63 -.63 .63"


def space(atoms, electrons, orbitals, *, spin, charge=0, basis="6-31g"):
    section = {"atoms": atoms, "basis": basis, "charge": charge, "spin": spin}
    return section | {"active_electrons": electrons, "active_orbitals": orbitals}


def lowest(section):
    return build_problem(HamiltonianSection(**section), StateSection(), lowest=Lowest(1))


@pytest.mark.parametrize(
    "section",
    [
        space(OH, 1, 2, spin=1),  # one pi orbital is frozen
        space(OH, 3, (2, 4, 5), spin=1),
        space("C 0 0 0; H 0 0 1.12", 3, 2, spin=1),  # one pi orbital is left out
        space("N 0 0 0; N 0 0 1.1", 2, 2, spin=0),
        space("O 0 0 0", 2, 2, spin=2),
        space(METHANE, 3, 3, spin=1, charge=1),
        space("Ti 0 0 0", 3, 5, spin=3, charge=1, basis="3-21g"),  # 4s and four of the 3d
    ],
)
def test_part_of_a_shell_gives_a_warning_and_no_symmetry(section):
    problem = lowest(section)
    assert {entry.symmetry for entry in problem.catalogue.entries} == {None}
    assert problem.catalogue.wanted[0].spin == section["spin"]
    assert "degenerate" in problem.warnings[0]


def test_a_casci_object_with_part_of_a_shell_has_no_term_symbol():
    field = scf.RHF(gto.M(atom=OH, basis="6-31g", spin=1, symmetry="C2v", verbose=0)).run()
    problems = (cqpe_hw.problem_from(mcscf.CASCI(field, 2, count)) for count in (1, 3))
    names = [for_lowest(one, Lowest(1)).catalogue.wanted[0].symmetry for one in problems]
    assert names == [None, "Pi"]


@pytest.mark.parametrize(
    ("section", "label", "degeneracy"),
    [
        (space(OH, 3, (3, 4, 5), spin=1), "1 2Pi", 2),
        (space(METHANE, 5, 4, spin=1, charge=1), "1 2B1+B2+B3", 3),
        (space("Ti 0 0 0", 2, 5, spin=2, charge=2, basis="3-21g"), "1 3F", 7),
        (space("Sc 0 0 0", 3, 6, spin=1, basis="3-21g"), "1 2D", 5),  # 4p lies below 3d
    ],
)
def test_whole_shells_give_the_term_and_no_warning(section, label, degeneracy):
    problem = lowest(section)
    (ground,) = problem.catalogue.wanted
    assert (ground.label, ground.degeneracy, problem.cautions) == (label, degeneracy, ())


@pytest.mark.parametrize(
    ("section", "filling"),
    [
        (space("F 0 0 0", 7, 4, spin=1), (2, 2, 5 / 3, 5 / 3, 5 / 3)),
        (space(OH, 5, 4, spin=1), (2, 2, 2, 1.5, 1.5)),
    ],
)
def test_any_state_but_the_users_own_takes_averaged_orbitals(inspect, section, filling):
    exact = reference.molecule(section, filling).energies[:3]
    found = inspect(section)
    assert found.exact_levels[:3] == pytest.approx(exact, abs=1e-6)
    assert "averaged orbitals" in found.description
    given = cqpe_hw.problem_from(HamiltonianSection(**section))
    assert given.catalogue.entries[0].energy == pytest.approx(exact[0], abs=1e-6)

    molecule = gto.M(atom=section["atoms"], basis="6-31g", spin=1, verbose=0)
    field, electrons = scf.RHF(molecule).run(conv_tol=1e-11), section["active_electrons"]
    assert found.hf_energy == pytest.approx(field.e_tot, abs=1e-6)
    bits = f"{2 ** (electrons // 2) - 1:04b}{2 ** (electrons // 2 + 1) - 1:04b}"
    own = inspect(section, determinants={bits: 1.0})
    assert own.state_energy == pytest.approx(field.e_tot, abs=1e-6)
    assert "unevenly" in own.warnings[0]


def test_an_open_shell_atom_has_one_line_for_each_term(tmp_path):
    carbon = space("C 0 0 0", 4, 4, spin=2)
    exact = reference.molecule(carbon, (2, 2, 2 / 3, 2 / 3, 2 / 3))
    _, excitations, strengths = reference.transitions(exact, "dipole", 2)
    bright = strengths > 0.02
    assert excitations[bright] == pytest.approx([0.32234, 0.37655, 0.57050], abs=1e-5)
    result = cqpe_hw.run({"hamiltonian": carbon, "spectrum": {"operator": "dipole"}}, out=tmp_path)
    lines = np.array([(one.excitation, one.strength) for one in result.transitions])
    assert result.reliable and any("averaged" in note for note in result.notes)
    assert lines[:, 0] == pytest.approx(excitations[bright], abs=1e-3)
    assert lines[:, 1] == pytest.approx(strengths[bright], rel=0.1)
