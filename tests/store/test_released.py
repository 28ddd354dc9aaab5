"""Runs as each format stored them. Every later version must open them whole, and finish them."""

import contextlib
import sqlite3
from pathlib import Path

import pytest

import cqpe_hw
from cqpe_hw.store import STORE_NAME, database
from tests import cases

DUMPS = sorted(Path(__file__).with_name("released").glob("*.sql"))
KICK = DUMPS[0].with_name("format-4-kick.sql")
# FCI by PySCF, and the precision that the dumps ask for.
LEVELS = {"h3+": ([-1.26703554, -0.50396274], 1e-3), "heh+": ([-2.85102403], 8e-3)}


def restore(dump, folder):
    with contextlib.closing(sqlite3.connect(folder / STORE_NAME)) as connection:
        connection.executescript(dump.read_text())


def counts(folder):
    with contextlib.closing(sqlite3.connect(folder / STORE_NAME)) as connection:
        return set(connection.execute("SELECT key, zeros, ones FROM counts"))


def test_every_format_has_a_stored_run():
    assert {int(dump.name.split("-")[1]) for dump in DUMPS} == set(range(1, database.FORMAT + 1))


@pytest.mark.parametrize("dump", [one for one in DUMPS if one != KICK], ids=lambda dump: dump.stem)
def test_a_stored_run_opens_and_finishes(dump, tmp_path):
    restore(dump, tmp_path)
    name = "heh+" if "twirled" in dump.name else "h3+"
    levels, precision = LEVELS[name]
    before = counts(tmp_path)

    status = cqpe_hw.status(tmp_path)
    assert status.state == "stopped"
    assert status.shots_done == sum(zeros + ones for _, zeros, ones in before) > 0

    result = cqpe_hw.resume(tmp_path, overrides={"budget.max_shots": 10**6})
    assert (result.state, result.reliable) == ("done", True)
    assert cases.energies(result) == pytest.approx(levels, abs=precision)
    assert counts(tmp_path) > before
    assert name in cqpe_hw.write_report(tmp_path).read_text(encoding="utf-8")


def test_a_stored_kick_opens_and_finishes(tmp_path):
    restore(KICK, tmp_path)
    before, status, gap = counts(tmp_path), cqpe_hw.status(tmp_path), cases.ising_gap(6, 2.0)
    assert status.state == "stopped"
    assert status.shots_done == sum(zeros + ones for _, zeros, ones in before) > 0
    assert cqpe_hw.analyze(tmp_path).gap == pytest.approx(gap, abs=0.4)

    result = cqpe_hw.resume(tmp_path, overrides={"budget.max_shots": 10**7})
    assert (result.state, result.reliable) == ("done", True)
    assert abs(result.gap - gap) < min(0.4, 4 * result.gap_sigma)
    assert counts(tmp_path) > before


def test_an_archived_run_is_read_without_being_written(tmp_path, monkeypatch):
    restore(DUMPS[0], tmp_path)
    stored, connect = (tmp_path / STORE_NAME).read_bytes(), sqlite3.connect
    with monkeypatch.context() as patch:  # file permissions would not stop root
        patch.setattr(
            sqlite3, "connect", lambda path, **more: connect(path.replace("=rw", "=ro"), **more)
        )
        archived = cqpe_hw.analyze(tmp_path)
    assert (tmp_path / STORE_NAME).read_bytes() == stored
    assert archived == cqpe_hw.analyze(tmp_path)
    assert (tmp_path / STORE_NAME).read_bytes() != stored
