"""Where the user's IBM account is, found without the SDK."""

from __future__ import annotations

import json
import os
from pathlib import Path


def accounts_file() -> Path:
    return Path.home() / ".qiskit" / "qiskit-ibm.json"


def has_account() -> bool:
    if os.environ.get("QISKIT_IBM_TOKEN"):
        return True
    try:
        return bool(json.loads(accounts_file().read_text(encoding="utf-8")))
    except (OSError, ValueError):
        return False
