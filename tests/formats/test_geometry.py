import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry import Atom, parse_atoms, read_geometry

ATOMS = (Atom("Li", 3, (0, 0, 0)), Atom("H", 1, (0, -0.5, 1.66)))
BODY = "Li 0 0 0\nH 0 -0.5 1.66\n"


@pytest.mark.parametrize(
    "content",
    [
        "2\nLiH\n" + BODY,
        "  2\n\n" + BODY + "\n\n",
        "2\n" + BODY,
        BODY,
        "A title\n\n2\n7\n" + BODY,
        "2\nH2 0 1 0.74 scan\n" + BODY,
        "2\n0 1\n3 0 0 0\n1 0 -0.5 1.66",
        "2\n\nLI1\t0\t0\t0\t0.3\nh2\t0\t-5D-1\t1.66\t-0.3\n",
        "2;;;\nLiH;;;\nLi;0;0;0\nH;0;-0,5;1,66\n",
        "2\n\nLi 0,0 0,0 0,0\nH 0,0 -0,5 1,66\n",
        "2,,,\n,,,\nLi,0,0,0\nH, 0, -0.5, 1.66\n",
        "2\nProperties=species:S:1:pos:R:3\n" + BODY,
    ],
)
def test_xyz_forms(write, content):
    assert read_geometry(write(content)).atoms == ATOMS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("3\nLiH\n" + BODY, "announces 3 atoms"),
        ("1\nLiH\n" + BODY, "announces 1 atoms"),
        ("1\n" + BODY, "announces 1 atoms"),
        (("2\nLiH\n" + BODY) * 2, "line 5: a second geometry"),
        ("2\n\nQq 0 0 0\nH 0 0 1\n", "line 3: 'Qq' is not an element"),
        ("2\n\nH 0 0 0\nH 0 1\n", "line 4: expected"),
        ("2\n\nLi 3.0 0 0 0\nH 1.0 0 0 1.6\n", "nuclear charges"),
        ("2\nProperties=species:S:1:forces:R:3:pos:R:3\n" + BODY, "reorder"),
        ("999999999\n\n" + BODY, "between 1 and 500"),
        ("", "0 atoms"),
    ],
)
def test_xyz_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        read_geometry(write(content))


@pytest.mark.parametrize("text", ["Li 0 0 0; H 0 -0.5 1.66;", BODY, "li 0,0,0; 1 0, -.5, 1.66"])
def test_atoms_key(text):
    assert parse_atoms(text).atoms == ATOMS


@pytest.mark.parametrize(
    "text", ["H 0 0 2*0.37", "H 0 0 0 H 0 0 1", "H; H 1 2*0.37", "h2.xyz", ";"]
)
def test_atoms_key_takes_no_expression_or_file(text):
    with pytest.raises(InputError, match=r"hamiltonian\.atoms"):
        parse_atoms(text)


@given(st.text("0123 HLi.,;-#\n", max_size=40))
def test_any_text_is_read_or_refused(write, content):
    with contextlib.suppress(InputError):
        assert read_geometry(write(content)).atoms
    with contextlib.suppress(InputError):
        assert parse_atoms(content).atoms
