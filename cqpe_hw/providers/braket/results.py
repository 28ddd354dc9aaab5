"""Counts from a task's files in S3.

The SDK's own reader takes a program set's files with other credentials than the session's, and
can miscount shots that it rebuilds from probabilities.
"""

from __future__ import annotations

import posixpath
from collections.abc import Callable, Mapping
from typing import Any

from cqpe_hw.circuits.readout import Counts
from cqpe_hw.errors import RunError

Record = Mapping[str, Any]
# Gives the JSON object at a bucket and key, or None for one that is rightly absent.
Reader = Callable[[str, str], Record | None]

RESULTS = "results.json"


def task_counts(task: Record, read: Reader, ancilla: int | None) -> list[Counts | None]:
    """The counts of each circuit in order, with None for one that failed; empty if all did."""
    bucket, folder = task["outputS3Bucket"], task["outputS3Directory"]
    top = read(bucket, posixpath.join(folder, RESULTS))
    if top is None:
        return []
    if "programResults" not in top:
        return [_counts(top, task.get("numSuccessfulShots") or task["shots"], ancilla)]
    bucket, folder = top.get("s3Location") or (bucket, folder)
    shots = task["shots"] // len(top["programResults"])
    executables = (_executable(entry, bucket, folder, read) for entry in top["programResults"])
    return [_counts(executable or {}, shots, ancilla) for executable in executables]


def _executable(program: Record | str, bucket: str, folder: str, read: Reader) -> Record | None:
    """The one result of a program. Each level is either in place or the path of a file."""
    if isinstance(program, str):
        key = posixpath.join(folder, program)
        program, folder = read(bucket, key) or {}, posixpath.dirname(key)
    for result in program.get("executableResults") or ():
        return read(bucket, posixpath.join(folder, result)) if isinstance(result, str) else result
    return None


def _counts(result: Record, shots: int, ancilla: int | None) -> Counts | None:
    rows, chances = result.get("measurements"), result.get("measurementProbabilities")
    if not rows and not chances:
        return None
    measured = result.get("measuredQubits") or [ancilla]
    if len(measured) > 1 and ancilla not in measured:
        raise RunError(f"Amazon Braket measured the qubits {measured}, but not the ancilla")
    column = measured.index(ancilla) if len(measured) > 1 else 0
    if rows:
        ones = sum(row[column] for row in rows)
        return Counts(len(rows) - ones, ones)
    weights = dict(chances or {})
    chance = sum(weight for bits, weight in weights.items() if bits[column] == "1")
    ones = round(shots * chance / sum(weights.values()))
    return Counts(shots - ones, ones)
