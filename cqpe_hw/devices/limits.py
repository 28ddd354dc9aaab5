"""What a device takes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any

from cqpe_hw.devices.chip import Chip, Operation, Qubit
from cqpe_hw.devices.overrides import ChipOverrides

if TYPE_CHECKING:
    from cqpe_hw.devices.gates import Gates

UNLIMITED = 2**62


@dataclass(frozen=True)
class Limits:
    """A device, and what it takes.

    Attributes:
        device: Its name. The run stores it, and resumes on the same device.
        chip: What to compile for. None means any gate between any qubits.
        noisy: Whether the readout is worth calibrating.
        tariff: Its row in the price table. None means that it is free.
        shot_delay: Seconds that each shot takes on top of its circuit.
        job_overhead: QPU seconds that each job takes on top of its shots.
        min_shots: The fewest shots of a circuit.
        max_shots: The most shots of a circuit.
        max_gates: The most gates in a circuit.
        max_two_qubit_gates: The most two-qubit gates in a circuit.
        job_circuits: The most circuits in a job.
        job_shots: The most shots in a job.
        job_gates: The most gates in all of a job's circuits.
        job_seconds: The longest QPU time of a job.
        in_flight: How many jobs to keep in the queue.
        submit_interval: The fewest seconds between two submissions.
        poll_interval: Seconds before the first poll, and the first retry. Later waits grow.
        search_delay: Seconds after which a job that `find` does not show was never made.
        idempotent: Whether sending a token again gives the first job, not a new one.
        durable: Whether jobs outlive this process.
        reads_all: Whether it takes circuits that measure every qubit, and returns their outcomes.
        twirls: Whether the service twirls the gates itself, so that they are sent untwirled.
        rehearses: For a free copy of a paid device, that one's tariff, so that both get one plan.
        findable: Whether `find` can tell that a job was never made. If not, a job in doubt is
            given up, and bought again only with new consent.
        unpriced: Whether it may bill at a price that cannot be known. It then needs consent, and
            no cap in dollars.
        notes: What the user must be told of the device, such as errors that were assumed.
        timed: Whether the service meters QPU seconds and takes a time limit, whatever the price.
        free_plan: Whether the account pays nothing. `tariff` then only guides the planner.
        billed_to: The account and plan that will be charged, in words for the user.
        seconds_left: The QPU seconds that are left of the account's allowance, if it has one.
        circuit_overhead: QPU seconds that each circuit of a job takes on top of its shots.
        unit_unknown: Whether it bills in units whose QPU seconds only a first bill can tell.
        recompiles: Whether the vendor compiles circuits again, which may undo their twirls.
        own_prices: The user's, by rate. A provider leaves this out.
        native_gates: How many of `max_gates` a circuit takes on these qubits, if it is rewritten
            before it is sent. It is not stored.
    """

    device: str
    chip: Chip | None = None
    noisy: bool = False
    tariff: str | None = None
    shot_delay: float = 0.0
    job_overhead: float = 0.0
    min_shots: int = 1
    max_shots: int = UNLIMITED
    max_gates: int = UNLIMITED
    max_two_qubit_gates: int = UNLIMITED
    job_circuits: int = 16
    job_shots: int = UNLIMITED
    job_gates: int = UNLIMITED
    job_seconds: float = UNLIMITED
    in_flight: int = 1
    submit_interval: float = 0.0
    poll_interval: float = 0.0
    search_delay: float = 0.0
    idempotent: bool = False
    durable: bool = False
    reads_all: bool = False
    twirls: bool = False
    rehearses: str | None = None
    findable: bool = True
    unpriced: bool = False
    notes: tuple[str, ...] = ()
    timed: bool = False
    free_plan: bool = False
    billed_to: str = ""
    seconds_left: float | None = None
    circuit_overhead: float = 0.0
    unit_unknown: bool = False
    recompiles: bool = False
    own_prices: tuple[tuple[str, float], ...] = ()
    native_gates: Callable[[Gates, Sequence[int]], int] | None = field(default=None, compare=False)

    def to_json(self) -> dict[str, Any]:
        data = {one.name: getattr(self, one.name) for one in fields(self) if one.compare}
        return data | {"chip": self.chip and _chip_to_json(self.chip), "notes": list(self.notes)}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Limits:
        chip = data["chip"] and _chip_from_json(data["chip"])
        values: dict[str, Any] = data | {"chip": chip, "notes": tuple(data["notes"])}
        values["own_prices"] = tuple(map(tuple, data.get("own_prices", ())))
        return cls(**values)


def _chip_to_json(chip: Chip) -> dict[str, Any]:
    return {
        "basis": list(chip.basis),
        "qubits": [[int(label), asdict(qubit)] for label, qubit in chip.qubits.items()],
        "couplers": [[*map(int, pair), asdict(gate)] for pair, gate in chip.couplers.items()],
    } | ({"overrides": asdict(chip.overrides)} if chip.overrides else {})


def _chip_from_json(data: dict[str, Any]) -> Chip:
    def qubit(row: dict[str, Any]) -> Qubit:
        parts: dict[str, Any] = {name: Operation(**row[name]) for name in ("gate", "readout")}
        parts["misreads"] = row["misreads"] and tuple(row["misreads"])
        return Qubit(**row | parts)

    return Chip(
        tuple(data["basis"]),
        {label: qubit(row) for label, row in data["qubits"]},
        {(one, other): Operation(**gate) for one, other, gate in data["couplers"]},
        ChipOverrides.of(data.get("overrides", {})),
    )
