"""Tables of atoms, Z-matrices and comments: each is read rightly, or its doubt is named."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyscf import gto
from scipy.spatial.distance import pdist

from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry import parse_atoms, read_geometry

AMMONIA = [
    ("N", 7, 0.0, 0.0, 0.1128),
    ("H", 1, 0.0, 0.9377, -0.2632),
    ("H", 1, 0.8121, -0.4689, -0.2632),
    ("H", 1, -0.8121, -0.4689, -0.2632),
]
PEROXIDE = "O; O 1 1.45; H 1 0.97 2 100; H 2 0.97 1 100 3 -115"
RULE = " " + "-" * 60 + "\n"


def table(layout):
    return "".join(
        layout.format(i=i, s=s, n=n, xyz=f"{x:.6f} {y:.6f} {z:.6f}", flag=-(i % 2)) + "\n"
        for i, (s, n, x, y, z) in enumerate(AMMONIA, 1)
    )


def shape(points):
    """All distances, and the signed volumes that tell a molecule from its mirror image."""
    points = np.array(points)
    volumes = [np.linalg.det(points[i - 2 : i + 1] - points[i - 3]) for i in range(3, len(points))]
    return [*pdist(points), *volumes]


def assert_as_pyscf(geometry, zmatrix):
    expected = gto.format_atom(zmatrix, unit=1)
    assert [atom.symbol for atom in geometry.atoms] == [symbol for symbol, _ in expected]
    found = shape([atom.position for atom in geometry.atoms])
    assert found == pytest.approx(shape([point for _, point in expected]), abs=1e-6)


@pytest.mark.parametrize(
    "content",
    [
        table("{s} {flag} {xyz}"),
        table("{s} 0 {xyz}"),
        table("{n} 0 {xyz}"),
        "4\n\n" + table("{s} -1 {xyz}"),
        table("{i} {s} {xyz}"),
        table("{i} {n} {xyz}"),
        table("{s} {xyz} 0.01 -0.02 0.00"),
        table("{s}{i} {xyz} T T F"),
        f"Standard orientation:\n{RULE}Center Atomic Atomic Coordinates (Angstroms)\n"
        f"Number Number Type X Y Z\n{RULE}{table('{i} {n} 0 {xyz}')}{RULE}",
        "Geometry (in Angstrom), charge = 0, multiplicity = 1:\n\nCenter X Y Z Mass\n"
        f"------ ------ ------\n{table('{s} {xyz} 1.007825')}",
        "NH3, step 12\n" + table("{s} {xyz}"),
        "0 1\n" + table("{s} {xyz}"),
        "4\ngdb 2\t293.6\n" + table("{s} {xyz} 1.5*^-6") + "1103.9\t1684.1\t1684.3\t3458.7\nN\tN\n",
        "4\n* xyz 0 1\n" + table("{s} {xyz}") + "*\n",
        "4\nATOM 1 is nitrogen\n" + table("{s} {xyz}") + "\nEnergy: -55.45\nend\n",
    ],
)
def test_layouts(write, content):
    atoms = read_geometry(write(content)).atoms
    assert [(atom.symbol, atom.number, *atom.position) for atom in atoms] == AMMONIA


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (table("{s} {n}.0 {xyz}"), "nuclear charges"),
        (table("{i} {s} {n}.0000 {xyz}"), "nuclear charges"),
        ("N 14.003 0.0 0.0 0.0\nH 1.008 0.0 0.0 1.04\n", "masses"),
        (table("{s} {i} {xyz}"), "index before x"),
        ("[Atoms] Angs\n" + table("{s} {i} {n} {xyz}"), "index before x"),
        (table("{s} 1 {xyz}"), "flag or index"),
        (table("{s} {flag} {xyz} 0.25"), "flag or index"),
        ("atom charge x y z\n" + table("{s} 0.25 {xyz}"), "charge before x"),
        ("4\nelement, q, x, y, z\n" + table("{s} 0.25 {xyz}"), "q before x"),
        ("atom z y x\n" + table("{s} {xyz}"), "x, y, z"),
        ("F 0.0 0 0.0 0 0.0 0 0 0 0\nH 0.92 1 0.0 0 0.0 0 1 0 0\n", "MOPAC"),
        ("F 0.0 0.0 0.0\nH -1 0.0 0.0 0.92\n", "differ in length"),
        ("S 0.0 0.0 0.0\nH 0.0 0.0 1.3\nH 1 1.3 2 92.0\n", "as in a Z-matrix"),
        ("S 0.0 0.0 0.0\nH 0.0 0.0 1.3\nH 1 r 2 a\nr=1.3\na=92\n", "as in a Z-matrix"),
        ("S 0 0 0 0.0 0.0 0.0\nH 2 0 0 1.3 0.0 0.0\nH 1 2 0 1.3 92.0 0.0\n", "as in a Z-matrix"),
        ("Nq 0.0 0.0 0.0\nH 0.0 0.0 1.0\n", "'Nq' is not an element"),
        ("F\nH 0.92\n", "neither a whole row"),
        ("F\nH 0.0 0.0 0.92\n", "neither a whole row"),
        ("3\n\n" + table("{s} {xyz}"), "announces 3"),
        (" Entering Gaussian System\n" + table("{i} {n} 0 {xyz}"), "many geometries"),
        ("F\nH 1 r\n", "nor a defined variable"),
        ("F\nH 0 0.92\n", "count the atoms from 1"),
        ("C\nC 1 1.2\nH 1 1.06 2 180\nH 2 1.06 1 120 3 0\n", "in line"),
    ],
)
def test_doubts(write, content, doubt):
    with pytest.raises(InputError, match=doubt):
        read_geometry(write(content))


@pytest.mark.parametrize(
    "content",
    [
        "O\nO 1 roo\nH 1 roh 2 A\nH 2 roh 1 a 3 -d\n\nroo = 1.45\nROH=0.97\na 100.\nd,115\n",
        "0 1\nO1\nO2 O1 1.45\nH1 O1 r O2 100\nH2 O2 r O1 100 H1 -115 0\nVariables:\nr 0.97\n",
        "r=0.97, a=100\nO\nO,1,1.45\nH,1,r,2,a\nH,2,r,1,a,3,245\n",
        "4\nperoxide\n" + PEROXIDE.replace("; ", "\n"),
        "O 0 0 0 0 0 0\nO 1 0 0 1.45 0 0\nH 1 2 0 0.97 100 0\nH 2 1 3 0.97 100 -115\n",
    ],
)
def test_zmatrix_forms(write, content):
    assert_as_pyscf(read_geometry(write(content)), PEROXIDE)


def test_a_dummy_atom_places_a_linear_molecule():
    geometry = parse_atoms("C; N 1 1.16; X 1 1.0 2 90; H 1 1.07 3 90 2 180")
    assert pdist([atom.position for atom in geometry.atoms]) == pytest.approx([1.16, 1.07, 2.23])


@given(st.integers(0, 2**32), st.integers(2, 7))
def test_any_zmatrix_agrees_with_pyscf(seed, count):
    rng, rows = np.random.default_rng(seed), []
    for index in range(count):
        values = rng.uniform([0.8, 20, -180], [2.5, 160, 180])
        pairs = zip(rng.permutation(index) + 1, values, strict=False)
        rows.append(" ".join(["C", *(f"{other} {value:.5f}" for other, value in pairs)]))
    assert_as_pyscf(parse_atoms("; ".join(rows)), "; ".join(rows))


def commented(write, comment, trailer=""):
    return read_geometry(write(f"2\n{comment}\nO 0 0 0\nH 0 0 1.83\n{trailer}"))


@pytest.mark.parametrize(
    ("comment", "charge", "multiplicity", "unit"),
    [
        ("-1 1", -1, 1, None),
        ("+1,3", 1, 3, None),
        ("charge and multiplicity: 1 3", 1, 3, None),
        ("Charge = -1 Multiplicity = 1", -1, 1, None),
        ("chrg=1 uhf=2", 1, 3, None),
        ('Properties=species:S:1:pos:R:3 total_charge=-1.0 pbc="F F F"', -1, None, None),
        ("q=+1, 2S+1=3; units: Bohr", 1, 3, "bohr"),
        ("hydroxide anion", -1, None, None),
        ("OH\u207b", -1, None, None),
        ("[OH]+ triplet (a.u.)", 1, 3, "bohr"),
        ("geometry in AU for a test", None, None, "bohr"),
        ("-1 1 a.u.", -1, 1, "bohr"),
        ("atomic units", None, None, "bohr"),
        ("R = 1.83 bohr", None, None, "bohr"),
        ("R = 3.458 bohr", None, None, "angstrom"),
        ("in Angstrom, energy in a.u.", None, None, "angstrom"),
        ("E = -74.36 a.u.", None, None, None),
        ("energy: -4.43 gnorm: 0.0002 xtb: 6.5.1 (579679a)", None, None, None),
        ("i = 1, time = 0.500, E = -16.4", None, None, None),
        ("optimis\u00e9 au niveau B3LYP/6-31+G*", None, None, None),
        ("on Au, a0 = 4.08", None, None, None),
        ("frame 12", None, None, None),
    ],
)
def test_comments(write, comment, charge, multiplicity, unit):
    geometry = commented(write, comment)
    assert (geometry.charge, geometry.multiplicity, geometry.unit) == (charge, multiplicity, unit)
    assert not geometry.unit_doubt
    assert not any("ambiguous" in note for note in geometry.notes)


@pytest.mark.parametrize(
    "comment",
    [
        *("1 2", "-1", "1.0 3.0", "hydroxyl (1, 3) scan", "-1 1 hydroxide", "hydroxide ion"),
        *("spin=3", "S=1.5", "singlet", "4Sigma", "at the anion geometry", "doublet-quartet gap"),
        *("charge=1 charge=-1", "H3O+", "c=1 m=3"),
    ],
)
def test_ambiguous_comments(write, comment):
    geometry = commented(write, comment)
    assert (geometry.charge, geometry.multiplicity) == (None, None)
    assert "ambiguous" in geometry.notes[-1]


def test_lines_after_the_atoms_may_carry_a_charge(write):
    assert commented(write, "", "$chrg -1\n$end\n").charge == -1
    assert commented(write, "", "# charge: -1\n").charge == -1
    assert "ambiguous" in commented(write, "", "-1 1\n").notes[-1]
    assert commented(write, "-1 1", "units: angstrom\n").charge == -1


@pytest.mark.parametrize("comment", ["in nm", "converted from bohr"])
def test_a_unit_in_doubt(write, comment):
    assert commented(write, comment).unit_doubt
