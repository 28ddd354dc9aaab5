"""Sums of products on numbered qubits, as PennyLane, CUDA-Q and pyQuil print them."""

from __future__ import annotations

import re
from typing import NamedTuple

from cqpe_hw.formats.numbers import quote
from cqpe_hw.formats.pauli.terms import (
    MAX_DEPTH,
    NUMBER,
    PAIR,
    LineError,
    PauliTerm,
    label_of,
    numbered_factors,
    parse_coefficient,
)
from cqpe_hw.formats.pauli.tokens import Tokens

_CALLED = r"(?:(?:qml|qp)\.)?(?:(?:Pauli)?[XYZ]|Identity|I)\("
_NUMBERED = r"(?:[IXYZ]\d+)+\b"
_LISTED = r"\[(?:[ ]*[IXYZ]\d+)*[ ]*\]"
_TOKEN = (
    rf"(?P<number>(?:[+-][ ]*)?(?:{NUMBER}|{PAIR}))|(?P<called>{_CALLED}[^()\n]*\))"
    rf"|(?P<numbered>{_NUMBERED}|{_LISTED}|I\b)|(?P<word>\w+)"
)
_TELLTALE = re.compile(
    rf"(?<![\w.]){_CALLED}(?:wires=)?[\d\['\")]|[\d.)][ij]? ?\* ?{_NUMBERED}"
    rf"|^[-+( ]*{NUMBER}\)?(?: +{_NUMBERED})+ *(?:$|\+|- )"
    rf"|{PAIR}[ *]*{_NUMBERED}"
    rf"|^[-+ ]*{_NUMBERED}(?: ?[*+] ?| - |[ ](?=[IXYZ]))+{_NUMBERED}"
    rf"|{_LISTED} *[+-] *[-(\d.][^\[]*{_LISTED}",
    re.ASCII,
)
_WIRES = re.compile(r"(?:wires=)?\[?((?:\d{1,9}(?:, ?\d{1,9})*)?)\]?", re.ASCII)
_OPERATORS = ("called", "numbered")


class _Product(NamedTuple):
    line: int
    coefficient: complex
    factors: tuple[tuple[str, int], ...] = ()


def is_expression(line: str) -> bool:
    """Whether a line holds an operator that no table of terms would."""
    return bool(_TELLTALE.search(line[:1000].strip()))


def expression_terms(text: str) -> list[PauliTerm]:
    """The terms of the sum. Brackets may group them, but two sums are never multiplied out."""
    tokens = Tokens(_TOKEN, text)
    products = _sum(tokens, 0)
    if tokens.kind != "end":
        raise tokens.unexpected("+ or -")
    terms = []
    for line, coefficient, factors in products:
        try:
            terms.append(PauliTerm(line, label_of(factors), coefficient))
        except ValueError as error:
            raise LineError(line, error) from None
    return terms


def _sum(tokens: Tokens, depth: int) -> list[_Product]:
    if depth > MAX_DEPTH:
        raise LineError(tokens.line, f"brackets are nested beyond the limit of {MAX_DEPTH}")
    products = _product(tokens, depth)
    unsigned, shared = 0, False
    while tokens.kind == "number" or tokens.text in ("+", "-", "("):
        if tokens.text[0] not in "+-":
            if not tokens.starts_line:
                raise tokens.unexpected("+, - or *")
            unsigned = unsigned or tokens.line
        last = products[-1].line
        products += (more := _product(tokens, depth))
        shared |= more[0].line == last
    # With one term a line no sign is needed. Otherwise a wrapped line may have split a number.
    if unsigned and shared:
        raise LineError(unsigned, "a + or - is missing; if the line was wrapped, join it again")
    return products


def _product(tokens: Tokens, depth: int) -> list[_Product]:
    products = _factor(tokens, depth)
    while (
        tokens.skip("*")
        or tokens.skip("@")
        or (tokens.kind in _OPERATORS and not tokens.starts_line)
    ):
        others = _factor(tokens, depth)
        if len(products) > 1 and len(others) > 1:
            raise LineError(tokens.line, "two sums are multiplied; simplify before printing")
        products = [
            _Product(a.line, a.coefficient * b.coefficient, a.factors + b.factors)
            for a in products
            for b in others
        ]
        if len(products[0].factors) > 1000:
            raise LineError(tokens.line, "a product is above the limit of 1,000 operators")
    return products


def _factor(tokens: Tokens, depth: int) -> list[_Product]:
    sign = 1
    while tokens.text in ("+", "-"):
        sign *= -1 if tokens.take() == "-" else 1
    if tokens.skip("("):
        inner = _sum(tokens, depth + 1)
        if not tokens.skip(")"):
            raise tokens.unexpected("a closing bracket")
        return [one._replace(coefficient=-one.coefficient) for one in inner] if sign < 0 else inner
    line, kind = tokens.line, tokens.kind
    if kind not in ("number", *_OPERATORS):
        raise tokens.unexpected("a number, or an operator such as Z0 or Z(0)")
    text = tokens.take()
    try:
        if kind == "number":
            return [_Product(line, sign * _number(text))]
        return [_Product(line, sign, tuple(_called(text) if kind == "called" else _numbered(text)))]
    except ValueError as error:
        raise LineError(line, error) from None


def _number(text: str) -> complex:
    """A sign that stands apart, as in `- 0.5+0j`, belongs to the whole number."""
    text = re.sub(r", *([+-]?)(.*?) *\)", lambda part: f"{part[1] or '+'}{part[2]}j)", text)
    if text.endswith(")"):
        return parse_coefficient(text)
    return parse_coefficient(f"{text[0]}({text[1:]})" if text[:2] in ("- ", "+ ") else text)


def _numbered(text: str) -> list[tuple[str, int]]:
    return [] if text == "I" else numbered_factors(text.strip("[]"))


def _called(text: str) -> list[tuple[str, int]]:
    name, _, argument = text[:-1].partition("(")
    letter = "I" if name.endswith("Identity") else name[-1]
    match = _WIRES.fullmatch(argument)
    wires = re.findall(r"\d+", match[1]) if match else []
    if not match or (letter != "I" and len(wires) != 1):
        raise ValueError(f"{quote(text)} is not on one numbered wire; map the wires to 0, 1, ...")
    return [(letter, int(wire)) for wire in wires]
