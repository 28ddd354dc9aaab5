"""Gaussian and ORCA inputs, MOL and PDB files, as their programs lay them out."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist

from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry import read_geometry

# The amide anion, with bonds of 1.03 angstrom at a right angle.
AMIDE = [("N", 0.0, 0.0, 0.0), ("H", 1.03, 0.0, 0.0), ("H", 0.0, 0.0, 1.03)]
BONDS = [(1, 2, 1), (1, 3, 1)]


def rows(atoms, layout="{} {:.6f} {:.6f} {:.6f}"):
    return "".join(layout.format(*atom) + "\n" for atom in atoms)


def gaussian(atoms, charge=-1, route="#p hf/sto-3g", after=""):
    body = atoms if isinstance(atoms, str) else rows(atoms)
    return f"%chk=a.chk\n{route}\n\nTitle Card Required\n\n{charge} 1\n{body}\n{after}\n"


def orca(atoms, charge=-1):
    return f"# a job\n! HF STO-3G\n%pal nprocs 2 end\n* xyz {charge} 1\n{rows(atoms)}*\n"


def v2000(atoms, charge=-1, bonds=BONDS, kind="3D"):
    return (
        f"962\n  -OEChem-0101260000{kind}\n\n{len(atoms):3}{len(bonds):3}  0     0  0  0  0  0  0"
        f"999 V2000\n{rows(atoms, '{1:10.4f}{2:10.4f}{3:10.4f} {0:3} 0  0  0  0  0  0')}"
        f"{rows(bonds, '{:3}{:3}{:3}  0')}M  CHG  1   1{charge:4}\nM  END\n"
    )


def v3000(atoms, charge=-1, bonds=BONDS):
    lines = ["BEGIN CTAB", f"COUNTS {len(atoms)} {len(bonds)} 0 0 0", "BEGIN ATOM"]
    for index, (symbol, x, y, z) in enumerate(atoms, 1):
        lines.append(f"{index} {symbol} {x} {y} -\nM  V30 {z} 0" + f" CHG={charge}" * (index == 1))
    lines += ["END ATOM", "BEGIN BOND"]
    lines += [f"{i} {order} {a} {b}" for i, (a, b, order) in enumerate(bonds, 1)]
    table = "".join(f"M  V30 {line}\n" for line in [*lines, "END BOND", "END CTAB"])
    return f"\n     RDKit          3D\n\n  0  0  0  0  0  0  0  0  0  0999 V3000\n{table}M  END\n"


def pdb(atoms, charge=-1, residue="UNL"):
    signs = [f"{abs(charge)}{'+-'[charge < 0]}" if charge else "", *[""] * len(atoms)]
    records = (
        f"HETATM{i + 1:5} {symbol.upper():>2}{i + 1:<2} {residue} A   1    {x:8.3f}{y:8.3f}{z:8.3f}"
        f"  1.00  0.00          {symbol.upper():>2}{signs[i]}\n"
        for i, (symbol, x, y, z) in enumerate(atoms)
    )
    return f"COMPND    UNNAMED\n{''.join(records)}CONECT    1    2\nEND\n"


WRITERS = [gaussian, orca, v2000, v3000, pdb]
GAUSSVIEW = " N\n H 1 B1\n H 1 B2 2 A1\n\n   B1 1.03\n   B2 1.03\n   A1 90.0\n"


@pytest.mark.parametrize(
    "content",
    [
        *(writer(AMIDE) for writer in WRITERS),
        gaussian(GAUSSVIEW, route="# hf/3-21g geom=connectivity", after=" 1 2 1.0 3 1.0\n 2\n 3\n"),
        gaussian("N\nH 1 r\nH 1 r 2 a\n Variables:\nr= 1.03\n Constants:\na= 90.\n"),
        gaussian("N\nH,1,r\nH,1,r,2,a\n\nr 1.03 S 5 0.1\n\na=90.\n"),
        f"!Put Keywords Here\n#\n\n \n\n-1  1\n{rows(AMIDE)}\n",
        gaussian(rows(AMIDE, "{},0,{},{},{}")),
        gaussian(rows(AMIDE, "{}(Fragment=1) -1 {} {} {} H ! frozen")),
        gaussian(AMIDE, route="#n hf/gen\n opt", after="N H 0\nS 1 1.00\n 0.5 1.0\n****\n"),
        gaussian(AMIDE) + "--Link1--\n%chk=a.chk\n# mp2 geom=allcheck\n\n",
        "!HF\n*int -1 1\nN 0 0 0 0 0 0\nH 1 0 0 1.03 0 0\nH 1 2 0 1.03 90 0\n*\n",
        "!HF\n* gzmt -1 1\nN\nH 1 1.03\nH 1 1.03 2 90\n*\n",
        f"!HF\n%coords\n CTyp xyz\n Charge -1\n Mult 1\n coords\n{rows(AMIDE)} end\nend\n",
        "!HF\n*xyz -1 1\n" + rows(AMIDE, '{}(1) {} {} {} newgto "sto-3g" end') + "*",
        v2000(AMIDE) + "> <PUBCHEM_COMPOUND_CID>\n962\n\n$$$$\n",
        v2000(AMIDE).replace("N   0  0", "N   0  5").replace("M  CHG  1   1  -1\n", ""),
        "MODEL        1\n" + pdb(AMIDE).replace("END", "ENDMDL\nEND"),
        "\n".join(" ".join(line.split()) for line in pdb(AMIDE).split("\n")),
    ],
)
def test_forms(write, content):
    geometry = read_geometry(write(content))
    assert [atom.symbol for atom in geometry.atoms] == ["N", "H", "H"]
    distances = pdist([atom.position for atom in geometry.atoms])
    assert distances == pytest.approx([1.03, 1.03, 1.03 * 2**0.5])
    assert (geometry.charge, geometry.unit, geometry.valence_doubt) == (-1, "angstrom", "")


@pytest.mark.parametrize(
    "content",
    [
        gaussian(AMIDE, route="# hf units=au"),
        gaussian(AMIDE, route="# hf Units(Bohr,Deg)"),
        orca(AMIDE).replace("! HF", "! HF Bohrs"),
    ],
)
def test_bohr(write, content):
    assert read_geometry(write(content)).unit == "bohr"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gaussian(AMIDE, route="# hf geom=check"), "checkpoint"),
        (gaussian(AMIDE[:2], after=rows(AMIDE[2:])), "more atoms follow"),
        (gaussian(AMIDE) + "--link1--\n" + gaussian(AMIDE, 1), "another molecule"),
        (gaussian([*AMIDE, ("Tv", 4, 0, 0)]), "periodic"),
        (orca(AMIDE)[:-2], "no . closes"),
        (orca(AMIDE) + "$new_job\n" + orca(AMIDE, 1), "second geometry"),
        (orca(AMIDE).replace("\nN ", "\nQ -0.8 "), "point charges"),
        (orca(AMIDE).replace("1.030000", "{r}"), "braces"),
        (v2000([(s, x, z, y) for s, x, y, z in AMIDE], kind="2D"), "2-D drawing"),
        ((v2000(AMIDE) + "$$$$\n") * 2, "several molecules"),
        (v2000(AMIDE).replace("M  END", ""), "whole"),
        (pdb(AMIDE) * 2, "second model"),
        (pdb(AMIDE).replace("H2  UNL", "H2 AUNL").replace("H3  UNL", "H3 BUNL"), "alternate"),
        (pdb([("Ca", 0, 0, 0)], 0).replace("0.00          CA", "0.00"), "may mean C or Ca"),
        *((writer(AMIDE * 167), "501 atoms") for writer in WRITERS),
        (orca(AMIDE) + "\n" * 20_000, "20,000 lines"),
        pytest.param(orca(AMIDE) + "#" * 2**20, "limit of 1 MiB", id="large"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        read_geometry(write(content))


def test_titles_and_data_items_may_give_charge_and_spin(write):
    remarked = read_geometry(write("REMARK   1 charge=1 multiplicity=3\n" + pdb(AMIDE, 0)))
    listed = read_geometry(write(v2000(AMIDE, 1) + "> <multiplicity>\n3\n\n$$$$\n"))
    assert {(one.charge, one.multiplicity) for one in (remarked, listed)} == {(1, 3)}
    contrary = read_geometry(write(v2000(AMIDE).replace("962", "a cation")))
    assert contrary.charge == -1 and "gives charge 1, but" in contrary.notes[0]


def test_missing_hydrogens_are_noticed(write):
    assert "atom 1 (N)" in read_geometry(write(v2000(AMIDE, 0))).valence_doubt
    assert read_geometry(write(pdb([("O", 0, 0, 0)], 0, "HOH"))).valence_doubt
    radical = read_geometry(write(v2000(AMIDE, 2).replace("CHG", "RAD")))
    assert (radical.charge, radical.multiplicity, radical.valence_doubt) == (0, 2, "")


COORDINATE = st.integers(-999_999, 999_999).map(lambda count: count / 1000)
ATOM = st.tuples(st.sampled_from(["H", "C", "Ca", "Cl", "He"]), *[COORDINATE] * 3)


@pytest.mark.parametrize("writer", WRITERS)
@given(st.lists(ATOM, min_size=3, max_size=6), st.sampled_from([-2, -1, 1, 2]))
def test_what_is_written_is_read(write, writer, atoms, charge):
    geometry = read_geometry(write(writer(atoms, charge)))
    assert [(atom.symbol, *atom.position) for atom in geometry.atoms] == atoms
    assert geometry.charge == charge


@pytest.mark.parametrize("content", [*(one(AMIDE) for one in WRITERS), gaussian(GAUSSVIEW)])
@given(st.integers(0, 2**32))
def test_a_damaged_file_is_read_or_refused(write, content, seed):
    rng = np.random.default_rng(seed)
    for _ in range(rng.integers(1, 4)):
        start = rng.integers(len(content) + 1)
        patch = "".join(rng.choice(list('019 .,;-*#!="(\nHX'), rng.integers(3)))
        content = content[:start] + patch + content[start + rng.choice([0, 1, 5, 40]) :]
    with contextlib.suppress(InputError):
        assert np.isfinite([atom.position for atom in read_geometry(write(content)).atoms]).all()
