"""The tests that every provider must pass. A plug-in subclasses `Conformance` in its own tests.

They send real jobs, so point them at a simulator or a stand-in, never at a device that bills.
"""

from __future__ import annotations

import math
import time
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from cqpe_hw.circuits.experiment import Experiment, Setting, Task
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.chip import Chip
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.formula import Formula, grouped
from cqpe_hw.operators import PauliSum, SparseState
from cqpe_hw.providers.gates import circuit_for
from cqpe_hw.providers.local import Simulation
from cqpe_hw.providers.protocol import Job, Provider, Status

# Reversing the qubits, the time or the outcome each changes this problem's signal.
TERMS = {"ZI": 0.43, "IZ": -0.21, "XY": 0.31, "IX": -0.26, "YZ": 0.12}
AMPLITUDES = {0b01: 0.8, 0b10: -0.3 + 0.4j, 0b11: 0.2}
SETTINGS = (
    Setting("imag", 0.9, 1),
    Setting("real", 0.9, 1),
    Setting("one"),
    Setting("real", 0.9, 3),
    Setting("zero"),
    Setting("imag", 0.9, 2),
)
# The first step flips one qubit and not the other, and the second flips the ancilla alone. So no
# two of the three bits read alike.
FLIPPING_TERMS = {"IX": 1.0, "ZI": 0.1, "ZZ": 0.05}
FLIPPING_SETTINGS = (
    Setting("real", 1.5, 1),
    Setting("real", 1.5, 2),
    Setting("zero"),
    Setting("one"),
)


@cache
def experiment() -> Experiment:
    formula = Formula(grouped(PauliSum.from_labels(TERMS)), 2)
    return Experiment(formula, SparseState.from_amplitudes(AMPLITUDES))


@cache
def verified_experiment() -> Experiment:
    formula = Formula(grouped(PauliSum.from_labels(FLIPPING_TERMS)), 2)
    return Experiment(formula, SparseState.from_amplitudes({0b10: 1.0}), "standard", verify=True)


