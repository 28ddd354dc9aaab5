"""Sums as JSON or Python data: Qiskit's `repr` and lists, and mappings. Nothing is evaluated."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from cqpe_hw.formats.pauli.terms import (
    MAX_DEPTH,
    NUMBER,
    LineError,
    PauliTerm,
    label_of,
    numbered_factors,
    parse_coefficient,
)
from cqpe_hw.formats.pauli.tokens import Tokens

_TOKEN = (
    rf"(?P<number>[+-]?{NUMBER})|(?P<string>'[^'\n]*'|\"[^\"\n]*\")"
    r"|(?P<gap>\.\.\.)|(?P<name>[A-Za-z_][\w.]*)"
)
_OPENING = re.compile(r"""SparsePauliOp[.(]|\{\s*["'(]|\[\s*[\[({]""")
_LABEL = re.compile(r"""["'](?:[IXYZ]+|(?:[IXYZ]\d+ ?)+)["']""")
_CLOSING = {"[": "]", "(": ")", "{": "}"}
# NumPy 2 prints the type of each number.
_WRAPPERS = re.compile(r"(?:(?:np|numpy)\.)?(?:(?:complex|float|int)\d*|array|str_)")
_LISTS = ("SparsePauliOp.from_list", "SparsePauliOp.from_sparse_list")
_LABEL_KEYS = ("label", "pauli", "pauli_string", "term")
_COEFFICIENT_KEYS = ("coeff", "coefficient", "coef", "weight")
_EXAMPLE = 'expected a Pauli label with its coefficient, such as ("XZI", 0.5) or "XZI": 0.5'


class _Group(NamedTuple):
    """Bracketed values. Those of a mapping are pairs, and a repeated key is kept."""

    line: int
    items: list[Any]
    is_mapping: bool = False


def is_literal(text: str) -> bool:
    """Whether a text opens as data, and holds a Pauli label."""
    return bool(_OPENING.match(text) and _LABEL.search(text))


def literal_terms(text: str) -> Iterator[PauliTerm]:
    """The terms of a mapping, a list of pairs or triples, or a `SparsePauliOp`."""
    tokens = Tokens(_TOKEN, text)
    value = _value(tokens, 0)
    if tokens.kind != "end":
        raise tokens.unexpected("the end of the file")
    if (fields := _fields(value)).keys() in ({"paulis"}, {"terms"}, {"hamiltonian"}):
        (value,) = fields.values()
    if not isinstance(value, _Group):
        raise LineError(tokens.line, _EXAMPLE)
    for item in value.items:
        line = item.line if isinstance(item, _Group) else value.line
        try:
            yield _term(line, item)
        except ValueError as error:
            raise LineError(line, error) from None


def _value(tokens: Tokens, depth: int) -> Any:
    line = tokens.line
    if depth > MAX_DEPTH:
        raise LineError(line, f"brackets are nested beyond the limit of {MAX_DEPTH}")
    if tokens.kind == "string":
        return tokens.take()[1:-1]
    if tokens.kind == "number":
        try:
            return parse_coefficient(tokens.take())
        except ValueError as error:
            raise LineError(line, error) from None
    if tokens.kind == "gap":
        raise LineError(line, "'...' stands for terms that were not printed; print to_list()")
    if tokens.kind == "name":
        return _call(tokens, depth)
    if tokens.text not in _CLOSING:
        raise tokens.unexpected("a label, a number or a bracket")
    bracket, items = tokens.text, _items(tokens, depth)
    if bracket == "(" and len(items) == 1 and isinstance(items[0], complex):
        return items[0]
    return _Group(line, items, bracket == "{")


def _items(tokens: Tokens, depth: int) -> list[Any]:
    closing, items = _CLOSING[tokens.take()], []
    while not tokens.skip(closing):
        line = tokens.line
        if tokens.text in ("data", "coeffs"):
            tokens.take()
            tokens.skip("=")
        item = _value(tokens, depth + 1)
        if closing == "}":
            if not tokens.skip(":"):
                raise tokens.unexpected("a colon")
            item = _Group(line, [item, _value(tokens, depth + 1)])
        items.append(item)
        if not tokens.skip(",") and tokens.text != closing:
            raise tokens.unexpected(f"a comma or {closing}")
    return items


def _call(tokens: Tokens, depth: int) -> Any:
    line, name = tokens.line, tokens.text
    if not (name in ("SparsePauliOp", *_LISTS) or _WRAPPERS.fullmatch(name)):
        raise tokens.unexpected("a label or a finite number")
    tokens.take()
    if tokens.text != "(":
        raise tokens.unexpected("a bracket")
    match name == "SparsePauliOp", _items(tokens, depth):
        case False, [value]:
            return value
        case True, [_Group(items=labels), _Group(items=values)] if len(labels) == len(values):
            return _Group(line, [_Group(line, [*one]) for one in zip(labels, values, strict=True)])
        case True, _:
            raise LineError(line, "SparsePauliOp needs a list of labels and as many coefficients")
    raise LineError(line, f"{name} takes one value here")


def _fields(value: Any) -> dict[str, Any]:
    """A small mapping by its keys, and nothing for any other value."""
    if not (isinstance(value, _Group) and value.is_mapping and len(value.items) < 4):
        return {}
    fields = {key: item for key, item in (p.items for p in value.items) if isinstance(key, str)}
    return fields if len(fields) == len(value.items) else {}


def _term(line: int, item: Any) -> PauliTerm:
    parts = item.items if isinstance(item, _Group) else []
    if fields := _fields(item):
        parts = [fields[key] for key in (*_LABEL_KEYS, *_COEFFICIENT_KEYS) if key in fields]
        parts = parts if len(parts) == len(fields) == 2 else []
    match parts:
        case [str(label), value] | [complex() as value, str(label)]:
            if re.fullmatch("[IXYZ]+", label):
                return PauliTerm(line, label, _number(value), whole=True)
            factors = numbered_factors(label.strip("[]"))
        case [str(letters), _Group(items=qubits), value] if len(letters) == len(qubits):
            factors = [_factor(*pair) for pair in zip(qubits, letters, strict=True)]
        case [_Group(items=pairs), value] if all(_is_pair(pair) for pair in pairs):
            factors = [_factor(*pair.items) for pair in pairs]
        case _:
            raise ValueError(_EXAMPLE)
    return PauliTerm(line, label_of(factors), _number(value))


def _is_pair(value: Any) -> bool:
    return isinstance(value, _Group) and len(value.items) == 2


def _factor(qubit: Any, letter: Any) -> tuple[str, int]:
    if letter not in ("I", "X", "Y", "Z") or not isinstance(qubit, complex):
        raise ValueError("expected one of I, X, Y and Z with the number of its qubit")
    if qubit != int(qubit.real):
        raise ValueError("the number of a qubit must be whole")
    return letter, int(qubit.real)


def _number(value: Any) -> complex:
    """JSON has no complex numbers, so they come as text, as a pair, or by their parts' names."""
    if (fields := _fields(value)).keys() in ({"real"}, {"real", "imag"}):
        value = _Group(0, [fields["real"], fields.get("imag", 0j)])
    match value:
        case complex():
            return value
        case str() if re.search(r"\d", value):
            return parse_coefficient(value)
        case _Group(items=[complex() as real, complex() as imag]):
            return real + 1j * imag
    raise ValueError("a coefficient is not a number, nor a real and an imaginary part")
