import contextlib
import sqlite3

import pytest

import cqpe_hw
from cqpe_hw.store import STORE_NAME, Store, database


@pytest.fixture
def folder(tmp_path):
    with Store.creating(tmp_path) as store:
        store.state = "running"
    return tmp_path


def raw(folder):
    return contextlib.closing(sqlite3.connect(folder / STORE_NAME))


def test_the_file_has_a_format_and_no_write_ahead_log(folder):
    with raw(folder) as connection:
        assert connection.execute("PRAGMA user_version").fetchone() == (database.FORMAT,)
        assert connection.execute("PRAGMA journal_mode").fetchone() == ("delete",)


def test_a_failed_creation_leaves_no_run(tmp_path):
    with pytest.raises(KeyError), Store.creating(tmp_path):
        raise KeyError
    with pytest.raises(cqpe_hw.InputError, match="no run here"):
        cqpe_hw.status(tmp_path)


def test_a_newer_format_is_refused(folder):
    with raw(folder) as connection:
        connection.execute("PRAGMA user_version = 99")
    with pytest.raises(cqpe_hw.InputError, match="newer cqpe-hw"):
        Store.open(folder)


@pytest.mark.parametrize("content", [b"", b"not a database" * 100])
def test_a_foreign_file_is_refused_and_left_alone(tmp_path, content):
    (tmp_path / STORE_NAME).write_bytes(content)
    with pytest.raises(cqpe_hw.InputError, match=STORE_NAME):
        cqpe_hw.resume(tmp_path)
    assert (tmp_path / STORE_NAME).read_bytes() == content


def test_a_migration_is_all_or_nothing(folder, monkeypatch):
    released, added = database.MIGRATIONS, "ALTER TABLE jobs ADD COLUMN extra TEXT"
    monkeypatch.setattr(database, "FORMAT", database.FORMAT + 1)
    monkeypatch.setattr(database, "MIGRATIONS", (*released, (added, "NOT SQL")))
    with pytest.raises(cqpe_hw.RunError):
        Store.open(folder)
    monkeypatch.setattr(database, "MIGRATIONS", (*released, (added,)))
    with Store.open(folder) as store:
        assert store.state == "running"
