from dataclasses import replace

import numpy as np
import pytest
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.devices.ibm import snapshot
from cqpe_hw.errors import InputError
from cqpe_hw.providers import Job, Setting, Task
from cqpe_hw.providers.aer import AerProvider
from cqpe_hw.providers.ibm import IbmProvider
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


def assert_reads_as_aer(provider, setting, model, misreads, *, width=None):
    """Every outcome of all the qubits, beside Aer's own density matrix."""
    experiment = replace(cases.experiment(), verify=True)
    compiler = compiler_for(experiment, provider.limits().chip)
    read = [compiler.labels[wire] if width else wire for wire in compiler.read]
    circuit = compiler.circuit(setting, width=width).remove_final_measurements(inplace=False)
    circuit.save_probabilities(read)
    simulator = AerSimulator(method="density_matrix", noise_model=model, enable_truncation=False)
    confusion = np.eye(1)
    for up, down in map(misreads, read):
        confusion = np.kron([[1 - up, down], [up, 1 - down]], confusion)
    expected = confusion @ simulator.run(circuit).result().data()["probabilities"]
    job = Job("0" * 32, (Task("a", setting, 10**12, 3),), 0.0)
    counts = dict(provider.fetch(provider.submit(job, experiment), job)["a"].outcomes)
    assert provider.limits().reads_all and len(expected) == 16
    assert [counts.get(key, 0) / 10**12 for key in range(16)] == pytest.approx(expected, abs=3e-6)


@pytest.mark.parametrize("instance", [None, 5])
@pytest.mark.parametrize("errors", [(0.0, 0.0), (1e-3, 4e-3)])
def test_every_qubit_is_read_through_the_errors_given(errors, instance):
    one, two = errors
    options = {"one_qubit_error": one, "two_qubit_error": two, "readout_error": [0.01, 0.07]}
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(2 * one, 1), ["sx", "x"])
    model.add_all_qubit_quantum_error(depolarizing_error(4 / 3 * two, 2), ["cx"])
    setting = Setting("imag", 0.9, 2, instance)
    assert_reads_as_aer(AerProvider(None, options), setting, model, lambda _: (0.01, 0.07))


@pytest.mark.parametrize("instance", [None, 5])
@pytest.mark.parametrize("kind", [AerProvider, IbmProvider])
def test_a_fake_has_aers_model_of_its_calibration(kind, instance):
    backend = snapshot("fake_manila")

    def misreads(label):
        stated = backend.properties().qubit_property(label)
        return stated["prob_meas1_prep0"][0], stated["prob_meas0_prep1"][0]

    model = NoiseModel.from_backend_properties(backend.properties(), readout_error=False)
    setting = Setting("imag", 0.9, 2, instance)
    assert_reads_as_aer(kind("fake_manila", {}), setting, model, misreads, width=5)


def test_a_fake_takes_any_number_of_steps_only_untwirled():
    provider, experiment = IbmProvider("fake_manila", {}), cases.experiment()
    endless = Setting("real", 0.1, 10**9)
    provider.check(experiment, [endless])
    assert abs(mean(provider, experiment, endless)) < 0.2
    with pytest.raises(InputError, match='"local"'):
        provider.check(experiment, [replace(endless, instance=0)])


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
