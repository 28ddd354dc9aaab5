import contextlib
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import SparsePauliOp

from cqpe_hw import inspect
from cqpe_hw.errors import InputError
from cqpe_hw.formats import pauli
from cqpe_hw.formats.pauli import is_pauli_sum, read_pauli

TERMS = {"III": -1.5, "IIZ": 0.4, "YII": -0.2, "IYX": 3e-5, "ZZX": 0.7}
OPERATOR = SparsePauliOp.from_list(list(TERMS.items()))


@pytest.mark.parametrize(
    "content",
    [
        # As PennyLane and pyQuil printed this sum.
        "-1.5 * I(0) + 0.4 * Z(0) + -0.2 * Y(2) + 3e-05 * (X(0) @ Y(1)) + 0.7 * (X(0)"
        " @ Z(1) @ Z(2))",
        "(\n    -1.5 * I(0)\n  + 0.4 * Z(0)\n  + -0.2 * Y(2)\n  + 3e-05 * (X(0) @ Y(1))\n "
        " + 0.7 * (X(0) @ Z(1) @ Z(2))\n)",
        "-1.5 * I\n+ 0.4 * Z(0)\n+ -0.2 * Y(2)\n+ 3e-05 * X(0) @ Y(1)\n+ 0.7 * X(0) @ Z(1) @ Z(2)",
        "-1.5 * I([0, 2, 1]) + 0.4 * Z(0) + -0.2 * Y(2) + 3e-05 * (X(0) @ Y(1)) + 0.7"
        " * (X(0) @ Z(1) @ Z(2))",
        "(-1.5+0j) * I(0) + (0.4+0j) * Z(0) + (-0.2+0j) * Y(2) + (3e-05+0j) * (X(0) @"
        " Y(1)) + (0.7+0j) * (X(0) @ Z(1) @ Z(2))",
        "(-1.5+0j)*I + (0.4+0j)*Z0 + (-0.2+0j)*Y2 + (3e-05+0j)*X0*Y1 + (0.7+0j)*X0*Z1*Z2",
        "(-1.5+0j)*I+(0.4+0j)*Z0+(-0.2+0j)*Y2+(3e-05+0j)*X0Y1+(0.7+0j)*X0Z1Z2",
        # Older PennyLane, CUDA-Q since 0.10 and before it, and OpenFermion.
        "  (-1.5) [I0]\n+ (0.4) [Z0]\n+ (-0.2) [Y2]\n+ (3e-05) [X0 Y1]\n+ (0.7) [X0 Z1 Z2]",
        "-1.5*Identity(wires=[0]) + 0.4*PauliZ(wires=[0]) - 0.2*qml.PauliY(2)\n"
        "+ X(0) @ (3e-5 * Y(1) + 0.7 * Z(1) @ Z(2))",
        "(-1.5+0i) + (0.4+0i) * Z0I1 + (-0.2-0i) * Y2 + (3e-05+0i) * X0Y1 + (0.7+0i) * X0Z1Z2",
        "[-1.5+0j] III\n[0.4+0j] ZII\n[-0.2+0j] IIY\n[3e-05+0j] XYI\n[0.7+0j] XZZ\n",
        "-1.5 [] + 0.4 [Z0] + -0.2 [Y2] + 3e-05 [X0 Y1] + (0.7+0j) [X0 Z1 Z2]",
        "{(): -1.5, ((0, 'Z'),): np.float64(0.4), ((2, 'Y'),): (-0.2+0j),\n"
        " ((0, 'X'), (1, 'Y')): 3e-05, ((0, 'X'), (1, 'Z'), (2, 'Z')): 0.7}",
        "My model\n-1.5\n0.4 Z0  # a field\n-0.2 Y2\n3e-5 X0 Y1\n0.7 X0 Z1 Z2\n",
        "H = -1.5 + 0.4+0j * Z0 - 0.2+0j * Y2 + 3e-5 X0 Y1 + 0.7 X0 Z1 Z2",
        repr(OPERATOR),
        f"Hamiltonian: {OPERATOR}",
        str(OPERATOR.to_list()),
        str(OPERATOR.to_sparse_list()),
        json.dumps(TERMS, indent=2),
        json.dumps({"terms": [[label, [value, 0]] for label, value in TERMS.items()]}),
        json.dumps({"paulis": [{"label": k, "coeff": {"real": v}} for k, v in TERMS.items()]}),
        '{"": -1.5, "Z0": 0.1, "Z0": 0.3, "Y2": "(-0.2+0j)", "X0 Y1": 3e-5, "X0 Z1 Z2": 0.7}',
    ],
)
def test_each_spelling_gives_the_same_qubits(write, content):
    file = read_pauli(write(content))
    assert (file.terms, file.warnings) == (pytest.approx(TERMS), ())
    assert inspect(write(content)).exact_levels == pytest.approx(
        np.linalg.eigvalsh(OPERATOR.to_matrix())
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (repr(SparsePauliOp(["XZ"] * 1001)), "not printed"),
        (repr(OPERATOR)[:-30], "cut short"),
        ("SparsePauliOp(['XX', 'ZZ'], coeffs=[1.0])", "as many coefficients"),
        ("[('XX', 1),\n ('ZZ', print(1))]", "line 2: .* not 'print'"),
        ('{"XX": 1, "ZZ": NaN}', "finite"),
        ('{"XX": 1,\n"Z": 2}', "line 2: 'Z' has 1 qubits"),
        ('{"XX": 1, "constant": 2}', "'constant' is not a Pauli"),
        ("0.5 * X('a') + 1 * Z(0)", "numbered wire"),
        ("0.5 * X(0) + 1 * H(0)", "not 'H'"),
        ("0.5 * Z0 + 0.12\n34 * Z1", "line 2: a . or - is missing"),
        ("0.5 * X0\nX1", "line 2"),
        ("0.5 * Z0 +", "cut short"),
        ("0.5j * Z(0)", "not Hermitian"),
        ("1 * X(0) @ Z(0)", "twice"),
        ("(X(0) + Z(0)) @ (X(1) + Z(1))", "two sums"),
        ("1e99 * 1e99 * Z0", "limit"),
        ("1 * Z10000", "limit of 10,000"),
        ("(" * 500 + "1 * Z0", "nested"),
        ("[" * 500 + "'XX'", "nested"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(write, content, message):
    with pytest.raises(InputError, match=message):
        read_pauli(write(content))


def test_size_is_checked_before_anything_is_parsed(write, monkeypatch):
    monkeypatch.setattr(pauli, "MAX_PRINTED_CHARACTERS", 1000)
    monkeypatch.setattr(pauli, "MAX_TERMS", 1000)
    for content in ("1 * Z0 + ? " * 100, "1 XX\n" + "1 ?\n" * 1200):
        with pytest.raises(InputError, match="limit of 1,000"):
            read_pauli(write(content))


@pytest.mark.parametrize(
    "content", ["2\nZ2 phase\nI1 0 0 0\nY2 0 0 2.7\n", '{"seed": 1}', "[plan]"]
)
def test_other_files_are_not_taken_for_sums(content):
    assert not is_pauli_sum(content)


@given(st.dictionaries(st.text("IXYZ", min_size=4, max_size=4), st.floats(-1e9, 1e9), min_size=1))
def test_round_trips(write, terms):
    def spelled(term, factor, times):
        def factors(label):
            return times.join(factor.format(p, q) for q, p in enumerate(reversed(label)))

        return " + ".join(term.format(complex(v), factors(label)) for label, v in terms.items())

    listed = [(label, np.complex128(value)) for label, value in terms.items()]
    printed = [spelled("{} * ({})", "{}({})", " @ "), spelled("{}*{}", "{}{}", "*")]
    for content in (json.dumps(terms), str(listed), *printed):
        assert read_pauli(write(content)).terms == terms


PIECES = [*"()[]{},:*@+-\n ", "0.5", "1", "2j", "'XZ'", "'X'", "Z0", "X(1)", "SparsePauliOp"]


@given(st.sampled_from(["1 * Z0", "[('XX', 1), ", "{'XX': "]), st.lists(st.sampled_from(PIECES)))
def test_any_text_is_read_or_refused(write, opening, pieces):
    with contextlib.suppress(InputError):
        assert np.isfinite(list(read_pauli(write(opening + "".join(pieces))).terms.values())).all()


@pytest.mark.parametrize(
    "text",
    [
        "(-1.5,0) I0I1I2\n(0.25,0) Z0I1I2\n(2,-0) X0I1X2\n",
        "(-1.5, 0.0) * I0I1I2 + (0.25,1e-20) * Z0 - (-2,0) * X0X2",
    ],
)
def test_cudaq_pairs(write, text):
    assert read_pauli(write(text)).terms == {"III": -1.5, "IIZ": 0.25, "XIX": 2}
    with pytest.raises(InputError, match="not Hermitian"):
        read_pauli(write("(0,5) Z0I1"))
