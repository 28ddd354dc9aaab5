import contextlib
import sqlite3

import pytest

import cqpe_hw
from cqpe_hw.cli import main
from cqpe_hw.store import STORE_NAME, Store
from tests import cases
from tests.planning.test_shallow import HELIDE, HELIDE_GROUND

LOOSE, TIGHT = {"plan.precision": 4e-3}, {"plan.precision": 1e-3}


def counts(folder):
    with contextlib.closing(sqlite3.connect(folder / STORE_NAME)) as connection:
        return set(connection.execute("SELECT key, zeros, ones FROM counts"))


@pytest.mark.parametrize("strategy", ["fixed", "adaptive"])
def test_lih_is_refined_for_little_more_than_asking_at_once(tmp_path, strategy):
    given = {"plan.strategy": strategy}
    rough = cqpe_hw.run(cases.LIH, out=tmp_path / "a", overrides=given | LOOSE)
    before = counts(tmp_path / "a")
    fine = cqpe_hw.resume(tmp_path / "a", overrides=TIGHT)
    assert counts(tmp_path / "a") > before and fine.status.rounds[0] == rough.status.rounds[0]
    assert fine.reliable and cases.energies(fine) == pytest.approx(cases.LIH_LEVELS, abs=1e-3)
    assert max(abs(level.trotter_bias) for level in fine.levels) <= 4e-4
    assert fine.resources.t_runtime == pytest.approx(fine.status.runtime_done)
    if strategy == "fixed":
        assert fine.resources.t_runtime < 1.3 * cqpe_hw.estimate(cases.LIH).resources.t_runtime
    # The same command again, and the campaign that now describes the run, buy nothing.
    assert cqpe_hw.resume(tmp_path / "a", overrides=TIGHT).status == fine.status
    assert cqpe_hw.run(cases.LIH, out=tmp_path / "a", overrides=given).status == fine.status


def test_a_step_that_is_fine_enough_is_kept_and_its_shots_count(tmp_path):
    given = {"circuit.trotter_step": 0.25}
    cqpe_hw.run(cases.H2, out=tmp_path, overrides=given | {"plan.precision": 1.3e-3})
    fine = cqpe_hw.resume(tmp_path, overrides=TIGHT)
    afresh = cqpe_hw.estimate(cases.H2, overrides=given).resources
    assert fine.status.rounds[1].t_runtime < 0.8 * afresh.t_runtime
    assert cases.energies(fine) == pytest.approx(cases.H2_LEVELS, abs=1e-3)


def test_more_shots_top_up_every_sample(tmp_path):
    rough = cqpe_hw.run(cases.H2, out=tmp_path, overrides={"plan.shots": 100})
    fine = cqpe_hw.resume(tmp_path, overrides={"plan.shots": 900})
    assert fine.status.shots_done == 9 * rough.status.shots_done
    assert fine.levels[0].sigma == pytest.approx(rough.levels[0].sigma / 3, rel=0.15)
    with pytest.raises(cqpe_hw.InputError, match="give a higher number"):
        cqpe_hw.resume(tmp_path, overrides={"plan.shots": 500})


def test_an_interrupted_refinement_shows_the_old_levels_and_ends_alike(tmp_path):
    rough, _ = (cqpe_hw.run(cases.H2, out=tmp_path / name, overrides=LOOSE) for name in "ab")
    tight = {"plan.precision": 2e-4}
    cap = {"budget.max_shots": rough.status.shots_done}
    early = cqpe_hw.resume(tmp_path / "a", overrides=tight | cap)
    assert early.state == "stopped" and list(cases.energies(early)) == list(cases.energies(rough))
    assert any("from before it" in text for text in early.warnings)
    late = cqpe_hw.resume(tmp_path / "a", overrides={"budget.max_shots": 10**8})
    assert late.levels == cqpe_hw.resume(tmp_path / "b", overrides=tight).levels


def test_a_crash_while_the_refinement_is_stored_changes_nothing(tmp_path, monkeypatch):
    rough = cqpe_hw.run(cases.H2, out=tmp_path, overrides=LOOSE)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Store, "add_tasks", lambda *_: 1 / 0)
        cqpe_hw.resume(tmp_path, overrides=TIGHT)
    assert cqpe_hw.resume(tmp_path) == rough


def test_a_paid_refinement_prices_only_what_is_missing_and_waits_for_consent(tmp_path, monkeypatch):
    monkeypatch.setattr("cqpe_hw.api.refinement.may_bill", lambda context: True)
    rough, asked = cqpe_hw.run(HELIDE, out=tmp_path, overrides={"plan.precision": 2.2e-3}), []
    declined = cqpe_hw.resume(tmp_path, overrides=TIGHT, confirm=lambda one: asked.append(one))
    assert declined.state == "stopped" and cqpe_hw.status(tmp_path) == rough.status
    fine = cqpe_hw.resume(tmp_path, overrides=TIGHT, confirm=True)
    assert fine.status.shots_done == rough.status.shots_done + asked[0].resources.total_shots
    assert fine.reliable and cases.energies(fine) == pytest.approx([HELIDE_GROUND], abs=1e-3)


def test_a_changed_precision_is_named_and_never_loosened(tmp_path, capsys):
    cqpe_hw.run(cases.H2, out=tmp_path, overrides=LOOSE)
    assert main(["run", str(cases.H2), "--out", str(tmp_path)]) == 2
    message = capsys.readouterr().err
    assert "was 0.004 and is now 0.001" in message and "--set plan.precision" in message
    assert main(["resume", str(tmp_path), "--set", "plan.precision=0.01"]) == 2


PAIR_ON_TWIN = {
    "hamiltonian": {"model": "ising", "sites": 2},
    "plan": {"lowest": 1, "precision": 0.05},
    "circuit": {"extrapolate": False},
    "provider": {"name": "twin"},
}


def test_a_refinement_does_not_extrapolate_against_the_campaign(tmp_path):
    cqpe_hw.run(PAIR_ON_TWIN, out=tmp_path)
    fine = cqpe_hw.resume(tmp_path, overrides={"plan.precision": 0.005})
    with Store.open(tmp_path) as store:
        assert not store.plan.design.extrapolate
    assert fine.reliable and cases.energies(fine) == pytest.approx([-(5**0.5)], abs=0.005)


def test_a_refinement_that_is_out_of_reach_still_leaves_a_biased_step(tmp_path):
    rough = cqpe_hw.run(PAIR_ON_TWIN, out=tmp_path)
    fine = cqpe_hw.resume(tmp_path, overrides=TIGHT)
    assert abs(fine.levels[0].trotter_bias) < abs(rough.levels[0].trotter_bias) / 10
    (warning,) = (one for one in fine.warnings if "out of reach" in one)
    assert "your circuit.extrapolate no plan" in warning
