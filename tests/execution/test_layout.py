"""A device whose calibration changes between one day's work on a run and the next."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import cqpe_hw
from cqpe_hw.analysis.measure.samples import samples_of
from cqpe_hw.api import opening
from cqpe_hw.providers import Chip, Counts, ImmediateProvider, Limits, Operation, Qubit, circuit_for
from cqpe_hw.store import Store
from cqpe_hw.store.sent import Logbook
from cqpe_hw.store.stored import StoredRun
from tests import cases

# Qubits 0 and 1 read too many zeros, and 2 and 3 too many ones.
MISREADS = {0: (0.0, 0.16), 1: (0.0, 0.16), 2: (0.16, 0.0), 3: (0.16, 0.0)}
GIVEN = {"provider.name": "lab", "circuit.fold": True, "plan.shots": 40_000, "circuit.twirl": False}


@pytest.fixture
def lab(monkeypatch):
    class Lab(ImmediateProvider):
        errors, read = (1e-3, 5e-3), set()

        def __init__(self, device, options):
            super().__init__()

        def limits(self, *, offline=False):
            couplers = dict(zip([(0, 1), (2, 3)], map(Operation, self.errors), strict=True))
            chip = Chip(("cz", "rz", "sx", "x"), dict.fromkeys(range(4), Qubit()), couplers)
            return Limits("lab", chip, noisy=True, job_circuits=4)

        def execute(self, job, experiment):
            counts = {}
            for task in job.tasks:
                circuit = circuit_for(experiment, task.setting, chip=self.limits().chip, width=4)
                label = circuit.find_bit(circuit.data.pop().qubits[0]).index
                self.read.add(label)
                zero, (up, down) = Statevector(circuit).probabilities([label])[0], MISREADS[label]
                chance = np.clip(zero * (1 - up) + (1 - zero) * down, 0, 1)
                zeros = int(np.random.default_rng(task.seed).binomial(task.shots, chance))
                counts[task.key] = Counts(zeros, task.shots - zeros)
            return counts

    monkeypatch.setattr(opening, "provider_class", lambda name: Lab)
    return Lab


def interrupted(folder, lab, errors, **more):
    first = cqpe_hw.run(
        cases.H2, out=folder, overrides=GIVEN | {"budget.max_shots": 700_000} | more
    )
    assert first.state == "stopped" and first.status.shots_done
    lab.errors = errors
    return cqpe_hw.resume(folder, overrides={"budget.max_shots": 10**8})


def test_a_run_keeps_its_qubits_when_others_have_become_better(tmp_path, lab):
    result = interrupted(tmp_path, lab, (5e-3, 1e-3))
    assert len(lab.read) == 1 and lab.read < {0, 1}
    assert result.reliable and not result.warnings


@pytest.mark.parametrize("more", [{}, {"plan.calibration_shots": 40_000}])
def test_qubits_that_replace_broken_ones_get_their_own_calibration(tmp_path, lab, more):
    result = interrupted(tmp_path, lab, (1.0, 5e-3), **more)
    assert len(lab.read) == 2 and any("changed its qubits" in text for text in result.warnings)
    assert result.reliable and cases.energies(result) == pytest.approx(cases.H2_LEVELS, abs=1e-3)
    # Pooled calibrations would leave every value off by 0.16.
    samples = samples_of(StoredRun.load(tmp_path))
    assert np.abs(samples.values - result.spectrum.signal(samples.times)).max() < 0.03


def test_a_job_in_doubt_belongs_to_the_qubits_on_which_it_goes_out(tmp_path, lab, monkeypatch):
    submit, calls = lab.submit, []

    def dies_once(self, job, experiment):
        calls.append(job)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return submit(self, job, experiment)

    limits, cloud = lab.limits, {"durable": True, "idempotent": True}
    monkeypatch.setattr(lab, "submit", dies_once)
    monkeypatch.setattr(lab, "limits", lambda self, **_: replace(limits(self), **cloud))
    with pytest.raises(KeyboardInterrupt):
        cqpe_hw.run(cases.H2, out=tmp_path, overrides=GIVEN, confirm=True)
    lab.errors = (1.0, 5e-3)
    result = cqpe_hw.resume(tmp_path)
    assert calls[3].token == calls[4].token
    with Store.open(tmp_path) as store:
        assert [one.layout for one in Logbook(store).jobs()][:5] == [0, 0, 0, 1, 1]
    samples = samples_of(StoredRun.load(tmp_path))
    assert np.abs(samples.values - result.spectrum.signal(samples.times)).max() < 0.03
