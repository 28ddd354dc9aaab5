"""The queue of a Qiskit backend: `run`, the job's result, and `retrieve_job` if there is one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Annotated, Any

from pydantic import Field, StrictBool
from qiskit.providers import BackendV2, JobTimeoutError
from qiskit.transpiler import Target

from cqpe_hw.campaign.section import Section, validated
from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.gates import Gates
from cqpe_hw.devices.limits import UNLIMITED, Limits
from cqpe_hw.devices.overrides import ChipOverrides
from cqpe_hw.devices.prices import Usage
from cqpe_hw.errors import InputError
from cqpe_hw.providers.protocol import Job, Provider, Refused, Status
from cqpe_hw.providers.qiskit.machine import BackendSpec
from cqpe_hw.providers.qiskit.refusals import sent_or_refused
from cqpe_hw.providers.qiskit.results import circuit_names, read_result
from cqpe_hw.providers.qiskit.simulators import is_simulator, run_options
from cqpe_hw.providers.qiskit.translation import Translator
from cqpe_hw.providers.qiskit.vendors import Terms, attribute, terms_of
from cqpe_hw.providers.sending import sending_circuits
from cqpe_hw.providers.simulation import check_size

Count = Annotated[int, Field(strict=True, ge=1)]
# Circuits in a job. Aer loads its noise model anew for each job, so a simulator's are larger.
JOB_CIRCUITS, SIMULATOR_CIRCUITS = 100, 400
# Jobs in the queue at once, where they can be retrieved. Elsewhere a crash would lose them all.
IN_FLIGHT = 4
# A job's status is asked this often, which lets a run detach or cancel. Then `result` waits.
GLANCES = 3
_WAITING = dict.fromkeys(("INITIALIZING", "VALIDATING", "QUEUED"), Status("queued"))
_WAITING["RUNNING"] = Status("running")


class BackendOptions(Section):
    job_circuits: Count | None = None
    """The most circuits in a job. The backend's `max_circuits` holds too."""
    circuit_shots: Count | None = None
    """The most shots of one circuit."""
    min_shots: Count | None = None
    """The fewest shots of one circuit."""
    circuit_gates: Count | None = None
    """The most native gates and measurements in one circuit."""
    verbatim: StrictBool | None = None
    """Whether the gates run as they are sent. Default: what is known of the vendor, or else yes."""
    barriers: StrictBool = True
    """Whether to send the barriers that keep the layers of a twirled circuit in step."""


def check_backend(backend: Any) -> None:
    if not isinstance(backend, BackendV2):
        raise InputError(
            f"backend: this is a {type(backend).__name__}, not a Qiskit BackendV2; "
            "give the backend object itself, such as AerSimulator()"
        )
    if type(backend).__module__ == "qiskit_ibm_runtime.ibm_backend":
        raise InputError(
            f"backend: IBM's processors no longer take `run`; use --device {backend.name} instead"
        )
    if not isinstance(backend.name, str) or not backend.name:
        raise InputError("backend: it has no name, by which a run would know it again; give it one")


