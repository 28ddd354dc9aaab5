"""What every spelling of a Pauli sum comes down to."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import NamedTuple

from cqpe_hw.bounds import MAX_COUNTED_QUBITS
from cqpe_hw.formats.numbers import parse_number, quote

MAX_TERMS = 2_000_000
MAX_LETTERS = 10**9  # terms x qubits
MAX_COEFFICIENT = 1e100
MAX_DEPTH = 20

_REAL = r"(?:\d++\.?+\d*+|\.\d++)(?:[eEdD][+-]?\d++)?+"
# A complex number is one token, so that `0.5+0j * Z0` is not read as a constant and a term.
NUMBER = rf"{_REAL}(?:[ ]*[+-][ ]*{_REAL}[ij]|[ij])?"
# As C++, and so some versions of CUDA-Q, print one: (real,imag).
PAIR = rf"\([ ]*[+-]?{_REAL}[ ]*,[ ]*[+-]?{_REAL}[ ]*\)"
_COMPLEX = re.compile(r"(.*[^edq+-](?=[+-]))?(.+)[ij]", re.IGNORECASE)


class PauliTerm(NamedTuple):
    """A label in Qiskit's order. One that is `whole` spans the register, and so gives its size."""

    line: int
    label: str
    coefficient: complex
    whole: bool = False


class LineError(ValueError):
    """A fault on one line of the file."""

    def __init__(self, line: int, cause: object) -> None:
        super().__init__(f"line {line}: {cause}")


def label_of(factors: Iterable[tuple[str, int]]) -> str:
    """The label, up to the highest qubit named, of Pauli operators on numbered qubits."""
    letters: dict[int, str] = {}
    for letter, qubit in factors:
        if not 0 <= qubit < MAX_COUNTED_QUBITS:
            raise ValueError(
                f"qubit {qubit} is beyond the limit of {MAX_COUNTED_QUBITS:,} qubits, "
                "counted from 0"
            )
        if letters.get(qubit, "I") == "I":
            letters[qubit] = letter
        elif letter != "I":
            raise ValueError(f"qubit {qubit} appears twice; multiply its operators out")
    label = bytearray(b"I" * (max(letters, default=0) + 1))
    for qubit, letter in letters.items():
        label[-1 - qubit] = ord(letter)
    return label.decode()


def numbered_factors(text: str) -> list[tuple[str, int]]:
    """The operators of `X2 Z1` or `X2Z1`."""
    factors = []
    for word in text.replace(",", " ").replace("*", " ").split():
        if not re.fullmatch(r"(?:[IXYZ]\d{1,9})+", word, re.ASCII):
            raise ValueError(f"{quote(word)} is not a Pauli operator and a qubit, such as X2")
        factors += [(letter, int(qubit)) for letter, qubit in re.findall(r"(\D)(\d+)", word)]
    return factors


def parse_coefficient(text: str, decimal_comma: bool = False) -> complex:
    """Read `0.5`, `- 0.5`, `+ -0.5`, `(0.5+0j)`, or a bare sign."""
    if len(text) > 1000:
        raise ValueError(f"{quote(text)} is too long for a number")
    text = re.sub(r" *([-+()]) *", r"\1", text)
    sign = 1
    if re.match(r"[+-]([(+-]|$)", text):
        sign, text = (-1 if text[0] == "-" else 1), text[1:]
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1] or "()"
    match = _COMPLEX.fullmatch(text)
    parts = (match[1] or "0", match[2]) if match else (text or "1", "0")
    real, imag = (parse_number(part, decimal_comma=decimal_comma) for part in parts)
    if max(abs(real), abs(imag)) > MAX_COEFFICIENT:
        raise ValueError(f"{quote(text)} is above the limit of {MAX_COEFFICIENT:g}")
    return sign * complex(real, imag)
