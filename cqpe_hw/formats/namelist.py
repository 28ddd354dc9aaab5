"""The Fortran namelist at the top of an FCIDUMP file."""

from __future__ import annotations

import re
from dataclasses import dataclass

from cqpe_hw.errors import InputError
from cqpe_hw.formats.numbers import quote

_MAX_HEADER = 100_000
_START = re.compile(r"^[ \t\"]*[&$] ?FCI(DUMP)?\b", re.IGNORECASE | re.MULTILINE)
_OFF = re.compile(r"\.?f(alse)?\.?|no|[+-]?[0.]*+([ed][+-]?\d+)?", re.IGNORECASE)
_TOKEN = re.compile(
    r"""
    [!\#].*
    | (?P<end> [&$][ ]?END\b | [/&$] )
    | (?P<key> [A-Z]\w{0,40} ) (?: \([\d:, ]*\) )? \s* =
    | (?P<value> '[^'\n]*' | [^\s,;/&$!\#="]+ )
    """,
    re.IGNORECASE | re.VERBOSE | re.ASCII,
)


@dataclass(frozen=True)
class Namelist:
    """The values of each upper-case key, the file's name, and where the text after it begins."""

    name: str
    values: dict[str, list[str]]
    end: int

    def integer(self, key: str) -> int | None:
        """The key's one whole number, or None if the key is absent."""
        if key not in self.values:
            return None
        text = " ".join(dict.fromkeys(self.values[key]))
        match = re.fullmatch(r"(?:1\*)?([+-]?[0-9]{1,9})", text)
        if not match:
            raise InputError(f"{self.name}: {key} must be one whole number, not {quote(text)}")
        return int(match[1])

    def is_set(self, key: str) -> bool:
        """Whether any of the key's values is neither false nor 0."""
        return not all(map(_OFF.fullmatch, self._listed(key)))

    def integers(self, key: str) -> list[int]:
        """The whole numbers among the key's values, without their repeat counts."""
        return [int(one) for one in self._listed(key) if re.fullmatch("[+-]?[0-9]{1,9}", one)]

    def _listed(self, key: str) -> list[str]:
        return [value.split("*")[-1].strip("'") for value in self.values.get(key, ())]


def has_namelist(text: str) -> bool:
    """Whether the text opens as an FCIDUMP file does."""
    return _START.search(text, 0, _MAX_HEADER) is not None


def read_namelist(text: str, name: str) -> Namelist:
    """Read from &FCI or $FCI to /, &END or $END. Commas are optional, and case is ignored."""
    start = _START.search(text, 0, _MAX_HEADER)
    if start is None:
        raise InputError(f"{name}: no &FCI header, so this is not an FCIDUMP file")
    values: dict[str, list[str]] = {}
    current: list[str] = []
    for token in _TOKEN.finditer(text, start.end(), start.end() + _MAX_HEADER):
        if token["end"]:
            return Namelist(name, values, token.end())
        if token["key"]:
            current = values.setdefault(token["key"].upper(), [])
        elif token["value"]:
            current.append(token["value"])
    raise InputError(f"{name}: the header does not end with / or &END; is the file cut short?")
