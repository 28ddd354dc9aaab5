"""A job's result as counts. What does not match the circuits that were sent is refused."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from qiskit.exceptions import QiskitError

from cqpe_hw.circuits.readout import Counts
from cqpe_hw.providers.protocol import Job, Malformed

_NAME = re.compile(r"cqpe_[0-9a-f]{8}_\d+")


def circuit_names(job: Job) -> list[str]:
    return [f"cqpe_{job.token[:8]}_{position}" for position in range(len(job.tasks))]


def read_result(result: Any, job: Job, widths: Sequence[int]) -> dict[str, Counts]:
    """By task key, leaving out the circuits that failed. `widths` are their classical bits."""
    entries = getattr(result, "results", None)
    if entries is None:
        tables = result.get_counts()
        tables = [tables] if isinstance(tables, Mapping) else list(tables)
    else:
        tables = [_table(result, position) for position in range(len(entries))]
    if not any(tables) and not getattr(result, "success", True):
        return {}
    if len(tables) != len(job.tasks):
        raise Malformed(f"the backend gave {len(tables)} results for {len(job.tasks)} circuits")
    tables = [tables[position] for position in _order(entries or (), job)]
    return {
        task.key: _counts(table, bits)
        for task, table, bits in zip(job.tasks, tables, widths, strict=True)
        if table
    }


def _table(result: Any, position: int) -> Mapping | None:
    if not getattr(result.results[position], "success", True):
        return None
    try:
        return result.get_counts(position)
    except QiskitError:
        return None


def _order(entries: Sequence[Any], job: Job) -> Sequence[int]:
    """By the circuits' names where the headers repeat them, and else as they came."""
    headers = [getattr(entry, "header", None) for entry in entries]
    given = [h.get("name") if isinstance(h, Mapping) else getattr(h, "name", None) for h in headers]
    names = circuit_names(job)
    if not given or not all(_NAME.fullmatch(str(name)) for name in given):
        return range(len(names))
    if set(given) != set(names):
        raise Malformed("the backend gave the results of other circuits than this job's")
    return [given.index(name) for name in names]


def _counts(table: Mapping, bits: int) -> Counts:
    outcomes: Counter[int] = Counter()
    for key, count in table.items():
        if not isinstance(count, Real) or not float(count).is_integer() or count < 0:
            raise Malformed(f"the backend gave {count!r} as a count, which is no number of shots")
        outcomes[_outcome(key, bits)] += int(float(count))
    return Counts.of(outcomes, bits=bits)


def _outcome(key: Any, bits: int) -> int:
    text = str(key).replace(" ", "")
    value = -1
    if isinstance(key, Integral):
        value = int(key)
    elif re.fullmatch("0x[0-9a-fA-F]+|0b[01]+", text):
        value = int(text, 0)
    elif re.fullmatch("[01]+", text) and len(text) <= bits:  # with no header, zeros are dropped
        value = int(text, 2)
    if not 0 <= value < 1 << bits:
        raise Malformed(
            f"the backend gave the outcome {key!r} for a circuit of {bits} classical bits"
        )
    return value
