"""Counts that a user brings back from a machine. A file is taken whole, or not at all."""

from __future__ import annotations

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from cqpe_hw.api.record import Record, circuit_name, read_bits
from cqpe_hw.circuits.experiment import Task
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.errors import InputError
from cqpe_hw.execution.packing import ENOUGH
from cqpe_hw.formats.text import read_text
from cqpe_hw.providers.files import NAME
from cqpe_hw.providers.protocol import Status
from cqpe_hw.store import Store
from cqpe_hw.store.sent import SentJob

EXAMPLE = '{"circuit": "0001-...", "counts": {"01": 7, "10": 93}}'
# A calibration circuit that reads the opposite by so many standard errors is another circuit's.
OPPOSITE_SIGMAS = 4


@dataclass(frozen=True)
class Line:
    counts: Counts
    job_id: str
    ended: float | None


def take_counts(store: Store, path: Path) -> None:
    """Store the jobs of a file in one transaction. The caller holds the writer's lock."""
    if store.where.provider != NAME:
        raise InputError(
            f"--counts: this run is on {store.where.device}, whose counts are collected by "
            f'themselves; only a run with provider.name = "{NAME}" takes a file'
        )
    record = Record.read(store)
    try:
        news = _new_jobs(record, _read(path, record), path)
    except InputError as error:
        raise InputError(f"{error}. Nothing was taken from the file") from None
    reserves = {one.job.token: one.reserve_usd for one in store.jobs()}
    with store.writing():
        for sent, lines in news:
            ids = ", ".join(dict.fromkeys(line.job_id for line in lines.values() if line.job_id))
            ended = max((line.ended for line in lines.values() if line.ended), default=None)
            status = Status("done", message=f"the machine's job {ids}" * bool(ids), ended=ended)
            counts = {key: line.counts for key, line in lines.items()}
            if kick := record.experiment.kick:
                counts = {key: one.tallied(kick.sites) for key, one in counts.items()}
            store.finish(sent.handle, sent.job, status, counts)
            store.bill(sent.handle, reserves[sent.job.token])


def _new_jobs(
    record: Record, lines: Mapping[str, Line], path: Path
) -> list[tuple[SentJob, dict[str, Line]]]:
    """Jobs that are already in may come again unchanged, so that one file can grow."""
    news = []
    for sent in record.jobs:
        names = {task.key: circuit_name(sent, task) for task in sent.job.tasks}
        if not (own := {key: lines[name] for key, name in names.items() if name in lines}):
            continue
        if stored := record.book.counts(sent.handle):
            for key, line in own.items():
                if (line.counts.zeros, line.counts.ones, line.counts.outcomes) != (
                    stored[key].zeros,
                    stored[key].ones,
                    stored[key].outcomes,
                ):
                    raise InputError(
                        f"{path}: the run already has other counts for {names[key]}; export the "
                        "circuits that still wait with --pending, and give their counts alone"
                    )
        elif missing := [name for key, name in names.items() if key not in own]:
            raise InputError(
                f"{path}: job {sent.number} lacks {len(missing)} of its {len(names)} circuits, "
                f"such as {missing[0]}; add them, or leave the whole job for a later file"
            )
        else:
            _check_calibration(sent, own, path)
            news.append((sent, own))
    if not news:
        raise InputError(
            f"{path}: the run already has all these counts; give those of the circuits that "
            "still wait, or resume without --counts"
        )
    return news


def _check_calibration(sent: SentJob, lines: Mapping[str, Line], path: Path) -> None:
    """Results in the wrong order, or with their bits inverted, show in the known circuits."""
    for task in sent.job.tasks:
        counts, sign = lines[task.key].counts, {"zero": 1, "one": -1}.get(task.setting.part, 0)
        if sign * (counts.ones - counts.zeros) > OPPOSITE_SIGMAS * math.sqrt(counts.shots):
            raise InputError(
                f"{path}: {circuit_name(sent, task)} prepares {int(sign < 0)}, but its bit 0 read "
                f"{int(sign > 0)} in {max(counts.zeros, counts.ones):,} of {counts.shots:,} shots; "
                "see that each result is paired with its own circuit, and that the qubit works"
            )


def _read(path: Path, record: Record) -> dict[str, Line]:
    tasks = {circuit_name(sent, task): task for sent in record.jobs for task in sent.job.tasks}
    lines, bits = dict[str, Line](), read_bits(record.experiment)
    for place, data in _objects(path):
        name = data["circuit"].removesuffix(".qasm")
        if name not in tasks:
            raise InputError(
                f"{place}: this run has no circuit {name[:80]!r}; is the file another run's?"
            )
        if name in lines:
            raise InputError(f"{place}: {name} comes twice; give one line, with all its shots")
        counts = _counts(data["counts"], tasks[name], bits, place)
        lines[name] = Line(counts, str(data.get("job_id") or "")[:200], _date(data, place))
    if not lines:
        raise InputError(f"{path}: the file is empty; give one line a circuit, such as {EXAMPLE}")
    return lines


def _objects(path: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    for number, text in enumerate(read_text(path).split("\n"), 1):
        if not text.strip():
            continue
        try:
            data = json.loads(text)
        except (ValueError, RecursionError):
            raise InputError(
                f"{path}, line {number}: this is not JSON, or is cut short; give one line a "
                f"circuit, such as {EXAMPLE}"
            ) from None
        kinds = {"circuit": str, "counts": dict}
        if not (isinstance(data, dict) and all(type(data.get(k)) is v for k, v in kinds.items())):
            raise InputError(f"{path}, line {number}: a line must be like {EXAMPLE}")
        yield f"{path}, line {number}", data


def _counts(table: Mapping[str, Any], task: Task, bits: int, place: str) -> Counts:
    outcomes: Counter[int] = Counter()
    for outcome, count in table.items():
        if not re.fullmatch(f"[01]{{{bits}}}", outcome):
            raise InputError(
                f"{place}: the outcome {outcome[:80]!r} is not {bits} binary digits; write the "
                "circuit's register c, with c[0] last"
            )
        if type(count) is not int or count < 0:
            raise InputError(
                f"{place}: {count!r:.40} is no number of shots; give raw counts, not probabilities"
            )
        outcomes[int(outcome, 2)] += count
    if not ENOUGH * task.shots <= (shots := outcomes.total()) <= task.shots:
        remedy = "add more shots to the line" if shots < task.shots else "give only the first ones"
        raise InputError(
            f"{place}: it has {shots:,} shots, and {task.shots:,} were asked; {remedy}"
        )
    return Counts.of(outcomes, bits=bits)


def _date(data: Mapping[str, Any], place: str) -> float | None:
    if (text := data.get("ended")) is None:
        return None
    try:
        moment = datetime.fromisoformat(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC).timestamp()
    except (ValueError, TypeError, OverflowError):
        raise InputError(f"{place}: `ended` must be a date such as 2026-12-24T18:30:00Z") from None
