import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cqpe_hw.errors import InputError
from cqpe_hw.formats.pauli import read_pauli

TERMS = {"XZI": 0.5, "IIY": -1.25, "III": 2.0}


@pytest.mark.parametrize(
    "content",
    [
        "0.5 XZI\n-1.25 IIY\n2 III",
        "QubitOperator:\n0.5 [X2 Z1] +\n(-1.25+0j) [Y0] +\n2.0 []\n",
        "# remark\n\n0.5 * xzi  # more\n- 1.25 * iiy\n+ 2 * iii\n",
        "pauli,coefficient\nXZI,0.5\nIIY,-1.25\n,\nIII,2\n",
        "My spin model\n0,5;XZI\n\u22121,25;IIY\n2;III\n",
        "(0.25+1j) XZI\n(0.25-1j) XZI\n-125D-2 IIY\n(2+1e-17j) III\n",
        '"0.5"\t"XZI"\n-1.25 [Y0]\n+ III\n+ III\n',
    ],
)
def test_forms(write, content):
    file = read_pauli(write(content))
    assert (file.terms, file.warnings) == (TERMS, ())


def test_idle_qubits_can_be_declared(write):
    assert read_pauli(write("1 [X1]"), qubits=4).terms == {"IIXI": 1}
    with pytest.raises(InputError, match="labels have 2 qubits"):
        read_pauli(write("1 XI"), qubits=4)


def test_whatever_may_have_lost_a_term_draws_a_warning(write):
    assert "cut short" in read_pauli(write("1 [X1] +\n")).warnings[0]
    assert "skipped as a title" in read_pauli(write("Hydrogen at 0.74\n1 X\n")).warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 XX\n0.5j XY\n", "line 2: the sum is not Hermitian"),
        ("1 XX\n1 XYZ\n", "line 2: 'XYZ' has 3 qubits"),
        ("0.5 XA\n1 XX\n", "line 1"),
        ("XA 0.5\nXX 1\n", "line 1"),
        ("nan XX\n1 ZZ\n", "line 1"),
        ("theta [X0] +\n1 [Z0]\n", "line 1"),
        ("1 XX + 2 ZZ\n", "line 1"),
        ("1 XX\nZZ\n", "line 2"),
        ("1,234 XX\n", "ambiguous"),
        ("1 [X0 Z0]\n", "twice"),
        ("1 [X999999999]\n", "limit of 10,000"),
        ("1 " + "X" * 10_001, "limit of 10,000"),
        ("# nothing\n", "0 Pauli terms"),
    ],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        read_pauli(write(content))


@given(st.dictionaries(st.text("IXYZ", min_size=4, max_size=4), st.floats(-1e9, 1e9), min_size=1))
def test_both_forms_round_trip(write, terms):
    def factors(label):
        return " ".join(f"{p}{q}" for q, p in enumerate(reversed(label)) if p != "I")

    dense = "\n".join(f"{value!r} {label}" for label, value in terms.items())
    sparse = " +\n".join(f"{complex(value)} [{factors(label)}]" for label, value in terms.items())
    assert read_pauli(write(dense)).terms == terms
    assert read_pauli(write(sparse), qubits=4).terms == terms


@given(st.text("01.e-+j()[]XYZI ,*\n", max_size=30))
def test_any_text_is_read_or_refused(write, content):
    with contextlib.suppress(InputError):
        assert len({len(label) for label in read_pauli(write(content)).terms}) == 1
