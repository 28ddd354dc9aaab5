"""What the heading of a column of samples means."""

from __future__ import annotations

import re
from dataclasses import dataclass

from cqpe_hw.formats.numbers import quote
from cqpe_hw.formats.samples.units import TIME_UNITS, time_unit

# An export repeats each of these in a column, under a name that no user's own column has.
SETTINGS = {
    "center": "window_center",
    "time_step": "window_time_step",
    "unit": "unit_is_hartree",
    "circuit_shift": "circuit_shift",
    "verified": "circuit_verified",
}
# Earlier exports gave them as headings with no cells, such as `center=-7.5`.
_SETTING = re.compile(r"(center|time.step|circuit.shift|unit|verified) ?= ?(\S*)", re.IGNORECASE)
VARIANCES = ("circuit_real_variance", "circuit_imag_variance")
CALIBRATION = re.compile(r"calibration_\d{1,4}_(real|imag)")

_PLAIN = {name: name for name in ("time", "real", "imag", "shots", "series", *VARIANCES)}
_PLAIN |= {name: name for name in SETTINGS.values()}
_PLAIN |= {"t": "time", "times": "time", "re": "real", "im": "imag", "imaginary": "imag"}
_TIME = {"t", "time", "times", "tau", "\u03c4"}
_PARTS = {"real": {"re", "real", "rez"}, "imag": {"im", "imag", "imaginary", "imz"}}
_KINDS = {
    "shots": {"shots", "shot", "nshots", "numshots", "repetitions"},
    "variance": {"var", "variance"},
    "error": {"err", "error", "errors", "sigma", "\u03c3", "std", "stderr", "stdev", "stddev", "sd"}
    | {"se", "sem", "unc", "uncertainty", "deviation", "yerr", "d", "dz", "delta"},
}
# Words that may stand beside a kind without changing it.
_FILLERS = {"n", "num", "number", "of", "count", "per", "circuit", "part", "standard", "stat"}
_FILLERS |= {"z", "c", "g", "t", "bar", "dev", "signal", "value", "mean", "evolution", "k"}
_NOT_MEASURED = {"exact", "fit", "fitted", "ideal", "theory", "model", "ref", "reference", "true"}
_NOT_MEASURED |= {"residual", "time", "abs", "rel", "relative"}


@dataclass(frozen=True)
class Header:
    """The position of each column that is understood, by its role, and the unit of the times."""

    names: tuple[str, ...]
    positions: dict[str, int]
    time_unit: str = ""
    clash: str = ""

    @property
    def settings(self) -> dict[str, str]:
        matches = map(_SETTING.fullmatch, self.names)
        return {
            re.sub(r"\W", "_", match[1].lower()): match[2].lower() for match in matches if match
        }

    @property
    def width(self) -> int:
        """How many cells a row has."""
        return 1 + max(at for at, name in enumerate(self.names) if _is_column(name))

    @property
    def ignored(self) -> list[str]:
        used = set(self.positions.values())
        return [
            name for place, name in enumerate(self.names) if _is_column(name) and place not in used
        ]


def read_header(cells: list[str]) -> Header:
    """Give each role to one column. A plain name, such as `real`, outranks `real_raw`."""
    names = tuple(cell.strip("'") for cell in cells)
    plain: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        key = name.lower().replace(" ", "_")
        if key in _PLAIN or CALIBRATION.fullmatch(key):
            plain.setdefault(_PLAIN.get(key, key), []).append(place)
        elif _is_column(name) and (role := _role(name)):
            loose.setdefault(role, []).append(place)
    found = loose | plain
    clashes = [
        f"two columns give {role.replace('_', ' ')}, {quote(names[places[0]])} and "
        f"{quote(names[places[1]])}; keep one"
        for role, places in found.items()
        # Beside the shots, columns of errors are not needed, so unclear ones are left out.
        if len(places) > 1 and (role in plain or "shots" not in found or role in ("time", *_PARTS))
    ]
    positions = {role: at[0] for role, at in found.items() if len(at) == 1 or clashes}
    unit = _time_unit(names[positions["time"]]) if "time" in positions else ""
    return Header(names, positions, unit, clashes[0] if clashes else "")


def _is_column(name: str) -> bool:
    return bool(name) and not _SETTING.fullmatch(name)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:100]).lower().replace("a.u", "au")
    return re.findall(r"[^\W\d_]+", spaced)


def _role(name: str) -> str | None:
    outside = set(_words(re.split(r"[(\[/]", name)[0]))
    if outside & _TIME and outside <= _TIME | TIME_UNITS | {"evolution", "real", "k", "in"}:
        return "time" if outside != {"real", "t"} else "real"
    words = set(_words(name))
    parts = [part for part, spellings in _PARTS.items() if words & spellings]
    kinds = [kind for kind, spellings in _KINDS.items() if words & spellings]
    if len(parts) > 1 or words & _NOT_MEASURED:
        return None
    if not kinds:
        return parts[0] if parts else None
    if parts:
        return f"{parts[0]}_{kinds[0]}"
    rest = words - _KINDS[kinds[0]] - _FILLERS
    return None if rest or words <= {"d", "delta", "t"} else kinds[0]


def _time_unit(name: str) -> str:
    """The unit in brackets or after a stroke, as in `t/fs`, or a known one among the words."""
    if (found := re.search(r"[(\[/](.*)", name[:100])) and _words(found[1]) not in (["k"], ["t"]):
        return time_unit(found[1])
    words = [word for word in _words(name) if word not in {*_TIME, "evolution", "real", "k", "in"}]
    return words[0] if len(words) == 1 and words[0] in TIME_UNITS else ""
