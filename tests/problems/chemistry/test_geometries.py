"""From a chemist's file and keys to the energy that PySCF gives for the molecule that was meant."""

import pytest
from pyscf import gto, mcscf, scf

import cqpe_hw
from cqpe_hw.api.template import write_template
from cqpe_hw.campaign.loading import identity, load_campaign, parse_assignment
from cqpe_hw.errors import InputError

HEH = "He 0 0 0; H 0 0 0.77"
CATION = "2\n{}\nHe 0 0 0\nH 0 0 {}\n"
BASIS = "He S\n 5.0 0.2\n 0.8 0.8\nHe S\n 0.3 1.0\n"


def mean_field(atoms, **options):
    return scf.RHF(gto.M(atom=atoms, verbose=0, **options)).run(conv_tol=1e-12)


def energy(atoms, **options):
    return pytest.approx(mean_field(atoms, **options).e_tot, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.xyz", CATION.format("1 3 ", 0.77)),
        ("a.xyz", CATION.format("HeH+ triplet, in a.u.", 1.45508912)),
        ("a.com", "# hf units=bohr\n\ntitle\n\n1 3\nHe\nH 1 r\n\nr 1.45508912\n"),
        ("a.inp", "! HF\n* xyzfile 1 3 atoms.xyz\n"),
        ("a.zmat", "1 3\nHe\nH 1 0.77\n"),
    ],
)
def test_init_and_inspect_take_a_file_at_its_word(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    (tmp_path / "atoms.xyz").write_text(CATION.format("", 0.77))
    write_template(tmp_path / "c.toml", source=tmp_path / name)
    assert "# charge = 1\n# multiplicity = 3 " in (tmp_path / "c.toml").read_text()
    expected = energy(HEH, charge=1, spin=2)
    assert cqpe_hw.inspect(tmp_path / name).hf_energy == expected
    assert cqpe_hw.inspect(tmp_path / "c.toml").hf_energy == expected


def test_keys_overrule_a_file_and_say_so(inspect, tmp_path):
    (tmp_path / "a.xyz").write_text(CATION.format("charge=1 mult=3 bohr", 0.77))
    keys = {"charge": 0, "multiplicity": 2, "unit": "angstrom"}
    found = inspect({"geometry": str(tmp_path / "a.xyz"), **keys})
    assert found.hf_energy == energy(HEH, spin=1)
    assert sum("conflicts with the campaign's" in warning for warning in found.warnings) == 3


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({"multiplicity": 3}, {"spin": 2}),
        (
            {"basis": {"he": "6-31g", "default": "sto-3g"}},
            {"basis": {"He": "6-31g", "H": "sto-3g"}},
        ),
        ({"basis": "cc-pvtz", "cartesian": True}, {"basis": "cc-pvtz", "cart": True}),
    ],
)
def test_keys(inspect, keys, options):
    found = inspect({"atoms": HEH, "charge": 1, "active_orbitals": 2, **keys})
    assert found.hf_energy == energy(HEH, charge=1, **options)


@pytest.mark.parametrize("label", ["ghost-He", "X-He", "@He", "Gh(He)", "He-Bq", "He:"])
def test_a_ghost_atom_lends_its_functions(inspect, label):
    found = inspect({"atoms": f"He 0 0 0; {label} 0 0 1"})
    assert (found.electrons, found.orbitals) == (2, 2)
    assert found.hf_energy == energy("He 0 0 0; ghost-He 0 0 1")


def test_a_ghost_atom_has_no_core(inspect):
    atoms, active = "Rb 0 0 0; ghost-Rb 0 0 4", {"active_electrons": 2, "active_orbitals": 2}
    found = inspect(
        {"atoms": atoms, "charge": -1, "basis": "lanl2dz", "freeze_core": True, **active}
    )
    assert found.frozen == "Rb 4s 4p"
    assert found.hf_energy == energy(atoms, charge=-1, basis="lanl2dz", ecp={"Rb": "lanl2dz"})


def test_a_basis_file(tmp_path):
    (tmp_path / "he.nw").write_text(BASIS)
    campaign = tmp_path / "c.toml"
    campaign.write_text(f'[hamiltonian]\natoms = "{HEH}"\ncharge = 1\nbasis = "he.nw"\n')
    with pytest.raises(InputError, match="no basis for H;"):
        cqpe_hw.inspect(campaign)
    overrides = dict([parse_assignment('hamiltonian.basis={H="6-31g"}')])
    found = cqpe_hw.inspect(campaign, overrides=overrides | {"hamiltonian.basis_file": "he.nw"})
    assert found.hf_energy == energy(HEH, charge=1, basis={"He": gto.parse(BASIS), "H": "6-31g"})


