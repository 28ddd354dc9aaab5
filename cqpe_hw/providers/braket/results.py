"""Counts from a task's files in S3.

The SDK's own reader takes a program set's files with other credentials than the session's, and
can miscount shots that it rebuilds from probabilities.
"""

from __future__ import annotations

import posixpath
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from cqpe_hw.circuits.readout import Counts
from cqpe_hw.errors import RunError

Record = Mapping[str, Any]
# Gives the JSON object at a bucket and key, or None for one that is rightly absent.
Reader = Callable[[str, str], Record | None]

RESULTS = "results.json"


def task_counts(task: Record, read: Reader, qubits: Sequence[int]) -> list[Counts | None]:
    """The counts of each circuit in order, with None for one that failed; empty if all did.

    `qubits` holds Braket's number for the qubit of each classical bit, if that is known.
    """
    bucket, folder = task["outputS3Bucket"], task["outputS3Directory"]
    top = read(bucket, posixpath.join(folder, RESULTS))
    if top is None:
        return []
    if "programResults" not in top:
        return [_counts(top, task.get("numSuccessfulShots") or task["shots"], qubits)]
    bucket, folder = top.get("s3Location") or (bucket, folder)
    shots = task["shots"] // len(top["programResults"])
    executables = (_executable(entry, bucket, folder, read) for entry in top["programResults"])
    return [_counts(executable or {}, shots, qubits) for executable in executables]


def _executable(program: Record | str, bucket: str, folder: str, read: Reader) -> Record | None:
    """The one result of a program. Each level is either in place or the path of a file."""
    if isinstance(program, str):
        key = posixpath.join(folder, program)
        program, folder = read(bucket, key) or {}, posixpath.dirname(key)
    for result in program.get("executableResults") or ():
        return read(bucket, posixpath.join(folder, result)) if isinstance(result, str) else result
    return None


def _counts(result: Record, shots: int, qubits: Sequence[int]) -> Counts | None:
    rows, chances = result.get("measurements"), result.get("measurementProbabilities")
    weights: Mapping[Any, float] = Counter(map(tuple, rows)) if rows else chances or {}
    if not weights:
        return None
    columns = _columns(result.get("measuredQubits"), qubits, {len(row) for row in weights})
    outcomes: dict[int, float] = {}
    for row, weight in weights.items():
        outcome = sum(int(row[column]) << bit for bit, column in enumerate(columns))
        outcomes[outcome] = outcomes.get(outcome, 0) + weight
    return Counts.of(_apportioned(outcomes, len(rows) if rows else shots), bits=len(columns))


def _columns(measured: Sequence[int] | None, qubits: Sequence[int], widths: set[int]) -> list[int]:
    """The column of each classical bit. A guess could give a wrong energy, so none is made."""
    if widths == {1} and len(qubits) <= 1:
        return [0]
    # Programs measure by rising qubit.
    measured = list(measured or sorted(qubits))
    if not qubits or widths != {len(measured)} or not set(qubits) <= set(measured):
        raise RunError(
            f"Amazon Braket gave {max(widths)} bits a shot for the qubits {measured}, but the "
            f"task's tags ask for {list(qubits)}; restore the tags if they were changed"
        )
    return [measured.index(qubit) for qubit in qubits]


def _apportioned(weights: Mapping[int, float], shots: int) -> dict[int, int]:
    """Whole shots in these proportions. Those left over go to the largest remainders."""
    total = sum(weights.values())
    shares = {outcome: shots * weight / total for outcome, weight in weights.items()}
    whole = {outcome: int(share) for outcome, share in shares.items()}
    ranked = sorted(shares, key=lambda outcome: (shares[outcome] % 1, outcome), reverse=True)
    for outcome in ranked[: shots - sum(whole.values())]:
        whole[outcome] += 1
    return whole
