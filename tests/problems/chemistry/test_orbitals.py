"""Seeing and choosing orbitals, against PySCF's own AVAS, MP2 and CASCI."""

import numpy as np
import pytest
from pyscf import gto, mcscf, mp, scf
from pyscf.mcscf import avas
from pyscf.tools import molden

import cqpe_hw
from cqpe_hw.cli import main
from cqpe_hw.errors import InputError

WATER = "O 0 0 0.117; H 0 0.757 -0.469; H 0 -0.757 -0.469"
N2 = "N 0 0 0; N 0 0 1.1"
H2 = "H 0 0 0; H 0 0 0.74"


def described(**keys):
    return cqpe_hw.inspect({"hamiltonian": keys, "plan": {"lowest": 1}})


def field_of(atoms, basis, **keys):
    return scf.RHF(gto.M(atom=atoms, basis=basis, verbose=0, **keys)).run(conv_tol=1e-12)


def active(description):
    return [one for one in description.orbital_list if one.role == "active"]


def test_the_list_has_energy_symmetry_and_character():
    found = described(atoms=WATER, active_electrons=4, active_orbitals=3)
    orbitals = found.orbital_list
    assert [one.role for one in orbitals] == ["frozen"] * 3 + ["active"] * 3 + ["empty"]
    energies = field_of(WATER, "sto-3g").mo_energy
    assert [one.energy for one in orbitals] == pytest.approx(energies, abs=1e-6)
    assert [one.occupation for one in orbitals] == [2] * 5 + [0] * 2
    assert [one.symmetry for one in orbitals] == ["A1", "A1", "B2", "A1", "B1", "A1", "B2"]
    assert (orbitals[0].character, orbitals[4].character) == ("O 1s 100%", "O 2px 100%")
    # The window holds all of this molecule's orbitals, so the estimate is MP2's own.
    moved = np.diag(mp.MP2(field_of(WATER, "sto-3g")).run().make_rdm1()) - ([2] * 5 + [0] * 2)
    assert [one.correlation for one in orbitals] == pytest.approx(np.abs(moved), abs=1e-6)


@pytest.mark.parametrize("cartesian", [False, True])
def test_a_molden_file_gives_the_measured_space_back(tmp_path, cartesian):
    keys = {"basis": "6-31g*", "cartesian": cartesian, "active_electrons": 4, "active_orbitals": 4}
    campaign = {"hamiltonian": {"atoms": WATER, "orbitals": "natural", **keys}}
    found = cqpe_hw.inspect(campaign, molden=tmp_path / "water.molden")
    molecule, _, columns, occupations, *_ = molden.load(str(tmp_path / "water.molden"))
    molecule.verbose = 0
    energy = mcscf.CASCI(scf.RHF(molecule), 4, 4).kernel(columns)[0]
    assert energy == pytest.approx(found.exact_levels[0], abs=1e-6)
    assert occupations.sum() == pytest.approx(10, abs=1e-3)


def test_the_command_lists_orbitals_and_draws_only_a_geometry(tmp_path, capsys):
    (tmp_path / "h2.xyz").write_text("2\n\n" + H2.replace("; ", "\n"))
    (tmp_path / "ising.toml").write_text('[hamiltonian]\nmodel = "ising"\nsites = 2')
    out = tmp_path / "out.molden"
    assert main(["inspect", str(tmp_path / "ising.toml"), "--molden", str(out)]) == 2
    assert "only a geometry" in capsys.readouterr().err
    assert main(["inspect", str(tmp_path / "h2.xyz"), "--molden", str(out)]) == 0
    assert "H 1s 100%" in capsys.readouterr().out
    assert out.read_text().startswith("[Molden Format]")


@pytest.mark.parametrize(
    ("atoms", "spin", "labels"),
    [(N2, 0, ["N 2px", "N 2py"]), ("O 0 0 0; O 0 0 1.2", 2, ["O 2pz"]), (WATER, 0, ["1 H 1s"])],
)
def test_avas_is_pyscfs(atoms, spin, labels):
    field = field_of(atoms, "6-31g", spin=spin)
    size, electrons, columns = avas.avas(field, labels, openshell_option=3)
    energy = mcscf.CASCI(field, size, electrons).kernel(columns)[0]
    found = described(atoms=atoms, basis="6-31g", spin=spin, avas=labels)
    assert (found.orbitals, found.electrons) == (size, electrons)
    assert found.exact_levels[0] == pytest.approx(energy, abs=1e-6)
    assert "AVAS" in found.notes[0]


