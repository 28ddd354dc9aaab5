"""Runs as each format stored them. Every later version must open them whole, and finish them."""

import contextlib
import sqlite3
from pathlib import Path

import pytest

import cqpe_hw
from cqpe_hw.store import STORE_NAME, database
from tests import cases

DUMPS = sorted(Path(__file__).with_name("released").glob("*.sql"))
LEVELS = [-1.26703554, -0.50396274]  # FCI of the dumps' H3+, by PySCF


def counts(folder):
    with contextlib.closing(sqlite3.connect(folder / STORE_NAME)) as connection:
        return set(connection.execute("SELECT key, zeros, ones FROM counts"))


def test_every_format_has_a_stored_run():
    assert {int(dump.name.split("-")[1]) for dump in DUMPS} == set(range(1, database.FORMAT + 1))


@pytest.mark.parametrize("dump", DUMPS, ids=lambda dump: dump.stem)
def test_a_stored_run_opens_and_finishes(dump, tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / STORE_NAME)) as connection:
        connection.executescript(dump.read_text())
    before = counts(tmp_path)

    status = cqpe_hw.status(tmp_path)
    assert status.state == "stopped"
    assert status.shots_done == sum(zeros + ones for _, zeros, ones in before) > 0

    result = cqpe_hw.resume(tmp_path, overrides={"budget.max_shots": 10**5})
    assert (result.state, result.reliable) == ("done", True)
    assert cases.energies(result) == pytest.approx(LEVELS, abs=1e-3)
    assert counts(tmp_path) > before
    assert "h3+" in cqpe_hw.write_report(tmp_path).read_text(encoding="utf-8")
