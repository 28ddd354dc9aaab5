from dataclasses import replace

import numpy as np
import pytest

from cqpe_hw.devices.braket import DEVICES
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.formula import Formula, grouped
from cqpe_hw.execution.packing import ROUND_TWIRLS
from cqpe_hw.operators import PauliSum
from cqpe_hw.providers import Setting
from cqpe_hw.providers.braket import BraketProvider
from cqpe_hw.providers.conformance import Conformance
from cqpe_hw.providers.ibm import IbmProvider
from cqpe_hw.providers.local import Simulation
from cqpe_hw.providers.registry import provider_of
from cqpe_hw.providers.twin import ROUND_INSTANCES, TwinProvider, twin_of
from tests.providers.jobs import EXPERIMENT, job_of, means

SHOTS = 10**11
SETTING = Setting("real", 0.3, 4)
IDEAL = {"hidden": 0, "calibration_factor": 0}
NONE = dict.fromkeys(["over_rotation", "stray_phase", "pulse_error", "detuning"], 0)


class TestTwin(Conformance):
    # The suite does not twirl, so hidden errors would bend its signal.
    provider, options, noise = TwinProvider, {"hidden": 0}, 0.15


def signal(options, settings=(SETTING,), device=None):
    return np.array(means(TwinProvider(device, options), job_of(settings, SHOTS)))


@pytest.mark.parametrize("device", ["twin_heron", "twin_garnet", "twin_forte", "twin_sherbrooke"])
def test_a_twin_without_errors_gives_the_exact_signal(device):
    found = signal(IDEAL, [SETTING, replace(SETTING, instance=3)], device)
    assert found == pytest.approx(Simulation(EXPERIMENT).expectation(SETTING), abs=2e-5)


@pytest.mark.parametrize("flaw", NONE)
def test_each_hidden_error_shows_on_its_own(flaw):
    others = {key: 0 for key in NONE if key != flaw}
    calibrated = signal({"hidden": 0})
    assert signal(NONE) == pytest.approx(calibrated, abs=2e-5)
    assert signal(others) != pytest.approx(calibrated, abs=1e-4)


def test_the_calibration_factor_scales_the_misreads_and_the_decay():
    zero, one = signal({"calibration_factor": 2}, [Setting("zero"), Setting("one")])
    assert (zero, one) == pytest.approx((0.98, -0.92), abs=2e-3)
    exact, stated, worse = (signal({"hidden": 0, "calibration_factor": k})[0] for k in (0, 1, 2))
    assert abs(exact) > abs(stated) > abs(worse)


def test_drift_follows_the_round_and_not_the_order_of_calls():
    def in_round(number, options):
        job = job_of([SETTING], SHOTS)
        job = replace(job, tasks=(replace(job.tasks[0], key=f"{number}-0-real-0"),))
        return means(TwinProvider(None, options), job)[0]

    assert in_round(0, {"drift": 0}) == in_round(2, {"drift": 0})
    assert in_round(0, {}) != pytest.approx(in_round(2, {}), abs=1e-4)
    assert ROUND_INSTANCES == ROUND_TWIRLS
    job = job_of([replace(SETTING, instance=k) for k in (0, 9, ROUND_TWIRLS + 9)], SHOTS)
    backwards = means(TwinProvider(None, {}), replace(job, tasks=job.tasks[::-1]))
    assert means(TwinProvider(None, {}), job) == backwards[::-1]


def test_the_services_own_twirls_are_rehearsed():
    settings = [Setting(part, 0.3, repeats) for part in ("real", "imag") for repeats in (2, 4, 6)]
    exact, coherent = signal(IDEAL, settings), {"calibration_factor": 0}
    plain, twirled = (signal(coherent | {"twirl_gates": on}, settings) for on in (False, True))
    assert np.linalg.norm(twirled - exact) < np.linalg.norm(plain - exact) / 3
    assert signal({"twirl_readout": True}, [Setting("zero")]) == pytest.approx(0.975, abs=1e-4)


@pytest.mark.parametrize(
    ("kind", "device", "options"),
    [
        (IbmProvider, "ibm_fez", {"job_circuits": 7}),
        (BraketProvider, "garnet", {"job_circuits": 9}),
    ],
)
def test_a_twin_has_the_real_limits_but_is_free_and_instant(kind, device, options):
    real = kind(device, options).limits(offline=True)
    twin = TwinProvider(twin_of(device), options | {"hidden": 3}).limits()
    for name in ("chip", "job_circuits", "job_shots", "max_shots", "max_gates", "shot_delay"):
        assert getattr(twin, name) == getattr(real, name)
    assert (twin.tariff, twin.rehearses, twin.durable) == (None, real.tariff, False)
    assert twin.reads_all and twin.submit_interval == twin.poll_interval == 0


def test_devices_have_their_twins_names():
    names = ["ibm_fez", "Fake-Fez", "least_busy", "twin_fez"]
    assert {twin_of(name) for name in names} == {"twin_fez"}
    assert twin_of(DEVICES["forte-1"].arn) == "twin_forte-1"
    for name in TwinProvider.catalogue().devices:
        assert (twin_of(name), provider_of(name)) == (name, "twin")


@pytest.mark.parametrize(
    ("device", "options", "message"),
    [
        ("twin_nowhere", {}, "twin_heron"),
        ("twin_sv1", {}, "no twin"),
        (None, {"hiden": 2}, "'hidden'"),
        (None, {"drift": -1}, "provider.options.drift"),
        ("twin_garnet", {"twirl_gates": True}, "unknown key"),
    ],
)
def test_bad_input_is_named(device, options, message):
    with pytest.raises(InputError, match=message):
        TwinProvider(device, options)


def test_what_is_too_large_is_refused():
    provider = TwinProvider(None, {})
    with pytest.raises(InputError, match="gates on"):
        provider.check(EXPERIMENT, [Setting("real", 0.1, 10**9, 0)])
    wide = Formula(grouped(PauliSum.from_labels({"X" * 16: 1.0})), 2)
    with pytest.raises(InputError, match="qubits are too many"):
        provider.check(replace(EXPERIMENT, formula=wide), [])
