"""Campaigns from TOML files and from `section.key=value` overrides."""

from __future__ import annotations

import copy
import hashlib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from cqpe_hw.bounds import MAX_FCIDUMP_BYTES
from cqpe_hw.campaign.model import Campaign
from cqpe_hw.campaign.section import validated
from cqpe_hw.campaign.spectrum import is_operator_path
from cqpe_hw.campaign.variables import check_used, filled, parse_range, templates_in
from cqpe_hw.errors import InputError
from cqpe_hw.formats.geometry import geometry_kind, linked_file
from cqpe_hw.formats.namelist import has_namelist
from cqpe_hw.formats.operators import file_digest, operator_kind
from cqpe_hw.formats.text import read_text

FILE_KEYS = (
    ("hamiltonian", "geometry"),
    ("hamiltonian", "xyz"),
    ("hamiltonian", "basis_file"),
    ("hamiltonian", "fcidump"),
    ("hamiltonian", "pauli"),
    ("hamiltonian", "operator"),
    ("state", "qasm"),
    ("spectrum", "operator"),
)
# The keys of an identity that hold a hash of an input.
HASHED_KEYS = ("problem", *(".".join(key) for key in FILE_KEYS))
# Text even where it looks like a number, as in `--set name=2024`.
_TEXT_KEYS = (
    "name",
    "provider.name",
    "provider.device",
    "hamiltonian.basis",
    "hamiltonian.dataset",
)
_BASIS_PATH = re.compile(r"[/\\]|\.[A-Za-z]\w*$")
_CAMPAIGN_LINE = re.compile(
    rf"""^[ \t]*(\[[ \t]*)?["']?({"|".join(Campaign.model_fields)})["']?[ \t]*[\].=]""",
    re.MULTILINE,
)
_TOML_LINE = re.compile(r"^[ \t]*(\[[ \t]*[a-z]|[\w.]+[ \t]*=)", re.MULTILINE)
_HEAD = 20_000
MAX_DEPTH = 20
# The parser's time and memory grow as the square of a key's parts.
_DEEP_KEY = re.compile(
    rf"""(?:^|[{{,])[ \t]*+\[{{0,2}}[ \t]*+"""
    rf"""(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{5 * MAX_DEPTH}}}""",
    re.MULTILINE,
)
_TOO_DEEP = f"nested beyond the limit of {MAX_DEPTH} levels; a key is written section.key"

CampaignSource = Campaign | Mapping[str, Any] | str | os.PathLike[str]


def load_campaign(
    source: CampaignSource, *, overrides: Mapping[str, Any] | None = None
) -> Campaign:
    """Read a campaign from a TOML file, a mapping of the same shape, or another campaign.

    Args:
        source: The campaign. Paths in a file are relative to that file.
        overrides: Values by dotted key, such as `{"plan.precision": 1e-4}`.

    Returns:
        The campaign, with its variables filled in and its paths made absolute.

    Raises:
        InputError: The file cannot be read, or a key or a value is wrong.
    """
    folder = Path()
    if isinstance(source, Campaign):
        data = source.model_dump(mode="json", exclude_none=True, exclude_unset=True)
        if templates := templates_of(source):
            data["hamiltonian"] |= templates
    elif isinstance(source, Mapping):
        _check_depth(source)
        data = copy.deepcopy(dict(source))
    else:
        data, folder = {"name": Path(source).stem} | _read_table(Path(source)), Path(source).parent
    with naming(source):
        _override(data, overrides or {})
        _check_depth(data)
        templates = templates_in(data.get("hamiltonian"))
        check_used(overrides or {}, templates)
        if values := filled(templates, data.get("variables", {})):
            data["hamiltonian"] |= values
        _move_basis_path(data.get("hamiltonian"))
        for section, key in FILE_KEYS:
            table = data.get(section)
            if isinstance(table, dict) and _is_path(section, table.get(key)):
                table[key] = os.path.abspath(folder / os.path.expanduser(table[key]))
        campaign = validated(Campaign, data)
    campaign._templates = templates
    return campaign


