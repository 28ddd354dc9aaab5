"""What every section of a campaign file has in common."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError

from cqpe_hw.errors import InputError


class Section(BaseModel):
    """A frozen table that refuses unknown keys, and numbers that are not finite."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


Model = TypeVar("Model", bound=Section)


def validated(model: type[Model], data: Mapping[str, Any], where: str = "") -> Model:
    """Build a section, or raise `InputError` naming each bad key. `where` is its own key."""
    try:
        return model.model_validate(data)
    except ValidationError as failure:
        messages: dict[str, str] = {}
        # A union fails once for each member. That of the right type has the most to say.
        for error in sorted(failure.errors(), key=lambda one: one["type"].endswith("_type")):
            path, message = _explain(model, error)
            messages.setdefault(".".join(filter(None, [where, *path])), message)
        lines = (f"{key}: {message}" if key else message for key, message in messages.items())
        raise InputError("\n".join(lines)) from None


def subsections(model: type[Section]) -> dict[str, type[Section]]:
    return {
        name: kind
        for name, field in model.model_fields.items()
        for kind in (field.annotation, *get_args(field.annotation))
        if isinstance(kind, type) and not get_args(kind) and issubclass(kind, Section)
    }


def _explain(root: type[Section], error: Mapping[str, Any]) -> tuple[list[str], str]:
    model, path = root, []
    for part in map(str, error["loc"]):
        path.append(part)
        if part not in subsections(model):
            break
        model = subsections(model)[part]
    if error["type"] == "extra_forbidden":
        return path, _unknown(path[-1], model, root)
    if error["type"] == "value_error":
        return path, str(error["ctx"]["error"])
    if error["type"] == "missing":
        return path, "a value is missing"
    if error["type"] == "model_type":
        return path, f"should be a section, written [{'.'.join(path)}] with its keys below"
    message = error["msg"].replace("Input should", "should").replace("tuple", "list")
    return path, f"{message}, not {_short(error['input'])}"


def _unknown(key: str, model: type[Section], root: type[Section]) -> str:
    for name, section in {"": root, **subsections(root)}.items():
        if key in section.model_fields:
            return f"unknown key here; it belongs {f'in [{name}]' if name else 'at the top'}"
    nearest = difflib.get_close_matches(key.lower(), model.model_fields, n=1, cutoff=0)
    return f"unknown key; did you mean {nearest[0]!r}?" if nearest else "unknown key"


def _short(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
