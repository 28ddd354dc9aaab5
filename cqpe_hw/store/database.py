"""The file's format, and how it is made, opened and upgraded."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from cqpe_hw.errors import InputError, RunError

STORE_NAME = "run.sqlite"
APPLICATION_ID = int.from_bytes(b"CQPE")

# Entry n takes a file from format n to n + 1. A released entry never changes.
MIGRATIONS = (
    (
        "CREATE TABLE facts (name TEXT PRIMARY KEY, json TEXT NOT NULL)",
        "CREATE TABLE rounds (number INTEGER PRIMARY KEY, json TEXT NOT NULL)",
        """CREATE TABLE tasks (
            key TEXT PRIMARY KEY, round INTEGER NOT NULL REFERENCES rounds,
            part TEXT NOT NULL, step REAL NOT NULL, repeats INTEGER NOT NULL,
            shots INTEGER NOT NULL)""",
        """CREATE TABLE jobs (
            token TEXT PRIMARY KEY, json TEXT NOT NULL, reserve_usd REAL NOT NULL,
            shots INTEGER NOT NULL, runtime REAL NOT NULL,
            attempts INTEGER NOT NULL, attempted REAL NOT NULL)""",
        """CREATE TABLE executions (
            handle TEXT PRIMARY KEY, token TEXT NOT NULL REFERENCES jobs, state TEXT NOT NULL,
            cost_usd REAL, shots INTEGER NOT NULL DEFAULT 0, runtime REAL NOT NULL DEFAULT 0,
            message TEXT NOT NULL DEFAULT '')""",
        "CREATE INDEX executions_by_token ON executions (token)",
        """CREATE TABLE counts (
            handle TEXT NOT NULL REFERENCES executions, key TEXT NOT NULL REFERENCES tasks,
            zeros INTEGER NOT NULL, ones INTEGER NOT NULL, PRIMARY KEY (handle, key))""",
    ),
    # Only tables are added, so a process of format 1 that is still at work can finish.
    (
        """CREATE TABLE instances (
            key TEXT PRIMARY KEY REFERENCES tasks, instance INTEGER NOT NULL)""",
        """CREATE TABLE outcomes (
            handle TEXT NOT NULL REFERENCES executions, key TEXT NOT NULL REFERENCES tasks,
            packed BLOB NOT NULL, PRIMARY KEY (handle, key))""",
        # Format 1 told a remedy, and a declined price, only by their words.
        """UPDATE rounds SET json = '{"is_remedy": true, ' || substr(json, 2)
            WHERE json LIKE '%"reason": "widening the search%'""",
        """INSERT INTO facts SELECT 'declined', 'true' FROM facts
            WHERE name = 'message' AND json LIKE '"nothing was sent: a paid device needs%'""",
    ),
    # Stored values have gained fields with defaults, and outcomes may be wider than 63 bits.
    # Nothing needs changing, but an older version must not try to read them.
    (),
    # For a kick: a circuit's noise factor, and how often each bit of a result read 1.
    (
        "CREATE TABLE scales (key TEXT PRIMARY KEY REFERENCES tasks, scale REAL NOT NULL)",
        """CREATE TABLE tallies (
            handle TEXT NOT NULL REFERENCES executions, key TEXT NOT NULL REFERENCES tasks,
            json TEXT NOT NULL, doubt TEXT NOT NULL, PRIMARY KEY (handle, key))""",
    ),
    # What went out with each attempt, the chip's calibration then, and when each job ended.
    (
        "CREATE TABLE calibrations (number INTEGER PRIMARY KEY, packed BLOB NOT NULL UNIQUE)",
        """CREATE TABLE submissions (
            number INTEGER PRIMARY KEY, token TEXT NOT NULL, handle TEXT, json TEXT NOT NULL,
            programs BLOB)""",
        "CREATE INDEX submissions_by_token ON submissions (token)",
        """CREATE TABLE endings (
            handle TEXT PRIMARY KEY REFERENCES executions, ended REAL, collected REAL NOT NULL)""",
    ),
)
FORMAT = len(MIGRATIONS)

_SIGNS_OF_DAMAGE = ("no such", "Could not decode", "malformed", "unsupported file format")
_MISCOUNTED = """SELECT handle FROM counts LEFT JOIN executions USING (handle)
    GROUP BY handle HAVING total(zeros + ones) IS NOT max(shots)"""


def connect(path: Path, *, create: bool = False) -> sqlite3.Connection:
    """Open the file at today's format.

    Even a reader opens it for writing where it may, so that it can roll back what a killed
    writer left. The journal is the classic one: WAL is unsafe on a network file system.
    """
    with explained(path):
        address = f"{path.absolute().as_uri()}?mode={'rwc' if create else 'rw'}"
        connection = sqlite3.connect(address, uri=True, timeout=60, isolation_level=None)
        try:
            connection.execute("PRAGMA synchronous = EXTRA")
            connection.execute("PRAGMA foreign_keys = ON")
            if create:
                connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            try:
                _upgrade(connection, path)
            except sqlite3.OperationalError as error:
                if not error.sqlite_errorname.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
                    raise
                connection = _upgraded_copy(connection, path)
        except BaseException:
            connection.close()
            raise
    return connection


@contextmanager
def transaction(connection: sqlite3.Connection, mode: str = "IMMEDIATE") -> Iterator[None]:
    if connection.in_transaction:
        yield
        return
    connection.execute(f"BEGIN {mode}")
    try:
        yield
        connection.execute("COMMIT")
    finally:
        if connection.in_transaction:
            connection.execute("ROLLBACK")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into ones that say what to do."""
    try:
        yield
    except sqlite3.OperationalError as error:
        if str(error).startswith(_SIGNS_OF_DAMAGE):
            raise damaged(path, error) from error
        raise RunError(
            f"{path}: {error}. All that was stored before is safe; "
            "make room on the disk, or mend the access to it"
        ) from error
    except sqlite3.DatabaseError as error:
        if type(error) is not sqlite3.DatabaseError:
            raise
        raise damaged(path, error) from error
    except UnicodeDecodeError as error:  # SQLite's message quotes the damage
        raise damaged(path, "its tables cannot be read") from error


