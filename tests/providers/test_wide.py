"""The simulation of wide kicks, against state vectors, Aer and the exact engine's real twirls."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from qiskit.quantum_info import Statevector, random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

from cqpe_hw import InputError
from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.circuits.experiment import Setting, Task
from cqpe_hw.devices.twin.engine import chances
from cqpe_hw.devices.twin.heron import heron_chip
from cqpe_hw.devices.twin.model import Flaws, twin_for
from cqpe_hw.evolution.kick import Brick
from cqpe_hw.providers.aer import AerProvider
from cqpe_hw.providers.local import LocalProvider
from cqpe_hw.providers.protocol import Job
from cqpe_hw.providers.twin import TwinProvider
from cqpe_hw.providers.wide.noise import noiseless
from cqpe_hw.providers.wide.simulator import _shared, simulate_kick
from tests.circuits.test_kicked import kick_experiment

SIGNS = ("plus", "minus")
# So many that the shots' own scatter is 1e-6.
MANY = 10**12


@cache
def ising(sites, lattice="chain"):
    return kick_experiment({"model": "ising", "field": 1.5, "sites": sites, "lattice": lattice})


@cache
def dimers(sites):
    return kick_experiment({"model": "heisenberg", "dimerization": 0.5, "sites": sites})


def counts_of(provider, experiment, settings, shots=MANY):
    provider.check(experiment, settings[:1])
    tasks = tuple(Task(str(seed), one, shots, seed) for seed, one in enumerate(settings))
    return list(provider.execute(Job("", tasks, 0.0), experiment).values())


def readings(provider, experiment, settings, shots=MANY):
    """The mean of each wire in each circuit, as +1 for 0 and -1 for 1."""
    counts = counts_of(provider, experiment, settings, shots)
    return 1 - 2 * np.array([one.tallies for one in counts]) / shots


def signal(provider, experiment, setting):
    plus, minus = readings(provider, experiment, [replace(setting, part=sign) for sign in SIGNS])
    return (plus - minus) / 2


def moments(outcome_chances):
    bits = np.arange(len(outcome_chances).bit_length() - 1)
    values = 1 - 2 * (np.arange(len(outcome_chances))[:, None] >> bits & 1)
    means = outcome_chances @ values
    return means, (values.T * outcome_chances) @ values - np.outer(means, means)


def exact_moments(experiment, setting):
    circuit = compiler_for(experiment, None).circuit(setting)
    return moments(Statevector(circuit.remove_final_measurements(inplace=False)).probabilities())


def exact_signal(experiment, setting):
    plus, minus = (exact_moments(experiment, replace(setting, part=sign))[0] for sign in SIGNS)
    return (plus - minus) / 2


def engine_means(experiment, settings, **flaws):
    compiler = compiler_for(experiment, heron_chip())
    device = twin_for(heron_chip(), compiler.labels, Flaws(drift=0.0, **flaws)).channels()
    return moments(np.mean([chances(compiler.gates(one), device) for one in settings], axis=0))[0]


def engine_signal(experiment, setting, instances, **flaws):
    plus, minus = (
        engine_means(
            experiment, [replace(setting, part=sign, instance=k) for k in instances], **flaws
        )
        for sign in SIGNS
    )
    return (plus - minus) / 2


@pytest.mark.parametrize(("experiment", "step"), [(ising, 0.3), (dimers, 0.8)])
def test_local_gives_the_state_vector_s_signal(experiment, step):
    experiment, setting = experiment(12), Setting("plus", step, 6)
    expected = exact_signal(experiment, setting)
    assert np.abs(expected).max() > 0.2
    found = signal(LocalProvider(None, {}), experiment, setting)
    assert found == pytest.approx(expected, abs=2e-3)


def test_a_chain_may_be_numbered_in_any_order(tmp_path):
    order = [5, 2, 9, 0, 7, 3, 8, 1, 6, 4]
    terms = [f"-1 Z{a} Z{b}" for a, b in pairwise(order)]
    (tmp_path / "h.txt").write_text("\n".join(terms + [f"-1.5 X{site}" for site in order]))
    experiment, setting = (
        kick_experiment({"pauli": str(tmp_path / "h.txt")}),
        Setting("plus", 0.3, 5),
    )
    found = signal(LocalProvider(None, {}), experiment, setting)
    assert found == pytest.approx(exact_signal(experiment, setting), abs=2e-3)


def test_a_small_ring_is_simulated_with_swaps():
    experiment, setting = ising(6, "ring"), Setting("plus", 0.3, 5)
    found = signal(LocalProvider(None, {}), experiment, setting)
    assert found == pytest.approx(exact_signal(experiment, setting), abs=2e-3)


@pytest.mark.parametrize("scale", [1.0, 2.0])
def test_the_averaged_channel_is_the_mean_of_the_real_twirls(scale):
    experiment, setting = ising(6), Setting("plus", 0.3, 8, 0, scale)
    expected = engine_signal(experiment, setting, range(120))
    assert np.abs(expected - exact_signal(experiment, setting)).max() > 0.03 * scale
    found = signal(TwinProvider(None, {}), experiment, setting)
    assert found == pytest.approx(expected, abs=2e-3)


def test_flawed_pulses_are_averaged_each_with_its_own_error():
    flaws = {"pulse_error": 0.01, "over_rotation": 0.0, "stray_phase": 0.0}
    experiment, setting = dimers(6), Setting("plus", 0.2, 8, 0)
    expected = engine_signal(experiment, setting, range(120), **flaws)
    assert signal(TwinProvider(None, flaws), experiment, setting) == pytest.approx(
        expected, abs=3e-3
    )


def test_depolarising_noise_gives_aer_s_density_matrix():
    experiment, setting, error = ising(7), Setting("plus", 0.3, 5), 0.005
    compiler, model = compiler_for(experiment, heron_chip()), NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(error * 4 / 3, 2), ["cz"])
    circuit = compiler.circuit(setting).remove_final_measurements(inplace=False)
    circuit.save_probabilities()
    result = AerSimulator(method="density_matrix", noise_model=model).run(circuit).result()
    expected = moments(result.data()["probabilities"])[0]
    assert np.abs(expected - exact_moments(experiment, setting)[0]).max() > 0.05

    perfect = noiseless(7)
    device = replace(perfect, pairs=np.diag([1] + [1 - error * 4 / 3] * 15) @ perfect.pairs)
    for instance in (None, 0):
        task = Task("", replace(setting, instance=instance), MANY, 0)
        tallies = np.array(simulate_kick(compiler, [task], device)[""].tallies)
        assert 1 - 2 * tallies / MANY == pytest.approx(expected, abs=1e-3)


def test_a_state_may_join_sites_that_share_no_bond():
    far = Brick.of((6, 1), random_unitary(4, seed=0).data)
    kick = replace(ising(8).kick, state=(*ising(8).kick.state, far))
    experiment, setting = replace(ising(8), kick=kick), Setting("plus", 0.3, 4)
    found = signal(LocalProvider(None, {}), experiment, setting)
    assert found == pytest.approx(exact_signal(experiment, setting), abs=2e-3)


def test_an_untwirled_kick_keeps_its_coherent_errors():
    experiment, setting = dimers(6), Setting("plus", 0.8, 5)
    expected = engine_signal(experiment, setting, [None])
    found = signal(TwinProvider(None, {}), experiment, setting)
    assert found == pytest.approx(expected, abs=1e-3)  # the bond is cut at six sites too
    twirled = signal(TwinProvider(None, {}), experiment, replace(setting, instance=0))
    assert np.abs(twirled - expected).max() > 3e-3
    by_service = signal(TwinProvider(None, {"twirl_gates": True}), experiment, setting)
    assert by_service == pytest.approx(twirled, abs=1e-5)


@pytest.mark.parametrize("part", ["zero", "one"])
def test_calibration_circuits_show_the_misreads(part):
    settings = [Setting(part, instance=0)]
    found = readings(TwinProvider(None, {}), ising(6), settings)[0]
    assert found == pytest.approx(engine_means(ising(6), settings), abs=5e-4)


@pytest.mark.parametrize("shots", [20, 2000])
def test_tallies_scatter_with_the_true_covariance(shots):
    experiment, setting = dimers(8), Setting("minus", 0.8, 3)
    means, covariance = exact_moments(experiment, setting)
    assert covariance.min() < -0.5
    found = readings(LocalProvider(None, {}), experiment, [setting] * 3000, shots)
    assert found.mean(axis=0) == pytest.approx(means, abs=4 / np.sqrt(3000 * shots))
    assert np.cov(found.T) * shots == pytest.approx(covariance, abs=0.1)


def test_too_small_a_bond_is_doubted_and_a_larger_one_is_found():
    experiment, setting = dimers(12), Setting("plus", 1.0, 10)
    (capped,) = counts_of(LocalProvider(None, {"bond": 18}), experiment, [setting])
    assert "not converged: at a bond of 18" in capped.doubt
    assert counts_of(LocalProvider(None, {}), experiment, [setting])[0].doubt == ""


def test_counts_do_not_depend_on_what_was_simulated_before():
    provider, early = TwinProvider(None, {}), Setting("plus", 0.3, 3, 0)
    alone = counts_of(provider, ising(10), [early], 1000)[0]
    _shared.cache_clear()
    settings = [early, replace(early, repeats=9)]
    assert counts_of(provider, ising(10), settings, 1000)[0] == alone
    assert alone.ones == alone.tallies[0]
    counts_of(provider, replace(ising(10), seed=7), settings)
    assert _shared.cache_info().misses == 1


def test_what_cannot_be_simulated_is_refused():
    with pytest.raises(InputError, match=r"40 qubits are too many.*\"twin\", which simulates"):
        AerProvider(None, {}).check(ising(40), [])
    with pytest.raises(InputError, match="simulated along a line"):
        TwinProvider(None, {}).check(ising(100, "heavy_hex"), [])
    with pytest.raises(InputError, match="1,000 Trotter steps of a kick"):
        TwinProvider(None, {}).check(ising(40), [Setting("plus", 0.3, 1000)])
    with pytest.raises(InputError, match="exact_evolution: a kick"):
        LocalProvider(None, {"exact_evolution": True}).check(ising(6), [])
    with pytest.raises(InputError, match=r"provider\.options\.bond"):
        TwinProvider(None, {"bond": 4})
