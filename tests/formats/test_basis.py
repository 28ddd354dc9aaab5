import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cqpe_hw.errors import InputError
from cqpe_hw.formats.basis import Shell, read_basis

NWCHEM = """# a made-up basis
BASIS "ao basis" SPHERICAL PRINT
#BASIS SET: (3s,1p) -> [2s,1p]
S    S
  9.0E+01  0.25
  4.0E+00  0.75
S    SP
  0.5  -0.1  1.0
END
"""
GAUSSIAN = """! a made-up basis
****
S     0
S   2   1.00
  0.9D+02  0.25D+00
  0.4D+01  0.75D+00
SP   1   2.00
  0.125  -0.1  1.0
****
"""


@pytest.mark.parametrize("content", [NWCHEM, GAUSSIAN, GAUSSIAN.lower()])
def test_forms(write, content):
    shells = [Shell(0, ((90, 0.25), (4, 0.75))), Shell(0, ((0.5, -0.1),)), Shell(1, ((0.5, 1),))]
    assert read_basis(write(content)).shells == {"S": shells}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GAUSSIAN.replace("S   2", "S   3"), "line 4: 2 rows follow this shell, not 3"),
        (NWCHEM.replace("  0.75", ""), "needs an exponent and its coefficients"),
        (NWCHEM.replace("0.75", "3/4"), "line 6"),
        (NWCHEM * 2, "second basis"),
        ("H S\n" + "1.0 1.0\n" * 65, "1 to 64"),
        pytest.param("H S\n1.0 1.0\n" * 25_001, "over 100,000", id="long"),
        ("# nothing\n", "no shells"),
        pytest.param("#" * (4 * 2**20 + 1), "limit of 4 MiB", id="large"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        read_basis(write(content))


@given(st.lists(st.tuples(st.floats(1e-3, 1e6), st.floats(0.01, 2)), min_size=1, max_size=8))
def test_what_is_written_is_read(write, rows):
    numbers = "".join(f"{exponent!r} {weight!r}\n" for exponent, weight in rows)
    for header in ("Li D\n", f"Li 0\nD {len(rows)} 1.0\n"):
        assert read_basis(write(header + numbers)).shells == {"Li": [Shell(2, tuple(rows))]}


@given(st.sampled_from([NWCHEM, GAUSSIAN]), st.integers(0, 130), st.text("01 .-SP*\n", max_size=4))
def test_a_damaged_file_is_read_or_refused(write, content, start, patch):
    with contextlib.suppress(InputError):
        assert read_basis(write(content[:start] + patch + content[start + 2 :])).shells