def templates_of(campaign: Campaign) -> dict[str, str]:
    """The keys of [hamiltonian] that had braces, as written, unless a copy has changed them."""
    values = filled(campaign._templates, campaign.variables)
    return {
        key: text
        for key, text in campaign._templates.items()
        if getattr(campaign.hamiltonian, key, None) == values[key]
    }


def _is_path(section: str, value: object) -> bool:
    """The key of a spectrum's file may also hold the name of an operator."""
    if not isinstance(value, str) or not value:
        return False
    return section != "spectrum" or is_operator_path(value)


@contextmanager
def naming(source: CampaignSource) -> Iterator[None]:
    """Put the campaign file's name before the input errors raised inside."""
    try:
        yield
    except InputError as error:
        if isinstance(source, Campaign | Mapping) or str(error).startswith(f"{source}:"):
            raise
        raise InputError(f"{source}: {error}") from None


def parse_assignment(text: str) -> tuple[str, Any]:
    """Split `section.key=value`. The value is TOML, or else bare text."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(f"{text!r:.100} is not of the form section.key=value")
    return key, parse_value(key, value)


def parse_values(text: str) -> tuple[str, list[Any]]:
    """Split `section.key=A,B,C` at the commas that are outside brackets and quotes.

    An item `first:last:count` stands for that many evenly spaced numbers.
    """
    key, equals, rest = (part.strip() for part in text.partition("="))
    if not key or not equals:
        raise InputError(f"{text!r} is not of the form section.key=A,B,C")
    items, depth = [""], 0
    for token in re.findall(r""" "[^"]*" | '[^']*' | . """, rest, re.VERBOSE | re.DOTALL):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and depth == 0:
            items.append("")
        else:
            items[-1] += token
    values = []
    for item in filter(None, map(str.strip, items)):
        numbers = None if key in _TEXT_KEYS else parse_range(key, item)
        values += numbers or [parse_value(key, item)]
    return key, values


def parse_value(key: str, text: str) -> Any:
    if key.count(".") >= MAX_DEPTH or _DEEP_KEY.search(text):
        raise InputError(f"{key:.60}: {_TOO_DEEP}")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except RecursionError:
        raise InputError(f"{key:.60}: {_TOO_DEEP}") from None
    except ValueError:
        try:
            return text if key in _TEXT_KEYS else float(text)  # TOML has no ".5"
        except ValueError:
            return text
    _check_depth({key: value})
    table = key == "hamiltonian.basis" and isinstance(value, dict)
    return text if key in _TEXT_KEYS and not (table or isinstance(value, str)) else value


def identity(campaign: Campaign) -> dict[str, Any]:
    """All that determines a run's result, by dotted key. An input file counts by its text.

    Defaults are left out, so that a key added in a later version changes no identity.
    Variables count through the values that they gave.
    """
    unimportant = {"name", "budget", "variables", "forecast", "machine"}
    data = campaign.model_dump(mode="json", exclude=unimportant, exclude_defaults=True)
    flat = {"seed": data.pop("seed", 0)}
    for section, table in data.items():
        flat |= {f"{section}.{key}": value for key, value in table.items()}
    if flat.get("provider.name") == "local":
        del flat["provider.name"]
    return flat | {key: f"a file of hash {text}" for key, text in input_digests(campaign).items()}


def input_digests(campaign: Campaign) -> dict[str, str]:
    digests = {}
    for section, key in FILE_KEYS:
        path = getattr(getattr(campaign, section), key, "")
        if (section, key) == ("hamiltonian", "operator") and path:
            digests[f"{section}.{key}"] = file_digest(path)[:16]
        elif _is_path(section, path):
            linked = linked_file(path) if key in ("geometry", "xyz") else None
            limit = MAX_FCIDUMP_BYTES if key == "fcidump" else None
            text = "".join(read_text(one, limit=limit) for one in (path, linked) if one)
            digests[f"{section}.{key}"] = hashlib.sha256(text.encode(errors="replace")).hexdigest()[
                :16
            ]
    return digests


