"""Reading and writing a run. Each method that writes is one transaction."""

from __future__ import annotations

import json
import os
import sqlite3
import time
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from cqpe_hw.campaign.model import BudgetSection
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.errors import InputError
from cqpe_hw.planning.plan import Round
from cqpe_hw.providers.protocol import Job, Status
from cqpe_hw.store.database import STORE_NAME, connect, damaged, explained, transaction
from cqpe_hw.store.facts import Facts, State
from cqpe_hw.store.records import (
    ENDED,
    OVERRUN,
    UNREADABLE,
    Amount,
    Execution,
    JobRecord,
    TaskRecord,
    job_from_json,
    job_to_json,
    pack_outcomes,
    runtime_of,
    unpack_outcomes,
)

# For each job: executions that may exist unseen, that have not ended, and that have no bill.
_JOBS = f"""
    SELECT jobs.*, jobs.rowid AS position, max(attempts - count(handle), 0) AS unseen,
        count(handle) - total(state IN {ENDED}) AS unended,
        count(handle) - count(cost_usd) AS unbilled
    FROM jobs LEFT JOIN executions USING (token) GROUP BY token
"""
_UNDECODABLE = (ValueError, LookupError, TypeError, AttributeError, RecursionError, zlib.error)


class Store(Facts):
    """An open run. A writer must also hold the folder's `writer_lock`."""

    def __init__(self, path: Path, connection: sqlite3.Connection) -> None:
        self.path, self._connection = path, connection

    @classmethod
    def open(cls, folder: Path) -> Store:
        path = folder / STORE_NAME
        if not path.is_file():
            if (folder / "members").is_dir():
                raise InputError(
                    f"{folder}: this is a sweep; give one of the runs in its members/, repeat the "
                    "sweep to carry on, or see it all with `cqpe-hw report`"
                )
            raise InputError(f"{folder}: there is no run here; start one with `cqpe-hw run`")
        return cls(path, connect(path))

    @classmethod
    @contextmanager
    def creating(cls, folder: Path) -> Iterator[Store]:
        """A new store, which appears in the folder only when it is whole."""
        draft = folder / f"{STORE_NAME}.new"
        for leftover in (draft, f"{draft}-journal", folder / f"{STORE_NAME}-journal"):
            Path(leftover).unlink(missing_ok=True)
        with cls(draft, connect(draft, create=True)) as store, store.writing():
            yield store
        draft.replace(folder / STORE_NAME)
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self._connection.close()

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Join the writes inside into one transaction."""
        with explained(self.path), transaction(self._connection):
            yield

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Let the reads inside see one moment of the run."""
        with explained(self.path), transaction(self._connection, "DEFERRED"):
            yield

    @contextmanager
    def _decoding(self, what: str) -> Iterator[None]:
        """Damage within a row shows only when the row becomes a value."""
        try:
            yield
        except _UNDECODABLE as error:
            if str(error).startswith(str(self.path)):
                raise
            raise damaged(self.path, f"its {what} cannot be read") from error

    def _run(self, statement: str, *values: Any) -> list[Any]:
        with explained(self.path):
            return self._connection.execute(statement, values).fetchall()

    def _read_fact(self, name: str) -> Any:
        rows = self._run("SELECT json FROM facts WHERE name = ?", name)
        with self._decoding(name):
            return json.loads(rows[0][0]) if rows else None

    def _write_fact(self, name: str, data: Any) -> None:
        with self.writing():
            if self._read_fact(name) != data:
                self._run("REPLACE INTO facts VALUES (?, ?)", name, json.dumps(data))

    def set_budget(self, budget: BudgetSection) -> None:
        self.campaign = self.campaign.model_copy(update={"budget": budget})

    def mark(self, state: State, message: str = "", *, declined: bool = False) -> None:
        """Say where the run stands."""
        with self.writing():
            self.state, self.message, self.declined = state, message, declined

    def rounds(self) -> list[Round]:
        rows = self._run("SELECT json FROM rounds ORDER BY number")
        with self._decoding("rounds"):
            return [Round.from_json(json.loads(text)) for (text,) in rows]

    def add_round(self, number: int, decided: Round, tasks: Sequence[TaskRecord]) -> None:
        with self.writing():
            self._run("INSERT INTO rounds VALUES (?, ?)", number, json.dumps(decided.to_json()))
            self.add_tasks(number, tasks)

    def add_tasks(self, number: int, tasks: Sequence[TaskRecord]) -> None:
        with self.writing():
            for task in tasks:
                setting = task.setting
                row = (task.key, number, setting.part, setting.step, setting.repeats, task.shots)
                self._run("INSERT INTO tasks VALUES (?, ?, ?, ?, ?, ?)", *row)
                if setting.instance is not None:
                    self._run("INSERT INTO instances VALUES (?, ?)", task.key, setting.instance)
                if setting.scale != 1:
                    self._run("INSERT INTO scales VALUES (?, ?)", task.key, setting.scale)

    def tasks(
        self,
        *,
        outcomes: bool = False,
        without: Collection[str] = (),
    ) -> list[TaskRecord]:
        """Every circuit asked for, in the order of submission.

        On request its counts come with their outcomes, or are `without` some executions.
        """
        query = """SELECT key, handle, zeros, ones, {}, tallies.json, ifnull(doubt, '')
            FROM counts JOIN executions USING (handle) LEFT JOIN outcomes USING (handle, key)
            LEFT JOIN tallies USING (handle, key)"""
        read: dict[str, Counts] = defaultdict(lambda: Counts(0, 0))
        with self._decoding("counts"), self.reading():
            rows = self._run(
                """SELECT key, part, step, repeats, instance, ifnull(scale, 1.0), shots
                FROM tasks LEFT JOIN instances USING (key) LEFT JOIN scales USING (key)
                ORDER BY tasks.rowid"""
            )
            for key, handle, zeros, ones, packed, tallies, doubt in self._run(
                query.format("packed" if outcomes else "NULL")
            ):
                if handle not in without:
                    pairs = unpack_outcomes(packed) if packed else ()
                    read[key] += Counts(
                        zeros, ones, pairs, tuple(json.loads(tallies or "[]")), doubt
                    )
        return [
            TaskRecord(key, Setting(*setting), shots, read[key]) for key, *setting, shots in rows
        ]

    def jobs(self, *, unsettled: bool = False) -> list[JobRecord]:
        """All jobs, or those of which an execution, a result or a bill may still come."""
        condition = "WHERE unseen + unended + unbilled > 0" if unsettled else ""
        columns = "token, json, reserve_usd, attempts, attempted"
        with self._decoding("jobs"), self.reading():
            rows = self._run(f"SELECT {columns} FROM ({_JOBS}) {condition} ORDER BY position")
            return [
                JobRecord(job_from_json(token, text), reserve, attempts, at, self.executions(token))
                for token, text, reserve, attempts, at in rows
            ]

    def executions(self, token: str) -> tuple[Execution, ...]:
        query = "SELECT handle, state, cost_usd FROM executions WHERE token = ? ORDER BY rowid"
        return tuple(Execution(*row) for row in self._run(query, token))

    def set_attempts(self, record: JobRecord, attempts: int, attempted: float) -> None:
        """Record how many submissions may have taken effect. A job with none is forgotten."""
        job = record.job
        with self.writing():
            if not attempts and not self.executions(job.token):
                self._run("DELETE FROM jobs WHERE token = ?", job.token)
                return
            shots = sum(task.shots for task in job.tasks)
            runtime = sum(runtime_of(task.setting, task.shots) for task in job.tasks)
            self._run(
                """INSERT INTO jobs VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (token)
                DO UPDATE SET attempts = excluded.attempts, attempted = excluded.attempted""",
                *(job.token, job_to_json(job), record.reserve_usd, shots, runtime),
                *(attempts, attempted),
            )

    def adopt(self, token: str, handles: Sequence[str]) -> None:
        with self.writing():
            for handle in handles:
                statement = (
                    "INSERT OR IGNORE INTO executions (handle, token, state) VALUES (?, ?, ?)"
                )
                self._run(statement, handle, token, "queued")

    def set_state(self, handle: str, state: str) -> None:
        self._run("UPDATE executions SET state = ? WHERE handle = ?", state, handle)

    def finish(self, handle: str, job: Job, status: Status, counts: Mapping[str, Counts]) -> None:
        """Store an execution's counts together with its end."""
        got = [(task, counts[task.key]) for task in job.tasks if task.key in counts]
        with self.writing():
            for task, one in got:
                row = (handle, task.key, int(one.zeros), int(one.ones))
                self._run("INSERT INTO counts VALUES (?, ?, ?, ?)", *row)
                if one.outcomes:
                    packed = pack_outcomes(one.outcomes)
                    self._run("INSERT INTO outcomes VALUES (?, ?, ?)", handle, task.key, packed)
                if one.tallies:
                    tallies = (handle, task.key, json.dumps(list(map(int, one.tallies))), one.doubt)
                    self._run("INSERT INTO tallies VALUES (?, ?, ?, ?)", *tallies)
            self._run("REPLACE INTO endings VALUES (?, ?, ?)", handle, status.ended, time.time())
            self._run(
                "UPDATE executions SET state = ?, message = ?, shots = ?, runtime = ? "
                "WHERE handle = ?",
                status.state,
                status.message,
                int(sum(one.shots for _, one in got)),
                sum(runtime_of(task.setting, one.shots) for task, one in got),
                handle,
            )

    def lose(self, handle: str, record: JobRecord, message: str) -> None:
        """End an execution that gave nothing, and count all that it may have used."""
        with self.writing():
            self._run(
                """UPDATE executions SET state = 'failed', message = ?, cost_usd = ?,
                (shots, runtime) = (SELECT shots, runtime FROM jobs WHERE token = ?)
                WHERE handle = ?""",
                *(message, record.reserve_usd, record.job.token, handle),
            )

    def set_aside(self, handle: str, message: str) -> None:
        """Keep an execution open whose result cannot be read, so that it is not bought again."""
        statement = "UPDATE executions SET state = ?, message = ? WHERE handle = ?"
        self._run(statement, UNREADABLE, message, handle)

    def unreadable(self) -> dict[str, str]:
        """Why each execution was set aside, by its handle."""
        return dict(self._run("SELECT handle, message FROM executions WHERE state = ?", UNREADABLE))

    def bill(self, handle: str, cost_usd: float, seconds: float | None = None) -> None:
        with self.writing():
            self._run("UPDATE executions SET cost_usd = ? WHERE handle = ?", cost_usd, handle)
            if seconds is not None and (booked := self.seconds) is not None:
                self.seconds = booked | {handle: seconds}

    def forget_unfinished(self) -> None:
        """Drop the jobs that died with a simulator's process."""
        with self.writing():
            self._run(f"DELETE FROM executions WHERE state NOT IN {ENDED}")
            self._run("DELETE FROM jobs WHERE token NOT IN (SELECT token FROM executions)")
            self._run("DELETE FROM submissions WHERE token NOT IN (SELECT token FROM jobs)")

    def totals(self) -> tuple[Amount, Amount]:
        """What is used, and what open jobs may still use."""
        with self.reading():
            (used,) = self._run(
                "SELECT total(cost_usd), total(shots), total(runtime) FROM executions"
            )
            (held,) = self._run(
                f"""SELECT total((unseen + unbilled) * reserve_usd),
                total((unseen + unended) * shots), total((unseen + unended) * runtime)
                FROM ({_JOBS})"""
            )
            used_seconds, held_seconds = self._seconds()
        return Amount(*used) + Amount(seconds=used_seconds), Amount(*held) + Amount(
            seconds=held_seconds
        )

    def _seconds(self) -> tuple[float, float]:
        booked = self.seconds
        if booked is None:
            return 0.0, 0.0
        most = f"{OVERRUN} * ifnull(json_extract(json, '$.max_seconds'), 0)"
        # Format 1 booked dollars alone, which are the same share of the reserve as the seconds.
        billed = self._run(
            f"""SELECT handle, {most} * ifnull(cost_usd / reserve_usd, 1)
            FROM executions JOIN jobs USING (token) WHERE cost_usd IS NOT NULL"""
        )
        ((held,),) = self._run(f"SELECT total((unseen + unbilled) * {most}) FROM ({_JOBS})")
        return sum(booked.get(handle, share) for handle, share in billed), held
