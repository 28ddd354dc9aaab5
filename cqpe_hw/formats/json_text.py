"""JSON as programs write it and people paste it."""

from __future__ import annotations

import json
import re
from typing import Any

from cqpe_hw.errors import InputError

# No line of JSON starts so, since its strings hold no line break.
_REMARK = re.compile(r"^[ \t]*(?:#|//|```).*", re.MULTILINE)


def is_json(text: str) -> bool:
    return _REMARK.sub("", text).lstrip().startswith(("{", "["))


def parse_json(text: str, name: str) -> Any:
    """Lines of comment, and the backticks around pasted text, are skipped."""
    try:
        return json.loads(_REMARK.sub("", text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid JSON ({error}); is it damaged or cut short?") from None
