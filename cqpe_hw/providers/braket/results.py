"""Counts from a task's files in S3.

The SDK's own reader takes a program set's files with other credentials than the session's, and
can miscount shots that it rebuilds from probabilities. A result that is not of the shape that was
sent is refused whole: a guess could give a wrong energy, and leaving it out would buy it again.
"""

from __future__ import annotations

import posixpath
import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cqpe_hw.circuits.readout import Counts
from cqpe_hw.providers.protocol import Malformed

Record = Mapping[str, Any]
# Gives the JSON object at a bucket and key, or None for one that is rightly absent.
Reader = Callable[[str, str], Record | None]

RESULTS = "results.json"
# Braket returns each program of a set with its result, so this comment shows whose result it is.
MARK = "// cqpe-hw circuit "
# How far rounded probabilities may be from adding up to 1.
ROUNDING = 0.01


@dataclass(frozen=True)
class _Entry:
    """The files of one circuit. `result` is empty if there is none."""

    result: Record
    source: str = ""


def marked(source: str, position: int) -> str:
    """A program that names its place in a set."""
    version, _, rest = source.partition("\n")
    return f"{version}\n{MARK}{position}\n{rest}"


def task_counts(task: Record, read: Reader, qubits: Sequence[int]) -> list[Counts | None]:
    """The counts of each circuit in order, with None for one that failed; empty if all did.

    `qubits` holds Braket's number for the qubit of each classical bit, if that is known.
    """
    entries = _entries(task, read)
    if not entries:
        return []
    sent = (task.get("actionMetadata") or {}).get("programCount") or len(entries)
    if len(entries) != sent or task["shots"] % sent:
        raise Malformed(f"it has {len(entries)} results for another number of circuits")
    for position, entry in enumerate(entries):
        found = re.search(rf"^{MARK}(\d+)$", entry.source, re.MULTILINE)
        if found and int(found[1]) != position:
            raise Malformed(f"the result of circuit {found[1]} is in the place of {position}")
    shots = task["shots"] // sent
    ran = min(task.get("numSuccessfulShots") or shots, shots) if sent == 1 else shots
    counts = [_counts(entry.result, ran, qubits) for entry in entries]
    _check_shots(task, entries, [found.shots if found else 0 for found in counts])
    return counts


def failure_reasons(task: Record, read: Reader) -> list[str]:
    """Why circuits of a set failed, each reason once."""
    failures = (entry.result.get("failureMetadata") or {} for entry in _entries(task, read))
    return list(dict.fromkeys(filter(None, (one.get("failureReason") for one in failures))))


def _entries(task: Record, read: Reader) -> list[_Entry]:
    bucket, folder = task["outputS3Bucket"], task["outputS3Directory"]
    top = read(bucket, posixpath.join(folder, RESULTS))
    if top is None:
        return []
    if "programResults" not in top:
        return [_Entry(top)]
    bucket, folder = top.get("s3Location") or (bucket, folder)
    # The paths are all that tells the order of programs that bear no mark.
    for position, path in enumerate(top["programResults"]):
        found = re.search(r"programs/(\d+)/", path) if isinstance(path, str) else None
        if found and int(found[1]) != position:
            raise Malformed(f"the result of circuit {found[1]} is in the place of {position}")
    return [_entry(program, bucket, folder, read) for program in top["programResults"]]


def _entry(program: Record | str, bucket: str, folder: str, read: Reader) -> _Entry:
    """The one result of a program. Each level is either in place or the path of a file."""

    def opened(part: Record | str) -> Record:
        return (read(bucket, posixpath.join(folder, part)) or {}) if isinstance(part, str) else part

    files = opened(program)
    if isinstance(program, str):
        folder = posixpath.dirname(posixpath.join(folder, program))
    results = files.get("executableResults") or [{}]
    if len(results) > 1:
        raise Malformed(f"one circuit has {len(results)} results")
    result, source = opened(results[0]), files.get("source") or {}
    if not result or "failureMetadata" in result:
        return _Entry(result)
    if isinstance(source, str) and not source.endswith(".json"):  # the text itself
        return _Entry(result, source)
    return _Entry(result, opened(source).get("source", ""))


def _check_shots(task: Record, entries: Sequence[_Entry], found: Sequence[int]) -> None:
    """Fewer shots than were asked for are taken only if the service says that fewer ran."""
    asked, stated = task["shots"] // len(entries), task.get("numSuccessfulShots")
    if max(found) > asked:
        raise Malformed(f"a circuit has {max(found)} shots, and {asked} were asked for")
    completed = task.get("status") == "COMPLETED"
    is_short = any(
        shots < asked and (shots > 0 or (completed and "failureMetadata" not in entry.result))
        for entry, shots in zip(entries, found, strict=True)
    )
    if stated != sum(found) and (is_short or (not completed and (stated or 0) > sum(found))):
        raise Malformed(f"it holds {sum(found)} shots, and {stated or task['shots']} were run")


def _counts(result: Record, shots: int, qubits: Sequence[int]) -> Counts | None:
    rows, chances = result.get("measurements"), result.get("measurementProbabilities")
    weights: Mapping[Any, float] = Counter(map(tuple, rows)) if rows else chances or {}
    if not weights:
        return None
    if not {digit for row in weights for digit in row} <= {0, 1, "0", "1"}:
        raise Malformed("a shot holds something other than 0 and 1")
    if not rows and not (min(weights.values()) >= 0 and abs(sum(weights.values()) - 1) < ROUNDING):
        raise Malformed("a circuit's probabilities are negative, or do not add up to 1")
    columns = _columns(result.get("measuredQubits"), qubits, {len(row) for row in weights})
    outcomes: dict[int, float] = {}
    for row, weight in weights.items():
        outcome = sum(int(row[column]) << bit for bit, column in enumerate(columns))
        outcomes[outcome] = outcomes.get(outcome, 0) + weight
    return Counts.of(_apportioned(outcomes, len(rows) if rows else shots), bits=len(columns))


def _columns(measured: Sequence[int] | None, qubits: Sequence[int], widths: set[int]) -> list[int]:
    """The column of each classical bit."""
    if widths == {1} and not qubits and len(measured or ()) <= 1:
        return [0]
    # Programs measure by rising qubit.
    measured = list(measured or sorted(qubits))
    is_table = widths == {len(measured)} and len(set(measured)) == len(measured)
    if not qubits or not is_table or not set(qubits) <= set(measured):
        raise Malformed(
            f"it has {' or '.join(map(str, sorted(widths)))} bits a shot for the qubits "
            f"{measured}, and the task's tags ask for {list(qubits)} (restore the tags if they "
            "were changed)"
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
