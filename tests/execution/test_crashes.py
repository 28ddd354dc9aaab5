import json
import sqlite3
import subprocess
import sys

import pytest

import cqpe_hw
from cqpe_hw.cli import main
from cqpe_hw.providers.local import LocalProvider
from cqpe_hw.store import writer_lock
from tests import cases


@pytest.mark.parametrize("strategy", ["fixed", "adaptive"])
def test_a_killed_run_resumes_to_the_same_counts_decisions_and_levels(tmp_path, strategy):
    command = [sys.executable, "-m", "tests.execution.killer", str(tmp_path), strategy, "12"]
    report = json.loads(subprocess.check_output(command, cwd=cases.ROOT))
    assert all(outcome["killed"] and outcome["same"] for outcome in report["outcomes"])
    assert {one["rounds"] for one in report["outcomes"]} == set(range(report["rounds"] + 1))


def test_a_full_disk_loses_nothing_that_was_stored(tmp_path, monkeypatch):
    many = {"plan.samples": 150, "plan.signal_length": 300}
    whole = cqpe_hw.run(cases.H2, out=tmp_path / "whole", overrides=many)
    pages, connect = (tmp_path / "whole" / "run.sqlite").stat().st_size // 4096, sqlite3.connect

    def cramped(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.execute(f"PRAGMA max_page_count = {pages - 8}")
        return connection

    with monkeypatch.context() as patch, pytest.raises(cqpe_hw.RunError, match="disk is full"):
        patch.setattr(sqlite3, "connect", cramped)
        cqpe_hw.run(cases.H2, out=tmp_path / "run", overrides=many)
    assert 0 < cqpe_hw.status(tmp_path / "run").shots_done < whole.status.shots_done
    assert cqpe_hw.resume(tmp_path / "run").levels == whole.levels


def test_ctrl_c_says_how_to_carry_on(tmp_path, monkeypatch, capsys):
    def interrupted(self, job, experiment):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(LocalProvider, "execute", interrupted)
        assert main(["run", str(cases.H2), "--out", str(tmp_path)]) == 130
    assert f"cqpe-hw resume {tmp_path}" in capsys.readouterr().err
    assert cqpe_hw.status(tmp_path).state == "stopped"
    assert main(["resume", str(tmp_path)]) == 0


def test_a_second_writer_is_refused_while_status_reads(tmp_path):
    cqpe_hw.run(cases.H2, out=tmp_path, overrides={"budget.max_shots": 0})
    with writer_lock(tmp_path):
        with pytest.raises(cqpe_hw.RunError, match="another process"):
            cqpe_hw.resume(tmp_path, overrides={"budget.max_shots": 10**6})
        assert cqpe_hw.status(tmp_path).shots_done == 0
