"""Campaigns as TOML text."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from cqpe_hw.campaign.loading import FILE_KEYS, templates_of
from cqpe_hw.campaign.model import Campaign


def campaign_text(campaign: Campaign) -> str:
    """The campaign without its defaults, naming each input file without its folder."""
    data = campaign.model_dump(mode="json", exclude_defaults=True)
    if templates := templates_of(campaign):
        data["hamiltonian"] |= templates
    else:
        data.pop("variables", None)
    for section, key in FILE_KEYS:
        if key in data.get(section, {}):
            data[section][key] = Path(data[section][key]).name
    lines = [f"name = {toml_value(campaign.name)}", f"seed = {campaign.seed}"]
    for name, table in data.items():
        if isinstance(table, dict):
            lines += [
                "",
                f"[{name}]",
                *(f"{key} = {toml_value(value)}" for key, value in table.items()),
            ]
    return "\n".join(lines) + "\n"


def toml_value(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{toml_value(key)} = {toml_value(item)}" for key, item in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    # JSON's scalars are TOML's too, but for this one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
