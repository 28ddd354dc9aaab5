import contextlib
import sqlite3

import pytest

import cqpe_hw
from cqpe_hw.cli import main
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


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("finished")
    campaign = {"hamiltonian": {"model": "ising", "sites": 2}, "plan": {"precision": 0.05}}
    cqpe_hw.run(campaign, out=out)
    return (out / STORE_NAME).read_bytes()


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-100],
        lambda data: data[:-4096],
        lambda data: data[:-4096] + bytes(4096),
        lambda data: data.replace(b'"hamiltonian": {', b'"hamiltonian": ['),
        lambda data: data.replace(b'"noisy"', b'"\xffoisy"'),
        "DELETE FROM facts WHERE name = 'where'",
        "UPDATE rounds SET json = '{}'",
        "UPDATE counts SET ones = ones + 1 WHERE rowid = 1",
        "DROP TABLE instances",
    ],
)
def test_every_command_refuses_a_damaged_run(finished, tmp_path, capsys, damage):
    path = tmp_path / STORE_NAME
    path.write_bytes(damage(finished) if callable(damage) else finished)
    if isinstance(damage, str):
        with raw(tmp_path) as connection, connection:
            connection.execute(damage)
    before, export = path.read_bytes(), ["export", "--samples", str(tmp_path / "z.csv")]
    for command in (["status"], ["analyze"], ["resume"], ["cancel"], ["report"], export):
        assert main([*command, str(tmp_path)]) == 2
        assert f"{STORE_NAME}: the file is damaged" in capsys.readouterr().err
    assert path.read_bytes() == before
