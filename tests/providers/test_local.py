import numpy as np
import pytest

import cqpe_hw
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.evolution import grid, sector, signal
from cqpe_hw.providers import Job, Task, local
from cqpe_hw.providers.local import LocalProvider, Simulation
from tests import cases


def test_shots_are_binomial_and_independent_between_circuits():
    experiment, setting = cases.experiment(), Setting("real", 0.5, 4)
    job = Job("token", tuple(Task(str(seed), setting, 100, seed) for seed in range(2000)), 0.0)
    zeros = [counts.zeros for counts in LocalProvider(None, {}).execute(job, experiment).values()]
    chance = (1 + Simulation(experiment).expectation(setting)) / 2
    assert np.mean(zeros) == pytest.approx(100 * chance, abs=0.5)
    assert np.var(zeros) == pytest.approx(100 * chance * (1 - chance), rel=0.15)


def test_exact_evolution_has_no_trotter_error():
    experiment, setting = cases.experiment(), Setting("imag", 3.0, 2)
    expected = cases.exact_signal(cases.ASYMMETRIC, experiment.state, 6.0).imag
    assert Simulation(experiment, exact=True).expectation(setting) == pytest.approx(
        expected, abs=1e-12
    )
    assert Simulation(experiment).expectation(setting) != pytest.approx(expected, abs=1e-3)


def test_a_problem_too_large_is_refused_before_anything_is_stored(tmp_path):
    campaign = {"hamiltonian": {"model": "heisenberg", "sites": 40}}
    with pytest.raises(cqpe_hw.InputError, match="too large to simulate"):
        cqpe_hw.run(campaign, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_a_long_signal_reports_its_progress(tmp_path, monkeypatch):
    monkeypatch.setattr(signal, "MAX_CHUNK", 2)
    told = []
    campaign = {"hamiltonian": {"model": "heisenberg", "sites": 5}, "plan": {"precision": 0.07}}
    cqpe_hw.run(campaign, out=tmp_path / "run", progress=lambda *report: told.append(report))
    shares = [done / total for stage, done, total in told if stage == "Simulating"]
    assert 0 < min(shares) < 0.5 < max(shares) < 1


def test_a_sector_with_too_many_couplings_to_list_needs_a_grid(monkeypatch):
    experiment, setting = cases.experiment(), Setting("real", 0.5, 4)
    expected = Simulation(experiment).expectation(setting)
    monkeypatch.setattr(local, "MAX_LISTED_PAIRS", 1)
    with pytest.raises(cqpe_hw.InputError, match="or 1 couplings"):
        Simulation(experiment)
    monkeypatch.setattr(sector, "MIN_GRID_STATES", 0)
    monkeypatch.setattr(grid, "MIN_SHARING", 1)
    assert Simulation(experiment).expectation(setting) == pytest.approx(expected, abs=1e-13)
