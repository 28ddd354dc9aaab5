"""Whole campaigns give the right levels on every provider."""

from pathlib import Path

import numpy as np
import pytest

import cqpe_hw
from tests.cloud.trial import deviations, write_campaign
from tests.standins.fixtures import QUICK

CAMPAIGNS = Path(__file__).parents[2] / "campaigns"
# Full configuration interaction for H2 in STO-3G at 0.735 angstrom.
H2 = [-1.137306, 0.495058]


def errors(result):
    return np.array([level["energy"] for level in result.to_json()["levels"]]) - H2


@pytest.mark.parametrize(
    ("provider", "device", "options"),
    [
        ("local", "simulator", {}),
        ("aer", "simulator", {}),
        ("braket", "local", {}),
        ("ibm", "ibm_manila", QUICK | {"job_circuits": 1, "in_flight": 30}),
        ("ibm", "ibm_manila", QUICK | {"mode": "batch"}),
        ("braket", "garnet", QUICK | {"program_sets": False}),
        ("braket", "garnet", QUICK),
    ],
)
def test_one_asymmetric_problem_agrees_everywhere(start, tmp_path, provider, device, options):
    cloud = start(provider, misreads=(0.01, 0.08)) if options else None
    campaign = write_campaign(tmp_path, provider, device, options)
    overrides = {"budget.max_usd": 1000, "plan.shots": 2000}
    result = cqpe_hw.run(campaign, out=tmp_path / "run", overrides=overrides, confirm=True)
    answer = result.to_json()
    assert answer["reliable"] and max(map(abs, deviations(answer))) < 4.5
    assert max(level["sigma"] for level in answer["levels"]) < 0.005
    if cloud:
        singly = "job_circuits" in options or "program_sets" in options
        # In large jobs each of the 24 circuits is worth four twirls. Garnet's sets take 100.
        together = [100, 2] if provider == "braket" else [102]
        sizes = [len(order.circuits) for order in cloud.orders.values()]
        assert sizes == ([1] * 28 if singly else together)


@pytest.mark.parametrize(("name", "device"), [("ibm", "ibm_fez"), ("braket", "garnet")])
def test_an_example_runs_offline_and_is_one_line_from_a_device(start, tmp_path, name, device):
    campaign = CAMPAIGNS / f"h2-{name}.toml"
    offline = cqpe_hw.run(campaign, out=tmp_path / "offline")
    assert np.abs(errors(offline)).max() < 1e-3
    cloud = start(name, misreads=(0.01, 0.03))
    overrides = {"provider.device": device, "provider.options": QUICK}
    paid = cqpe_hw.run(campaign, out=tmp_path / "paid", overrides=overrides, confirm=True)
    sigmas = np.array([level["sigma"] for level in paid.to_json()["levels"]])
    assert np.all(np.abs(errors(paid)) < 4.5 * sigmas) and sigmas.max() < 5e-4
    assert paid.to_json()["spent_usd"] == pytest.approx(cloud.spent) and cloud.spent > 1


@pytest.mark.parametrize("seed", range(3))
def test_a_decaying_signal_is_within_its_error_bars_or_marked(tmp_path, seed):
    overrides = {"circuit.fold": False, "plan.precision": 0.01, "seed": seed}
    answer = cqpe_hw.run(CAMPAIGNS / "h2-ibm.toml", out=tmp_path, overrides=overrides).to_json()
    assert answer["decay_rate"] * answer["resources"]["t_max"] > 0.2
    assert not answer["reliable"] or all(
        abs(level["energy"] - exact) < 3 * level["sigma"] + abs(level["trotter_bias"])
        for level, exact in zip(answer["levels"], H2, strict=True)
    )