class BackendProvider(Provider):
    """A backend object. A handle is its job's id, "@", and the start of the job's token."""

    def __init__(
        self,
        backend: Any,
        options: Mapping[str, Any],
        experiment: Experiment | None = None,
        overrides: ChipOverrides | None = None,
    ) -> None:
        self._options = validated(BackendOptions, options, "provider.options")
        self._terms = _with_options(backend, self._options)
        self._backend, self.is_simulator = self._terms.backend, is_simulator(backend)
        self._overrides = overrides or ChipOverrides()
        self._jobs: dict[str, Any] = {}
        self._results: dict[str, Any] = {}
        self._widths: dict[str, list[int]] = {}
        self._glances: Counter[str] = Counter()
        # A job that is retrieved is read by the circuits of the run that is resumed.
        self._experiment = experiment

    def limits(self, *, offline: bool = False) -> Limits:
        machine, may_bill = self._machine, not self.is_simulator
        usual = JOB_CIRCUITS if may_bill else SIMULATOR_CIRCUITS
        terms, is_durable = self._terms, self._retrieve is not None
        return Limits(
            machine.name,
            machine.chip,
            noisy=machine.noisy,
            tariff=(terms.tariff or f"backend:{machine.name}") if may_bill else None,
            min_shots=terms.min_shots,
            max_shots=terms.max_shots,
            max_gates=terms.max_gates,
            job_circuits=min(self._options.job_circuits or usual, terms.job_circuits),
            job_shots=terms.job_shots,
            in_flight=IN_FLIGHT if is_durable else 1,
            poll_interval=0.05 if may_bill else 0.0,
            durable=is_durable,
            reads_all=True,
            findable=not may_bill,
            unpriced=may_bill,
            notes=(*dict.fromkeys(machine.notes), *self._cautions()),
            recompiles=terms.recompiles,
            native_gates=self._native_gates if terms.max_gates < UNLIMITED else None,
        )

    def check(self, experiment: Experiment, settings: Sequence[Setting]) -> None:
        chip = self._machine.chip
        if self.is_simulator:
            check_size(experiment, settings, chip, mixed=False)
        for setting in settings:
            compiler = compiler_for(experiment, chip)
            Translator(self._machine, compiler.labels).circuit(compiler.gates(setting))

    def submit(self, job: Job, experiment: Experiment) -> str:
        machine = self._machine
        compiler = compiler_for(experiment, machine.chip)
        translator = Translator(machine, compiler.labels, barriers=self._terms.barriers)
        circuits = [
            translator.circuit(compiler.gates(task.setting), name)
            for task, name in zip(job.tasks, circuit_names(job), strict=True)
        ]
        if (longest := max(circuit.size() for circuit in circuits)) > self._terms.max_gates:
            raise Refused(
                f"a circuit has {longest:,} gates, and {machine.name} takes "
                f"{self._terms.max_gates:,}, so it was not sent; lower plan.max_time in a new run"
            )
        options = self._terms.options
        if self.is_simulator:
            options = run_options(
                self._backend, job, qubits=len(compiler.labels), noisy=machine.noisy
            )
        sending_circuits(circuits)
        send = partial(self._backend.run, circuits, shots=job.tasks[0].shots, **options)
        if not self.is_simulator:
            send = partial(sent_or_refused, send, machine.name, is_atomic=self._terms.is_atomic)
        sent = send()
        name = ""
        with suppress(Exception):  # a job without an id still has its result
            name = str(sent.job_id() or "")
        handle = f"{name}@{job.token[:8]}"  # some backends use an id twice
        self._jobs[handle], self._widths[handle] = sent, [one.num_clbits for one in circuits]
        return handle

    def find(self, job: Job) -> Sequence[str]:
        return [handle for handle in self._jobs if handle.endswith(f"@{job.token[:8]}")]

    def poll(self, handle: str) -> Status:
        sent = self._job(handle)
        self._glances[handle] += 1
        is_glance = self._retrieve and self._glances[handle] <= GLANCES
        if is_glance and (waiting := _WAITING.get(_state(sent))):
            return waiting
        try:
            result = self._results[handle] = sent.result()
        except JobTimeoutError:
            return Status("running")
        except Exception as error:
            state = _state(sent)
            if state not in ("ERROR", "CANCELLED") and not self.is_simulator:
                raise
            ending: Any = "cancelled" if state == "CANCELLED" else "failed"
            return Status(ending, Usage(), str(error))
        if getattr(result, "success", True):
            return Status("done", Usage())
        ending = "cancelled" if _state(sent) == "CANCELLED" else "failed"
        return Status(ending, Usage(), str(attribute(result, "status") or ""))

    def fetch(self, handle: str, job: Job) -> Mapping[str, Counts]:
        counts: Mapping[str, Counts] = {}
        if (result := self._results.get(handle)) is not None:
            counts = read_result(result, job, self._widths.get(handle) or self._widths_of(job))
        self._results.pop(handle, None)
        self._jobs.pop(handle, None)  # it holds all its circuits
        return counts

    def cancel(self, handle: str) -> None:
        sent = self._job(handle)
        try:
            sent.cancel()
        except (AttributeError, NotImplementedError):
            raise Refused("this backend's jobs cannot be cancelled") from None
        except Exception:
            if _state(sent) in _WAITING:
                raise

    @cached_property
    def _machine(self) -> BackendSpec:
        try:
            target = self._backend.target
        except Exception as error:
            raise InputError(
                f"backend: the target of {self._backend.name} cannot be read: {error}"
            ) from error
        if not isinstance(target, Target):
            raise InputError(
                f"backend: {self._backend.name} has no Target, so its gates are not known"
            )
        return BackendSpec(self._backend, self._overrides)

    @cached_property
    def _retrieve(self) -> Callable[[str], Any] | None:
        if self.is_simulator:
            return None
        holders = [attribute(self._backend, name) for name in ("provider", "service")]
        found = (attribute(holder, "retrieve_job") for holder in (self._backend, *holders))
        return next(filter(callable, found), None)

    def _job(self, handle: str) -> Any:
        if handle not in self._jobs:
            sent = self._retrieve(handle.rpartition("@")[0]) if self._retrieve else None
            if sent is None:
                raise Refused("the backend cannot retrieve it")
            self._jobs[handle] = sent
        return self._jobs[handle]

    def _widths_of(self, job: Job) -> list[int]:
        """The classical bits of each circuit that an earlier process sent."""
        assert self._experiment is not None
        reads_all = self._experiment.verify or self._experiment.kick
        return [self._experiment.qubits if reads_all else 1] * len(job.tasks)

    def _native_gates(self, gates: Gates, labels: Sequence[int]) -> int:
        return Translator(self._machine, labels, barriers=False).circuit(gates).size()

    def _cautions(self) -> list[str]:
        if self.is_simulator:
            return []
        name, cautions = self._backend.name, []
        if self._retrieve is None:
            cautions.append(f"{name} has no retrieve_job, so a crash loses the job in flight")
        if attribute(self._backend.options, "seed_simulator") is not None:
            cautions.append(
                f"{name} has a fixed seed_simulator, so its jobs may repeat each other's shots "
                "and the error bars may be too small"
            )
        return cautions


def _with_options(backend: Any, options: BackendOptions) -> Terms:
    """The user's limits hold beside the backend's own."""
    terms = terms_of(backend, verbatim=options.verbatim)
    terms = replace(
        terms,
        min_shots=max(terms.min_shots, options.min_shots or 1),
        max_shots=min(terms.max_shots, options.circuit_shots or UNLIMITED),
        max_gates=min(terms.max_gates, options.circuit_gates or UNLIMITED),
        barriers=terms.barriers and options.barriers,
    )
    if terms.min_shots > terms.max_shots:
        raise InputError(
            f"provider.options: a circuit on {backend.name} would need {terms.min_shots:,} shots "
            f"or more, and {terms.max_shots:,} or fewer; change min_shots or circuit_shots"
        )
    return terms


def _state(sent: Any) -> str:
    try:
        status = sent.status()
    except Exception:
        return ""
    return str(getattr(status, "name", status)).upper()
