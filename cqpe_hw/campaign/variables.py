"""[variables], the {braces} in [hamiltonian] that use them, and ranges to scan them over."""

from __future__ import annotations

import keyword
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from cqpe_hw.campaign.arithmetic import FUNCTIONS, computed
from cqpe_hw.campaign.model import Campaign
from cqpe_hw.errors import InputError

COUPLINGS = ("coupling", "field", "anisotropy", "dimerization", "hopping", "interaction")
MAX_POINTS = 100_000
# Enough for any scan, and few enough that 0.1 + 0.2 names the same run as 0.3.
DIGITS = 12

_NAME = re.compile(r"(?<![\w.])[A-Za-z]\w*", re.ASCII)
# A whole field: "1{r}" would be glued into another number.
_FIELD = re.compile(r"(?<![^\s,;=])([+-]?)\{([^{}]*)\}(?![^\s,;])")
_NUMBER = r"\s*[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?\s*"
_RANGE = re.compile(rf"{_NUMBER}(?::{_NUMBER})+", re.ASCII)


def templates_in(hamiltonian: object) -> dict[str, str]:
    """The keys whose text has braces."""
    table = hamiltonian if isinstance(hamiltonian, dict) else {}
    found = {key: table.get(key) for key in ("atoms", *COUPLINGS)}
    return {k: v for k, v in found.items() if isinstance(v, str) and ("{" in v or "}" in v)}


def filled(templates: Mapping[str, str], variables: object) -> dict[str, Any]:
    """The value of each of these keys of [hamiltonian]."""
    numbers = _checked(variables)
    return {key: _fill(key, text, numbers) for key, text in templates.items()}


def check_used(keys: Iterable[str], templates: Mapping[str, str]) -> None:
    """Setting a variable that nothing uses would scan one point many times."""
    used = sorted({name for text in templates.values() for name in _names(text)} - {*FUNCTIONS})
    for key in keys:
        section, _, name = key.partition(".")
        if key in used and key not in Campaign.model_fields:
            raise InputError(f"{key}: a variable's key is variables.{key}")
        if section == "variables" and name and name not in used:
            others = f"; it uses {', '.join(used)}" if used else ""
            raise InputError(
                f"{key}: [hamiltonian] does not use this variable{others}. Write {{{name}}} in "
                f'atoms, or "{{{name}}}" as a coupling'
            )


def parse_range(key: str, text: str) -> list[float] | None:
    """The values of `first:last:count`, or None if the text is no range.

    They are whole numbers where the ends and the step are, as a number of sites must be.
    """
    if not _RANGE.fullmatch(text):
        return None
    parts = [part.strip() for part in text.split(":")]
    if len(parts) != 3 or not re.fullmatch(r"\d{1,6}", parts[2]):
        raise InputError(
            f"{key}: a range is FIRST:LAST:COUNT, such as 0.5:2.5:9, where the last number counts "
            f"the points and is no step; not {text!r}"
        )
    first, last, count = float(parts[0]), float(parts[1]), int(parts[2])
    if not 2 <= count <= MAX_POINTS or first == last or not math.isfinite(last - first):
        raise InputError(
            f"{key}: a range needs two different, finite ends and 2 to {MAX_POINTS:,} points, "
            f"not {text!r}"
        )
    step = (last - first) / (count - 1)
    if all(part.lstrip("+-").isdigit() for part in parts) and step.is_integer():
        return list(range(int(parts[0]), int(parts[1]) + (1 if step > 0 else -1), int(step)))
    places = DIGITS - math.ceil(math.log10(max(abs(first), abs(last))))
    return [round(first + step * index, places) + 0.0 for index in range(count)]


def unit_of(name: str, atoms: str, length: str) -> str:
    """`length` or "degrees", if that is plain from the variable's places in `atoms`."""
    turned = r"(?:sind|cosd)\([^()]*\)"
    units = set()
    for is_angle, text in _places(atoms):
        if re.fullmatch(rf"[+-]?{name}(?:/2)?(?:\*{turned})*", text):
            units.add("degrees" if is_angle else length)
        if re.search(rf"(?:sind|cosd)\({name}(?:/2)?\)", text):
            units.add("degrees")
    return units.pop() if len(units) == 1 else ""


def _places(atoms: str) -> Iterator[tuple[bool, str]]:
    """Each expression, and whether it is an angle of a Z-matrix."""
    packed = _FIELD.sub(lambda match: f"{{{''.join(match[2].split())}}}", atoms)
    for row in re.split(r"[;\n]", packed):
        fields = row.replace(",", " ").split()
        if "=" in row or len(fields) not in (3, 4, 5, 7):
            continue
        if len(fields) > 4 and any(fields[place].startswith("{") for place in (1, 3)):
            continue  # another layout, such as Cartesian with a flag
        for place, field in enumerate(fields):
            if field.startswith("{"):
                yield len(fields) > 4 and place > 2, field[1:-1]


def _names(text: str) -> Iterator[str]:
    for _, expression in _FIELD.findall(text):
        yield from _NAME.findall(expression)


def _checked(variables: object) -> dict[str, float]:
    if not isinstance(variables, dict):
        raise InputError("variables: should be a section, written [variables] with its keys below")
    for name, value in variables.items():
        if not _NAME.fullmatch(str(name)) or keyword.iskeyword(name) or name in FUNCTIONS:
            raise InputError(
                f"variables.{name}: this name is reserved, or is not a letter followed by "
                "letters, digits and _; choose another"
            )
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e300:
            several = isinstance(value, list) or (isinstance(value, str) and ":" in value)
            remedy = f"; scan it by `cqpe-hw sweep --vary variables.{name}=...`" if several else ""
            raise InputError(f"variables.{name}: should be one number, not {value!r:.60}{remedy}")
    return variables


def _fill(key: str, text: str, variables: Mapping[str, float]) -> str | float:
    def value(match: re.Match[str]) -> float:
        try:
            return computed(match[2], variables) * (-1 if match[1] == "-" else 1)
        except InputError as error:
            raise InputError(f"hamiltonian.{key}: {match[0]:.60}: {error}") from None

    if key in COUPLINGS:
        if match := _FIELD.fullmatch(text.strip()):
            return value(match)
        raise InputError(
            f'hamiltonian.{key}: give a number, or one pair of braces such as "{{2*J}}", '
            f"not {text!r:.60}"
        )
    result = _FIELD.sub(lambda match: repr(round(value(match), DIGITS) + 0.0), text)
    if stray := re.search(r"[^\s;]*[{}][^\s;]*", result):
        raise InputError(
            f"hamiltonian.{key}: braces must enclose a whole coordinate, as in {{r}} or {{2*r}}, "
            f"not {stray[0]!r:.60}"
        )
    return result
