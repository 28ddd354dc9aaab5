"""What went out with each job, when, and under which calibration."""

from __future__ import annotations

import json
import zlib
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any

import numpy as np

from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.chip import Chip
from cqpe_hw.devices.limits import Limits
from cqpe_hw.providers.protocol import Job
from cqpe_hw.store.facts import Layout
from cqpe_hw.store.records import unpack_outcomes
from cqpe_hw.store.store import Store


@dataclass(frozen=True)
class Submission:
    """One attempt to send a job.

    Attributes:
        at: Its Unix time.
        calibration: The number of the chip's calibration. None without a chip.
        labels: The chip's qubit of each wire.
        read: The qubit of each bit of the counts, as the programs number it.
        is_pinned: Whether the compiler was given the labels, and did not choose them.
        digest: That of the compiled circuits, by which they can be made again.
        options: What else the service was told.
    """

    at: float
    calibration: int | None = None
    labels: Sequence[int] = ()
    read: Sequence[int] = ()
    is_pinned: bool = False
    digest: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class SentJob:
    """A job at the service, with all that the run knows of it.

    Attributes:
        number: Its place among the run's jobs, from 1.
        submitted: Unix time of the submission.
        ended: That of its end, where the service states it.
        collected: That at which its counts were stored. None in runs of earlier releases too.
        qubits: The qubit of each bit of its counts. Empty where they are not known.
        layout: How often the run had changed its qubits by then.
        submission: None in runs of earlier releases.
        row: That of the submission.
        is_certain: False if several unlike attempts were made, and any may have made this job.
    """

    number: int
    handle: str
    job: Job
    state: str
    message: str
    cost_usd: float | None
    submitted: float
    ended: float | None
    collected: float | None
    qubits: tuple[int, ...]
    layout: int
    submission: Submission | None
    row: int | None
    is_certain: bool

    @property
    def date(self) -> float:
        """The best that is known of when it ran."""
        return self.ended or self.submitted


