import csv

import numpy as np
import pytest
from pyscf import ao2mo, gto, mcscf, scf
from pyscf.tools import fcidump

from cqpe_hw.campaign.problem import StateSection
from cqpe_hw.errors import InputError
from cqpe_hw.goals import describe
from cqpe_hw.problems.files import section_for_file


def test_published_fcidumps(shared, inspect):
    with (shared / "fcidump" / "SOURCES.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert rows
    for row in rows:
        keys = {"fcidump": str(shared / "fcidump" / row["file"])}
        if row["file"].startswith("oh_"):
            with pytest.raises(InputError, match=r"set hamiltonian\.spin"):
                inspect(keys)
            keys["spin"] = 1
        description = inspect(keys)
        exact = float(row["recomputed_fci_hartree"])
        assert description.exact_levels[0] == pytest.approx(exact, abs=1e-7)
        assert 0 < description.state_energy - exact < 0.16


def test_published_geometries(shared):
    paths = sorted((shared / "xyz").glob("*.xyz"))
    assert paths
    for path in paths:
        description = describe(section_for_file(path), StateSection())
        assert 0 < description.hf_energy - description.exact_levels[0] < 0.25


@pytest.mark.parametrize("spin", [0, 2])
@pytest.mark.parametrize("seed", range(3))
def test_orbitals_in_any_order(inspect, tmp_path, seed, spin):
    atoms = "O 0 0 0; H 0 0.757 0.587; H 0 -0.757 0.587"
    field = scf.RHF(gto.M(atom=atoms, spin=spin, verbose=0)).run(conv_tol=1e-12)
    orbitals = field.mo_coeff[:, np.random.default_rng(seed).permutation(7)]
    one, two = orbitals.T @ field.get_hcore() @ orbitals, ao2mo.full(field.mol, orbitals)
    path = str(tmp_path / "FCIDUMP")
    fcidump.from_integrals(path, one, two, 7, 10, field.energy_nuc(), spin)
    description = inspect({"fcidump": path, "active_electrons": 6, "active_orbitals": 4})
    assert description.state_energy == pytest.approx(field.e_tot, abs=1e-8)
    assert description.exact_levels[0] == pytest.approx(mcscf.CASCI(field, 4, 6).kernel()[0])
    assert description.warnings == ()


@pytest.mark.parametrize(
    ("name", "content", "key"),
    [
        ("INTDUMP", "&FCI NORB=1\n", "fcidump"),
        ("broken.fcidump", "", "fcidump"),
        ("a.txt", "1\nhelium\nHe 0 0 0\n", "xyz"),
        ("a.txt", "# a sum\n0.5 [X0]\n", "pauli"),
        ("a.xyz", "0.5 XYZ\n", "pauli"),
        ("a.toml", "", None),
        ("campaign", '[hamiltonian]\natoms = """\nH 0 0 0\n"""\n', None),
        ("campaign", "seed = 1\n[state]\nroots = [0]\n", None),
    ],
)
def test_a_bare_file_is_recognised(tmp_path, name, content, key):
    (tmp_path / name).write_text(content)
    section = section_for_file(tmp_path / name)
    assert (section and section.source) == key


def test_a_pauli_file_needs_a_state_only_to_be_built(inspect, build, tmp_path):
    (tmp_path / "h.txt").write_text("3 ZZ\n4 XI\n1 II\n")
    keys = {"pauli": str(tmp_path / "h.txt")}
    summary = inspect(keys).to_json()
    assert summary["exact_levels"] == pytest.approx([-4, -4, 6, 6])
    assert [summary[key] for key in ("qubits", "terms", "unit", "state_energy")] == [2, 2, "", None]
    assert "hf_energy" not in summary
    assert inspect(keys, determinants={"01": 1}).exact_levels == pytest.approx([-4, 6])
    for state in ({}, {"method": "hf"}):
        with pytest.raises(InputError, match="give determinants"):
            build(keys, **state)