def test_the_files_that_a_campaign_leads_to_are_part_of_its_identity(tmp_path):
    (tmp_path / "a.inp").write_text("* xyzfile 1 1 a.xyz\n")
    (tmp_path / "c.toml").write_text('[hamiltonian]\ngeometry = "a.inp"\nbasis_file = "he.nw"\n')
    seen = set()
    for length, basis in [(0.77, BASIS), (0.8, BASIS), (0.8, BASIS.replace("0.3", "0.4"))]:
        (tmp_path / "a.xyz").write_text(CATION.format("", length))
        (tmp_path / "he.nw").write_text(basis)
        seen.add(str(identity(load_campaign(tmp_path / "c.toml"))))
    assert len(seen) == 3


def test_the_core_is_frozen_though_a_valence_orbital_lies_below_it(inspect):
    atoms = "Ca 0 0 0; Ne 0 0 3.2"
    field = mean_field(atoms, basis="3-21g")
    populations = field.mo_coeff * (field.get_ovlp() @ field.mo_coeff)
    neon_2s = populations[field.mol.search_ao_label("Ne [23]s"), :15].sum(axis=0).argmax()
    assert neon_2s < 10  # among the ten lowest, which is the size of the core
    found = inspect({"atoms": atoms, "basis": "3-21g", "freeze_core": True, "active_orbitals": 6})
    cas = mcscf.CASCI(field, 6, 10)
    keys = {"atoms": atoms, "basis": "3-21g"}
    active = [int(neon_2s), *range(11, 16)]
    listed = inspect(keys | {"active_orbitals": active})
    by_energy = inspect(keys | {"active_orbitals": 6, "active_electrons": 10})
    assert found.frozen == "Ca 1s 2s 2p 3s 3p; Ne 1s"
    assert found.terms == listed.terms
    assert found.exact_levels == pytest.approx(listed.exact_levels, abs=1e-8)
    assert found.exact_levels != pytest.approx(by_energy.exact_levels, abs=1e-6)
    assert found.exact_levels[0] == pytest.approx(
        cas.kernel(cas.sort_mo(active, base=0))[0], abs=1e-6
    )


def test_a_bare_core_keeps_its_outer_shell(inspect):
    found = inspect({"atoms": "Mg 0 0 0", "charge": 2, "freeze_core": True})
    assert (found.frozen, found.electrons) == ("Mg 1s", 8)
    assert "froze Mg 1s" in found.warnings[0]


@pytest.mark.parametrize(
    ("rows", "keys", "warning"),
    [
        ("F 0 0 0\nH 0 0 1.733", {}, "in bohr they would be ordinary"),
        ("F 0 0 0\nH 0 0 0.917", {"unit": "bohr"}, "in angstrom they would be ordinary"),
        ("F 0 0 0\nH 0 0 0.0917", {}, "of its usual length"),
        ("F -0.2 0.0 0.0 0.0\nH 0.2 0.0 0.0 0.917", {}, "no other column comes before x"),
        ("F 0 0 0\nH 0 0 1.733", {"unit": "angstrom"}, None),
        ("F 0.0 0.0 0.0 -0.2\nH 0.0 0.0 0.917 0.2", {}, None),
    ],
)
def test_bond_lengths_are_checked(inspect, tmp_path, rows, keys, warning):
    (tmp_path / "a.xyz").write_text(rows)
    warnings = inspect({"geometry": str(tmp_path / "a.xyz"), **keys}).warnings
    assert warning in warnings[0] if warning else not warnings


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.cif", "data_x\n_cell_length_a 5.4\n"),
        ("a.json", '{"symbols": ["He"]}'),
        ("a.py", "import pyscf\nmol = pyscf.M()\n"),
        ("a.toml", "some notes\n"),
        ("a.gjf", "# hf\n\ntitle\n\n0 1\nHe 0 0 0\n"),
    ],
)
def test_another_kind_of_file_is_not_called_bad_toml(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match="not a campaign") as caught:
        load_campaign(tmp_path / name)
    assert "TOML" not in str(caught.value)