class Logbook:
    """The store's record of submissions. Each method that writes is one transaction."""

    def __init__(self, store: Store) -> None:
        self._store, self._run = store, store._run

    def add_calibration(self, chip: Chip) -> int:
        """Its number. One that is already stored keeps its own."""
        packed = _packed_chip(chip)
        with self._store.writing():
            self._run("INSERT OR IGNORE INTO calibrations (packed) VALUES (?)", packed)
            return self._run("SELECT number FROM calibrations WHERE packed = ?", packed)[0][0]

    def calibrations(self) -> dict[int, Chip]:
        with self._store._decoding("calibrations"):
            rows = self._run("SELECT number, packed FROM calibrations ORDER BY number")
            limits = {n: Limits.from_json(json.loads(zlib.decompress(one))) for n, one in rows}
        return {number: one.chip for number, one in limits.items() if one.chip}

    def add(self, token: str, submission: Submission) -> int:
        """Returns its row."""
        text = json.dumps(asdict(submission))
        with self._store.writing():
            self._run("INSERT INTO submissions (token, json) VALUES (?, ?)", token, text)
            return self._run("SELECT last_insert_rowid()")[0][0]

    def keep_programs(self, row: int, submission: Submission, programs: Iterable[str]) -> None:
        values = (json.dumps(asdict(submission)), pack_programs(programs), row)
        self._run("UPDATE submissions SET json = ?, programs = ? WHERE number = ?", *values)

    def accept(self, row: int, handle: str) -> None:
        self._run("UPDATE submissions SET handle = ? WHERE number = ?", handle, row)

    def strike(self, row: int) -> None:
        """Forget an attempt that certainly made no job."""
        self._run("DELETE FROM submissions WHERE number = ?", row)

    def jobs(self) -> list[SentJob]:
        """In the order in which they became known."""
        store, found = self._store, []
        with store._decoding("submissions"), store.reading():
            jobs, layouts = {one.job.token: one.job for one in store.jobs()}, store.layouts
            left = {token: place for place, one in enumerate(layouts) for token in one.tokens}
            rows = self._run(
                """SELECT handle, token, state, message, cost_usd, ended, collected
                FROM executions LEFT JOIN endings USING (handle) ORDER BY executions.rowid"""
            )
            for number, (handle, token, state, message, cost, *dates) in enumerate(rows, 1):
                row, sent, is_certain = self._submission(token, handle)
                layout = _layout_of(sent, layouts, left.get(token, max(len(layouts) - 1, 0)))
                qubits = tuple(sent.read if sent else layouts[layout].read if layouts else ())
                submitted, (ended, collected) = sent.at if sent else jobs[token].created, dates
                known = (number, handle, jobs[token], state, message, cost, submitted, ended)
                found.append(SentJob(*known, collected, qubits, layout, sent, row, is_certain))
        return found

    def rounds(self) -> dict[str, int]:
        """That of each task."""
        return dict(self._run("SELECT key, round FROM tasks"))

    def shots(self) -> dict[str, int]:
        """Those that each job gave."""
        return dict(self._run("SELECT handle, sum(zeros + ones) FROM counts GROUP BY handle"))

    def programs(self, sent: SentJob) -> Iterator[str] | None:
        """The OpenQASM of each task. None if it was not stored."""
        rows = self._run("SELECT programs FROM submissions WHERE number = ?", sent.row)
        with self._store._decoding("circuits"):
            return unpack_programs(rows[0][0]) if rows and rows[0][0] else None

    def counts(self, handle: str, *, outcomes: bool = True) -> dict[str, Counts]:
        """Those of one job, by task."""
        query = f"""SELECT key, zeros, ones, {"packed" if outcomes else "NULL"}, json, doubt
            FROM counts LEFT JOIN outcomes USING (handle, key)
            LEFT JOIN tallies USING (handle, key) WHERE handle = ?"""
        found = {}
        with self._store._decoding("counts"):
            for key, zeros, ones, packed, tallies, doubt in self._run(query, handle):
                pairs = unpack_outcomes(packed) if packed else ()
                found[key] = Counts(
                    zeros, ones, pairs, tuple(json.loads(tallies or "[]")), doubt or ""
                )
        return found

    def _submission(self, token: str, handle: str) -> tuple[int | None, Submission | None, bool]:
        """A job that a search found was made by an attempt whose answer was lost."""
        query = """SELECT number, handle, json, programs IS NOT NULL FROM submissions
            WHERE token = ? ORDER BY number"""
        rows = self._run(query, token)
        # An attempt that died before its programs were stored has sent nothing.
        rows = [row for row in rows if row[3]] or rows
        own = [row for row in rows if row[1] == handle] or [row for row in rows if not row[1]]
        if not (offers := [(row[0], Submission(**json.loads(row[2]))) for row in own or rows]):
            return None, None, True
        return *offers[-1], len({one.digest for _, one in offers}) == 1


def _layout_of(sent: Submission | None, layouts: Sequence[Layout], first: int) -> int:
    """A job that was in doubt when the run left its `first` layout may go out on a later one."""
    labels = tuple(sent.labels) if sent else None
    return next((k for k in range(first, len(layouts)) if layouts[k].labels == labels), first)


def iso_date(moment: float | None) -> str | None:
    return None if moment is None else f"{datetime.fromtimestamp(moment, UTC):%Y-%m-%dT%H:%M:%S}Z"


@lru_cache(maxsize=4)
def _packed_chip(chip: Chip) -> bytes:
    return zlib.compress(json.dumps(Limits("", chip).to_json()).encode())


def pack_programs(programs: Iterable[str]) -> bytes:
    """Deflated: JSON of the distinct lines and of each program's length, a line break, and the
    number of every line as little-endian uint32, plane by plane.
    """
    known: dict[str, int] = {}
    numbers, lengths = array("L"), []
    for text in programs:
        lines = text.split("\n")
        numbers.extend([known.setdefault(line, len(known)) for line in lines])
        lengths.append(len(lines))
    planes = np.array(numbers, dtype="<u4").reshape(-1, 1).view(np.uint8).T.tobytes()
    return zlib.compress(json.dumps([list(known), lengths]).encode() + b"\n" + planes)


def unpack_programs(packed: bytes) -> Iterator[str]:
    head, _, planes = zlib.decompress(packed).partition(b"\n")
    lines, lengths = json.loads(head)
    numbers = np.frombuffer(planes, np.uint8).reshape(4, -1).T.copy().view("<u4").ravel()
    parts = np.split(numbers, np.cumsum(lengths)[:-1])
    return ("\n".join([lines[number] for number in part.tolist()]) for part in parts)