def _move_basis_path(table: object) -> None:
    """Take `basis = "mine.nw"` as `basis_file`. No name in the library looks like a path."""
    if not isinstance(table, dict) or "basis_file" in table:
        return
    if isinstance(table.get("basis"), str) and _BASIS_PATH.search(table["basis"]):
        table["basis_file"] = table.pop("basis")


def _check_depth(data: Mapping[str, Any]) -> None:
    """Refuse what no campaign needs, before anything walks it by recursion."""
    level = [(str(key), value) for key, value in data.items()]
    for depth in range(MAX_DEPTH):
        inner: dict[int, tuple[str, Any]] = {}  # by identity, since a list may hold itself
        for name, value in level:
            if isinstance(value, Mapping):
                inner |= {id(v): (name if depth else f"{name}.{k}", v) for k, v in value.items()}
            elif isinstance(value, list | tuple):
                inner |= {id(item): (name, item) for item in value}
        level = list(inner.values())
    if level:
        raise InputError(f"{level[0][0]:.60}: {_TOO_DEEP}")


def _read_table(path: Path) -> dict[str, Any]:
    text = read_text(path)
    if deep := _DEEP_KEY.search(text):
        line = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"{path}, line {line}: a key is {_TOO_DEEP}")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: not a campaign file: its lists nest too deeply") from None
    except ValueError as error:
        _refuse_other_kinds(path, text[:_HEAD])
        raise InputError(f"{path}: not valid TOML: {error}.{_hint(text, str(error))}") from None


def _refuse_other_kinds(path: Path, text: str) -> None:
    """Speak of TOML only where the file was meant to be a campaign."""
    if _CAMPAIGN_LINE.search(text):
        return
    is_data = path.suffix.lower() != ".toml" and operator_kind(path) in ("fermions", "symmer")
    if is_data or has_namelist(text) or geometry_kind(text, path.name):
        raise InputError(
            f"{path}: this looks like a molecule, not a campaign; `cqpe-hw init --from FILE` "
            "writes a campaign for it"
        ) from None
    if path.suffix.lower() != ".toml" or not _TOML_LINE.search(text):
        raise InputError(
            f"{path}: not a campaign, which has a [hamiltonian] section. `cqpe-hw inspect` and "
            "`cqpe-hw init --from` also take a geometry (XYZ, Z-matrix, Gaussian, ORCA, MOL, SDF, "
            "PDB, QCSchema), an FCIDUMP or a Pauli sum, a fermion operator or HDF5, and "
            "`cqpe-hw analyze` takes samples"
        ) from None


def _hint(text: str, error: str) -> str:
    number = error.rpartition("line ")[2].partition(",")[0]
    line = text.split("\n")[int(number) - 1] if number.isdigit() else ""
    if any(quote in line for quote in "\u201c\u201d\u2018\u2019"):
        return ' Use straight quotes ("), not curly ones.'
    if "\u00a0" in line:
        return " The line holds a no-break space, as pasted text may; retype its spaces."
    if line.lstrip().startswith("```"):
        return " Remove the lines of backticks that came with the pasted text."
    if re.search(r"=\s*-?\{[^=]*\}", line):
        return ' Put braces in quotes, as in "{U}".'
    if "\\" in line:
        return " Write paths with / or in single quotes."
    return " Text needs quotes, and a decimal number needs a point, as in 0.5."


def _override(data: dict[str, Any], overrides: Mapping[str, Any]) -> None:
    provider = data.get("provider")
    name = overrides.get("provider.name")
    if name and isinstance(provider, dict) and provider.get("name", name) != name:
        # The file's device and options were another provider's.
        data["provider"] = {}
    for key, value in overrides.items():
        *sections, last = key.split(".")
        table = data
        for section in sections:
            table = table.setdefault(section, {})
            if not isinstance(table, dict):
                raise InputError(f"{key}: {section} is a value, not a section")
        table[last] = value
