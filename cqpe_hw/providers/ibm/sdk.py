"""The versions of IBM's SDK whose private names are known. Only real devices need those."""

from __future__ import annotations

from importlib import metadata

from cqpe_hw.errors import InputError

PACKAGE = "qiskit-ibm-runtime"
# The extra `ibm` in pyproject.toml states the same range.
TESTED = ((0, 51), (0, 52))
REMEDY = f'pip install "{PACKAGE}>=0.51,<0.53"'


def unusable(cause: str) -> InputError:
    return InputError(
        f"provider: {PACKAGE} {metadata.version(PACKAGE)} cannot be used for a real device "
        f"({cause}), so nothing more is sent; {REMEDY}"
    )


def version_notes() -> tuple[str, ...]:
    version = metadata.version(PACKAGE)
    if tuple(map(int, version.split(".")[:2])) in TESTED:
        return ()
    return (f"{PACKAGE} {version} has not been tested with this program; to be safe, {REMEDY}",)