@pytest.mark.parametrize(
    ("shell", "basis", "cartesian"), [("Cl 3pz", "lanl2dz", False), ("I 5pz", "def2-svp", True)]
)
def test_avas_names_the_valence_shell_above_a_core_potential(shell, basis, cartesian):
    atoms = f"H 0 0 0; {shell.split()[0]} 0 0 1.5"
    found = described(atoms=atoms, basis=basis, cartesian=cartesian, avas=[shell, "H 1s"])
    assert all(shell in one.character for one in active(found)[-2:])


def test_counts_size_the_space_of_avas():
    keys = {"atoms": N2, "basis": "6-31g", "avas": "N 2p", "active_electrons": 6}
    found = described(**keys, active_orbitals=6)
    assert {one.symmetry for one in active(found)} == {"Ag", "B1u", "B2g", "B2u", "B3g", "B3u"}
    found = described(atoms=H2, basis="cc-pvdz", avas="H 1s", active_orbitals=4)
    assert any("arbitrary" in warning for warning in found.warnings)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"avas": ["C 2p"]}, "names no atom; they are 0 O, 1 H, 2 H"),
        ({"avas": ["O 3d"]}, "there are 1s, 2s, 2p"),
        ({"avas": ["O 2pxy"]}, "there are 2px, 2py, 2pz"),
        ({"avas": ["O 2px"]}, "no electron can move"),
        ({"avas": ["O.*"]}, "an element and a shell"),
        ({"avas": []}, "an element and a shell"),
        ({"avas": ["H 1s"], "active_orbitals": [3, 5]}, "keep one"),
        ({"avas": ["H 1s"], "active_orbitals": 1}, "1 is impossible"),
        ({"avas": ["H 1s"], "active_electrons": 3}, "3 is impossible"),
        ({"avas": ["H 1s"], "orbitals": "natural"}, "keep one"),
    ],
)
def test_a_choice_that_cannot_be_made_is_explained(keys, message):
    with pytest.raises(InputError, match=message):
        described(atoms=WATER, **keys)


@pytest.mark.parametrize(("atoms", "spin", "electrons"), [(WATER, 0, 4), ("Li 0 0 0", 1, 3)])
def test_natural_orbitals_are_those_of_mp2(atoms, spin, electrons):
    field = field_of(atoms, "6-31g", spin=spin)
    density, columns = mp.MP2(field).run().make_rdm1(ao_repr=True), field.mo_coeff.copy()
    projected = field.get_ovlp() @ columns
    density = projected.T @ (np.sum(density, axis=0) if spin else density) @ projected
    for block in (field.mo_occ == 2, field.mo_occ == 0):
        columns[:, block] = columns[:, block] @ np.linalg.eigh(-density[np.ix_(block, block)])[1]
    size = 3 if spin else 4
    energy = mcscf.CASCI(field, size, electrons).kernel(columns)[0]
    keys = {"active_electrons": electrons, "active_orbitals": size, "orbitals": "natural"}
    found = described(atoms=atoms, basis="6-31g", **keys)
    assert found.exact_levels[0] == pytest.approx(energy, abs=1e-6)
    assert found.orbital_kind == "MP2 natural"


def test_a_correlated_orbital_that_is_left_out_is_named():
    stretched = {"atoms": "N 0 0 0; N 0 0 1.8", "active_electrons": 4, "active_orbitals": 4}
    assert any("strongly correlated orbitals 4" in one for one in described(**stretched).warnings)
    whole = stretched | {"active_electrons": 6, "active_orbitals": 6}
    assert not any("correlated" in one for one in described(**whole).warnings)


@pytest.mark.parametrize("keys", [{}, {"orbitals": "natural"}, {"avas": ["N 2px", "N 2py"]}])
def test_half_a_shell_is_warned_of_however_it_was_chosen(keys):
    found = described(atoms=N2, active_electrons=2, active_orbitals=2, **keys)
    assert any("degenerate" in warning for warning in found.warnings)
