import pytest

from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.errors import InputError
from cqpe_hw.providers import Job, Setting, Task
from cqpe_hw.providers.aer import AerProvider
from cqpe_hw.providers.local import Simulation
from tests import cases

SHOTS = 10**9


def mean(provider, experiment, setting):
    job = Job("0" * 32, (Task("a", setting, SHOTS, 3),), 0.0)
    counts = provider.fetch(provider.submit(job, experiment), job)["a"]
    return (counts.zeros - counts.ones) / SHOTS


@pytest.mark.parametrize("control", cases.CONTROLS)
def test_the_gates_give_the_signal_of_the_local_simulator(control):
    experiment, setting = cases.experiment(control), Setting("imag", 0.9, 3)
    expected = Simulation(experiment).expectation(setting)
    assert abs(expected) > 0.01
    assert mean(AerProvider(None, {}), experiment, setting) == pytest.approx(expected, abs=2e-4)


def test_readout_errors_may_differ_between_the_two_bits():
    provider, experiment = AerProvider(None, {"readout_error": [0.01, 0.07]}), cases.experiment()
    assert provider.limits().noisy
    assert mean(provider, experiment, Setting("zero")) == pytest.approx(0.98, abs=2e-4)
    assert mean(provider, experiment, Setting("one")) == pytest.approx(-0.86, abs=2e-4)


def test_gate_errors_damp_the_signal_about_as_the_chip_says():
    provider = AerProvider(None, {"one_qubit_error": 1e-4, "two_qubit_error": 4e-3})
    experiment, setting = cases.experiment(), Setting("real", 0.2, 3)
    left = mean(provider, experiment, setting) / Simulation(experiment).expectation(setting)
    error = compiler_for(experiment, provider.limits().chip).size(setting).error
    assert 1 - 1.5 * error < left < 1 - 0.3 * error


def test_too_many_gates_are_refused_without_being_built():
    provider, experiment = AerProvider(None, {}), cases.experiment()
    provider.check(experiment, [Setting("real", 0.1, 100)])
    with pytest.raises(InputError, match='"local"'):
        provider.check(experiment, [Setting("real", 0.1, 10**9)])


@pytest.mark.parametrize(
    ("device", "options", "message"),
    [
        ("garnet", {}, "no device"),
        (None, {"readout_eror": 0.1}, "readout_error"),
        (None, {"two_qubit_error": 0.7}, "two_qubit_error"),
        ("fake_fez", {"readout_error": 0.1}, "its own noise"),
    ],
)
def test_bad_input_is_named(device, options, message):
    with pytest.raises(InputError, match=message):
        AerProvider(device, options)