class Conformance:
    """Subclass it under a name that starts with Test, and set these.

    Attributes:
        provider: The class to test.
        device: The device to open.
        options: The provider's options.
        noise: The share of the signal that the device may lose. Shot noise is allowed on top.
        timeout: Seconds to wait for a job.
    """

    provider: type[Provider]
    device: str | None = None
    options: Mapping[str, Any] = {}
    noise: float = 0.0
    timeout: float = 120.0

    def open(self) -> Provider:
        return self.provider(self.device, self.options)

    def test_an_unknown_option_is_refused(self) -> None:
        try:
            self.provider(self.device, {**self.options, "no_such_option": 1})
        except InputError as error:
            assert "no_such_option" in str(error), "the message should name the option"
        else:
            raise AssertionError("an unknown option should raise InputError")

    def test_the_catalogue_has_a_summary_and_lower_case_names(self) -> None:
        catalogue = self.provider.catalogue()
        assert catalogue.summary, "give the class a docstring"
        assert all(name == name.lower() for name in catalogue.devices), catalogue.devices

    def test_the_limits_hold_still_and_name_their_device(self) -> None:
        provider = self.open()
        limits = provider.limits()
        assert 1 <= limits.min_shots <= min(limits.max_shots, limits.job_shots), limits
        assert limits.job_circuits >= 1 and limits.in_flight >= 1, limits
        assert limits.durable or limits.tariff is None, "jobs that bill must outlive a crash"
        assert provider.limits().chip == limits.chip, "the chip must not change within a run"
        reopened = self.provider(limits.device, self.options).limits()
        assert (reopened.device, reopened.tariff) == (limits.device, limits.tariff)

    def test_circuits_sent_singly_give_the_signal(self) -> None:
        self._check_signal(circuits=1)

    def test_circuits_sent_together_give_the_signal(self) -> None:
        self._check_signal(circuits=len(SETTINGS))

    def test_twirled_instances_give_the_signal(self) -> None:
        limits = self.open().limits()
        # Other providers are not sent twirls unless a campaign asks for them.
        if (limits.noisy or limits.reads_all) and not limits.twirls:
            self._check_signal(circuits=len(SETTINGS), twirled=True)

    def test_outcomes_of_all_qubits_are_in_the_order_of_the_classical_bits(self) -> None:
        limits, problem = self.open().limits(), verified_experiment()
        if not limits.reads_all:
            return
        settings = FLIPPING_SETTINGS if limits.twirls else _twirls(FLIPPING_SETTINGS)
        measured = self._measure(settings, len(settings), problem)
        for setting, counts in zip(settings, measured, strict=True):
            expected = _chances_of_one(problem, setting, limits.chip)
            whole = Counts.of(dict(counts.outcomes), bits=len(expected))
            assert counts == whole, f"{setting}: answer with Counts.of(outcomes, bits=...)"
            for bit, chance in enumerate(expected):
                share = sum(n for outcome, n in counts.outcomes if outcome >> bit & 1) / whole.shots
                allowed = self.noise + 2.5 / math.sqrt(counts.shots)
                assert abs(share - chance) < allowed, (
                    f"{setting}: bit {bit} is 1 in {share:.3f} of the shots, not {chance:.3f}"
                )

    def test_equal_circuits_get_independent_shots(self) -> None:
        counts = self._measure([SETTINGS[0]] * 8, circuits=8)
        assert len(set(counts)) > 1, "one seed seems to serve every circuit"

    def test_a_job_is_found_by_its_token_alone(self) -> None:
        provider = self.open()
        job, other, unsent = (self._job(provider, SETTINGS[:1]) for _ in range(3))
        handle = self._submit(provider, job)
        assert self._submit(provider, other) != handle
        limits = provider.limits()
        # A durable job must also be found, and read, by a process that did not send it.
        later = self.provider(limits.device, self.options) if limits.durable else provider
        if not later.find(job):
            time.sleep(limits.search_delay)
        assert list(later.find(job)) == [handle]
        assert not later.find(unsent)
        self._wait(later, handle)
        assert later.fetch(handle, job)[job.tasks[0].key].shots == job.tasks[0].shots

    def test_a_token_sent_again_makes_no_job_that_cannot_be_found(self) -> None:
        provider = self.open()
        job, limits = self._job(provider, SETTINGS[:1]), provider.limits()
        handles = {self._submit(provider, job), self._submit(provider, job)}
        assert len(handles) == 1 or not limits.idempotent
        if set(provider.find(job)) != handles:
            time.sleep(limits.search_delay)
        assert set(provider.find(job)) == handles

    def test_results_outlast_a_reading_and_a_late_cancel(self) -> None:
        provider = self.open()
        job = self._job(provider, SETTINGS[:1])
        handle = self._submit(provider, job)
        status = self._wait(provider, handle)
        counts = dict(provider.fetch(handle, job))
        provider.cancel(handle)
        assert provider.poll(handle) == status
        assert dict(provider.fetch(handle, job)) == counts

    def _check_signal(self, *, circuits: int, twirled: bool = False) -> None:
        simulation = Simulation(experiment())
        settings = _twirls(SETTINGS) if twirled else SETTINGS
        # A twirl has more one-qubit gates, and so may lose more.
        noise = self.noise * (2 if twirled else 1)
        for setting, counts in zip(settings, self._measure(settings, circuits), strict=True):
            mean = (counts.zeros - counts.ones) / counts.shots
            expected = simulation.expectation(setting)
            allowed = noise + 5 / math.sqrt(counts.shots)
            assert abs(mean - expected) < allowed, f"{setting}: {mean:.3f}, not {expected:.3f}"

    def _measure(
        self, settings: Sequence[Setting], circuits: int, problem: Experiment | None = None
    ) -> list[Counts]:
        provider = self.open()
        provider.check(problem or experiment(), settings)
        limits, tasks = provider.limits(), self._job(provider, settings).tasks
        size = min(circuits, limits.job_circuits, limits.job_shots // tasks[0].shots)
        jobs = [
            Job(uuid.uuid4().hex, tasks[start : start + size], time.time(), 60)
            for start in range(0, len(tasks), size)
        ]
        counts: dict[str, Counts] = {}
        for job, handle in [(job, self._submit(provider, job, problem)) for job in jobs]:
            self._wait(provider, handle)
            found = provider.fetch(handle, job)
            shots = {key: each.shots for key, each in found.items()}
            assert shots == {task.key: task.shots for task in job.tasks}, shots
            counts |= found
        return [counts[task.key] for task in tasks]

    def _job(self, provider: Provider, settings: Sequence[Setting]) -> Job:
        limits = provider.limits()
        shots = max(min(4000, limits.max_shots, limits.job_shots), limits.min_shots)
        tasks = (Task(f"task{n}", setting, shots, seed=n) for n, setting in enumerate(settings))
        return Job(uuid.uuid4().hex, tuple(tasks), time.time(), 60)

    def _submit(self, provider: Provider, job: Job, problem: Experiment | None = None) -> str:
        time.sleep(provider.limits().submit_interval)
        return provider.submit(job, problem or experiment())

    def _wait(self, provider: Provider, handle: str) -> Status:
        deadline = time.monotonic() + self.timeout
        while (status := provider.poll(handle)).usage is None:
            assert time.monotonic() < deadline, f"no final bill after {self.timeout} s: {status}"
            time.sleep(provider.limits().poll_interval)
        assert status.state == "done", status
        return status


def _twirls(settings: Sequence[Setting]) -> list[Setting]:
    """Another instance of each. Calibration circuits are never twirled."""
    return [s if s.is_calibration else replace(s, instance=n) for n, s in enumerate(settings)]


def _chances_of_one(problem: Experiment, setting: Setting, chip: Chip | None) -> list[float]:
    """For each classical bit of the circuit that the provider was given."""
    from qiskit.quantum_info import Statevector

    circuit = circuit_for(problem, setting, chip=chip)
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    wires = {
        circuit.find_bit(gate.clbits[0]).index: circuit.find_bit(gate.qubits[0]).index
        for gate in circuit.data
        if gate.name == "measure"
    }
    return [float(state.probabilities([wires[bit]])[1]) for bit in sorted(wires)]