def damaged(path: Path, cause: object) -> InputError:
    return InputError(
        f"{path}: the file is damaged ({str(cause).splitlines()[-1]:.100}), and was left as it "
        "is; restore it from a copy, or copy it again from where the run was made"
    )


def _check_whole(connection: sqlite3.Connection, path: Path) -> None:
    """SQLite reads a missing end as zeros, and sees a broken page only when it gets there."""
    with transaction(connection, "DEFERRED"):
        pages, size = (_pragma(connection, name) for name in ("page_count", "page_size"))
        if (missing := pages * size - path.stat().st_size) > 0:
            raise damaged(path, f"its last {missing:,} bytes are missing")
        if (fault := _pragma(connection, "integrity_check(1)")) != "ok":
            raise damaged(path, fault)
        if _pragma(connection, "user_version") and connection.execute(_MISCOUNTED).fetchone():
            raise damaged(path, "a job's counts do not add up to its shots")


def _pragma(connection: sqlite3.Connection, name: str) -> Any:
    return connection.execute(f"PRAGMA {name}").fetchone()[0]


def _upgrade(connection: sqlite3.Connection, path: Path) -> None:
    pragma = partial(_pragma, connection)
    if pragma("application_id") != APPLICATION_ID:
        raise InputError(f"{path}: this is not a cqpe-hw run")
    if pragma("user_version") > FORMAT:
        raise InputError(
            f"{path}: stored in format {pragma('user_version')} by a newer cqpe-hw; "
            f"this one reads up to {FORMAT}, so upgrade it"
        )
    _check_whole(connection, path)
    if pragma("user_version") < FORMAT:
        with transaction(connection):
            for statements in MIGRATIONS[pragma("user_version") :]:
                for statement in statements:
                    connection.execute(statement)
            connection.execute(f"PRAGMA user_version = {FORMAT}")


def _upgraded_copy(original: sqlite3.Connection, path: Path) -> sqlite3.Connection:
    """An archived run cannot be written, so it is upgraded in memory, and only read there."""
    copy = sqlite3.connect(":memory:", isolation_level=None)
    original.backup(copy)
    original.close()
    _upgrade(copy, path)
    copy.execute("PRAGMA query_only = ON")
    return copy
