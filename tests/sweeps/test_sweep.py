import csv
import subprocess
import sys
import time
from pathlib import Path

import pytest

import cqpe_hw
from cqpe_hw.api import setup
from cqpe_hw.cli import main
from tests import cases

BONDS = "hamiltonian.atoms=H 0 0 0; H 0 0 0.6,H 0 0 0; H 0 0 1.1"
ARGUMENTS = ["sweep", str(cases.H2), "--vary", BONDS, "--repeats", "3", "--out"]
BIN = Path(sys.executable).parent


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    assert main([*ARGUMENTS, str(folder), "--processes", "1"]) == 0
    assert (folder / "sweep.png").read_bytes().startswith(b"\x89PNG")
    return (folder / "sweep.csv").read_text()


def test_the_table_has_every_level_of_every_member(table):
    rows = list(csv.DictReader(table.splitlines()))
    assert [row["seed"] for row in rows] == ["7", "7", "8", "8", "9", "9"] * 2
    assert len({row["energy"] for row in rows}) == 12
    assert max(abs(float(row["error"])) for row in rows) < 1e-3


@pytest.mark.slow
def test_two_processes_give_the_same_table_after_being_killed(table, tmp_path):
    command = [BIN / "cqpe-hw", *ARGUMENTS, tmp_path, "--processes", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        while process.poll() is None and not list(tmp_path.glob("members/*/run.sqlite")):
            time.sleep(0.01)
        process.kill()
        process.stderr.read()  # ends only when the workers have died too
    assert not (tmp_path / "sweep.csv").exists()
    subprocess.run(command, check=True, capture_output=True)
    assert (tmp_path / "sweep.csv").read_text() == table


@pytest.mark.slow
def test_mpi_ranks_give_the_same_table(table, tmp_path, monkeypatch):
    pytest.importorskip("mpi4py")
    # Shared memory between the ranks, and loopback for the launcher.
    for name, value in {"FI_PROVIDER": "shm", "UCX_TLS": "self,sm"}.items():
        monkeypatch.setenv(name, value)
    launcher = [
        BIN / "mpiexec",
        "-launcher",
        "fork",
        "-hosts",
        "127.0.0.1",
        "-localhost",
        "127.0.0.1",
    ]
    command = [*launcher, "-n", "3", BIN / "cqpe-hw", *ARGUMENTS, tmp_path, "--mpi"]
    done = subprocess.run(command, check=True, capture_output=True, text=True, timeout=240)
    assert done.stdout.count("6 done") == 1
    assert (tmp_path / "sweep.csv").read_text() == table


def test_a_shared_problem_is_built_once_and_one_failure_stops_no_other(tmp_path, monkeypatch):
    built, build = [], setup.campaign_origin
    monkeypatch.setattr(setup, "campaign_origin", lambda *a, **k: built.append(1) or build(*a, **k))
    monkeypatch.setattr(setup, "_build", setup._build.__wrapped__)
    vary = {"hamiltonian.basis": ["=cmd()", "sto-3g"], "plan.precision": [1e-2, -1, 5e-3]}
    result = cqpe_hw.sweep(cases.H2, vary=vary, out=tmp_path)
    assert [member["state"] for member in result.members] == ["failed"] * 3 + [
        "done",
        "failed",
        "done",
    ]
    assert result.state == "failed" and len(built) == 2
    assert (
        next(csv.DictReader(result.table.read_text().splitlines()))["hamiltonian.basis"]
        == "'=cmd()"
    )
    assert cqpe_hw.resume(tmp_path / "members" / result.members[3]["name"]).state == "done"


def test_one_cap_covers_the_whole_sweep(tmp_path):
    def swept(cap):
        result = cqpe_hw.sweep(
            cases.H2, vary={}, repeats=4, out=tmp_path, overrides={"budget.max_shots": cap}
        )
        return result.state, shots()

    def shots():
        return sum(cqpe_hw.status(folder).shots_done for folder in (tmp_path / "members").iterdir())

    state, spent = swept(5000)
    assert state == "stopped" and 3000 < spent <= 5000
    for folder in (tmp_path / "members").iterdir():
        cqpe_hw.resume(folder)
    assert shots() == spent
    assert swept(10**5)[0] == "done"


def test_a_misspelt_key_is_refused_before_any_work(tmp_path):
    with pytest.raises(cqpe_hw.InputError, match="did you mean 'precision'"):
        cqpe_hw.sweep(cases.H2, vary={"plan.precison": [1e-2]}, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_seed_is_varied_or_repeated_but_not_both(tmp_path):
    with pytest.raises(cqpe_hw.InputError, match="not both"):
        cqpe_hw.sweep(cases.H2, vary={"seed": [1, 2]}, repeats=2, out=tmp_path)


def test_a_member_at_the_cap_says_to_repeat_the_sweep(tmp_path):
    found = cqpe_hw.sweep(cases.H2, vary={}, out=tmp_path, overrides={"budget.max_shots": 10})
    assert 'repeat the sweep with `overrides={"budget.max_shots"' in found.members[0]["message"]
