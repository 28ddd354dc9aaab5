"""From text to lines, and from a line to its cells."""

from __future__ import annotations

import csv
import re

_QUOTED = re.compile(
    # A lone quote before a line of numbers is a ditto mark.
    r'^#.*|(?<![^,;\t|\n]) ?"(?!\n[-\d.])(?:[^"]|"")*+"(?= *(?:[,;\t|]|$))',
    re.MULTILINE,
)
_NUMBERS = re.compile(r"\0[-\d.eE+]+[,;\t|] ?[-\d.eE+]+[,;\t|]")
# As spreadsheets write them in any language: #DIV/0!, #NAME?, #N/A, #WERT!, or ###.
_ERROR = re.compile(r"#[^\s!?]+[!?]|#(N/?[ADBV]|GETTING_DATA|ERROR)", re.IGNORECASE)
_MAYBE_ERROR = re.compile(r"#+|#[^a-z\s]*[A-Z][^a-z\s]*")


def split_lines(text: str) -> tuple[list[str], list[str]]:
    """The lines and any notes. A row with breaks in quoted cells is joined on its first line."""
    if '"' not in text:
        return text.split("\n"), []
    lines: list[str] = []
    notes: list[str] = []
    for row in _QUOTED.sub(lambda cell: cell[0].replace("\n", "\0"), text).split("\n"):
        if not notes and _NUMBERS.search(row):
            notes.append(
                f"The quoted cell on line {len(lines) + 1} runs over lines that look like samples, "
                "which were not used; if they are, remove the quotes."
            )
        lines += [row.replace("\0", " "), *[""] * row.count("\0")]
    return lines, notes


def split_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split()]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def with_units(words: list[str]) -> list[str]:
    """Between blanks, `time (fs)` is one heading."""
    cells: list[str] = []
    for word in words:
        if cells and word.startswith(("(", "[")):
            cells[-1] += word
        else:
            cells.append(word)
    return cells


def is_comment(line: str, cells: list[str], measured: list[int]) -> bool:
    """Whether a line is a remark, and not a row that opens with a spreadsheet's error.

    `measured` has the places of the cells that a row fills with numbers.
    """
    if not line.lstrip(' \t"').startswith(("#", "```")):
        return False
    first = cells[0][:40]
    if _ERROR.fullmatch(first):
        return False
    if len(cells) > 1 and _MAYBE_ERROR.fullmatch(first):
        others = cells[1:] if first == "#" else [cells[at] for at in measured if at < len(cells)]
        return not all(re.search(r"\d|^#|^$", cell) for cell in others)
    return True
