"""A device that gives no signal is not paid for the main round. A weak one is."""

import numpy as np
import pytest

import cqpe_hw
from cqpe_hw.api import opening
from cqpe_hw.providers import Counts
from cqpe_hw.providers.twin import TwinProvider
from tests.standins.fixtures import QUICK

HEH = {
    "hamiltonian": {"atoms": "He 0 0 0; H 0 0 0.772", "charge": 1},
    "plan": {"precision": 0.008, "levels": 1},
    "budget": {"max_usd": 1000},
}
SEARCH = HEH | {"plan": {"precision": 0.03, "lowest": 1, "min_weight": 0.3}}
KICK = {
    "hamiltonian": {"model": "ising", "sites": 6, "field": 2.0},
    "spectrum": {"kick": "Z"},
    "plan": {"precision": 0.2},
}
TWIN = {"provider.device": "twin_heron"}


def fade(cloud, left):
    """All but this share of the outcomes are random. The readout's calibration still works."""
    draw = cloud._draw

    def faded(chances, labels, shots):
        kept = 1.0 if np.max(chances) > 1 - 1e-9 else left
        return draw(kept * np.asarray(chances) + (1 - kept) / np.shape(chances)[-1], labels, shots)

    cloud._draw = faded


def spoilt_twin(monkeypatch, ones, *, readout_too=False):
    """A twin on which each bit reads 1 with this chance, whatever the circuit."""

    class Spoilt(TwinProvider):
        def execute(self, job, experiment):
            bits, counts = experiment.qubits if experiment.verify or experiment.kick else 1, {}
            for task in job.tasks:
                chance = ones if readout_too else {"zero": 0.01, "one": 0.98}.get(task.setting.part)
                drawn = np.random.default_rng(task.seed).random((task.shots, bits))
                outcomes = (drawn < (ones if chance is None else chance)) @ (1 << np.arange(bits))
                counts[task.key] = Counts.of(dict(enumerate(np.bincount(outcomes))), bits=bits)
            return counts

    monkeypatch.setattr(opening, "provider_class", lambda name: Spoilt)


@pytest.mark.slow
def test_a_dead_device_is_paid_only_for_the_pilot(cloud, tmp_path):
    fade(cloud, 0.0)
    given = {"provider.name": cloud.provider, "provider.device": cloud.device}
    given |= {"provider.options": QUICK, "plan.precision": 0.02}
    result = cqpe_hw.run(HEH, out=tmp_path, overrides=given, confirm=True)
    assert (result.state, len(result.status.rounds), result.reliable) == ("stopped", 1, False)
    assert "shows no signal" in result.status.message
    assert '"budget.allow_no_signal": True' in result.status.message
    jobs = len(cloud.orders)
    assert cqpe_hw.resume(tmp_path).state == "stopped" and len(cloud.orders) == jobs

    result = cqpe_hw.resume(tmp_path, overrides={"budget.allow_no_signal": True})
    assert (result.state, len(result.status.rounds), result.reliable) == ("done", 2, False)
    assert any("showed no signal" in text for text in result.warnings)


@pytest.mark.slow
def test_a_weak_signal_goes_on(start, tmp_path):
    fade(cloud := start("ibm"), 0.2)
    given = {"provider.device": cloud.device, "provider.options": QUICK}
    result = cqpe_hw.run(HEH, out=tmp_path, overrides=given, confirm=True)
    assert (result.state, len(result.status.rounds)) == ("done", 2)


@pytest.mark.parametrize("campaign", [HEH, SEARCH, KICK], ids=["pilot", "search", "kick"])
@pytest.mark.parametrize(
    ("ones", "readout_too", "seen"),
    [(0.2, False, "shows no signal"), (0.0, True, "cannot tell 0 from 1")],
    ids=["relaxed", "stuck"],
)
def test_every_kind_of_run_stops(monkeypatch, tmp_path, campaign, ones, readout_too, seen):
    spoilt_twin(monkeypatch, ones, readout_too=readout_too)
    result = cqpe_hw.run(campaign, out=tmp_path, overrides=TWIN)
    assert (result.state, len(result.status.rounds), result.reliable) == ("stopped", 1, False)
    assert seen in result.status.message


@pytest.mark.slow
def test_a_run_can_go_on_with_a_stuck_readout_but_is_not_reliable(monkeypatch, tmp_path):
    spoilt_twin(monkeypatch, 0.0, readout_too=True)
    result = cqpe_hw.run(HEH, out=tmp_path, overrides=TWIN | {"budget.allow_no_signal": True})
    assert (result.state, result.reliable) == ("done", False)
    assert any("cannot tell 0 from 1" in text for text in result.warnings)
    with pytest.raises(cqpe_hw.InputError, match="cannot tell 0 from 1"):
        cqpe_hw.export_samples(tmp_path, tmp_path / "z.csv")
