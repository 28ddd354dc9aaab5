"""What is known of Braket's devices without an account.

Couplers, shot ranges and set sizes are from the capability records in AWS's amazon-braket-examples:
those of May 2026 for Garnet, Cepheus and Forte Enterprise, and of November 2025 for Emerald. Errors
and lifetimes are the rounded medians of those records. The other limits are from AWS's page of
quotas, which also holds where it is stricter than a record. The rest is marked as assumed.
A run reads the couplers, calibration and shot limits from the device itself.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import permutations
from typing import Any, Literal

from cqpe_hw.devices.chip import Chip, Operation, Qubit

# A task's text may take 5 MB, and a gate takes at most 60 bytes.
MAX_TASK_GATES = 80_000
# A managed simulator bills at least this for a task.
SIMULATOR_SECONDS = 3.0

# "prx", "rx" and "gpi" are native gates on the device's own qubits, which Braket runs verbatim.
# "plain" is left to the device's compiler.
Dialect = Literal["prx", "rx", "gpi", "plain"]

# Qiskit's gates in Braket's words, up to a phase of the whole circuit.
PLAIN_GATES = ("cx", "rx", "ry", "rz", "sx", "x", "y", "z", "h", "s", "sdg", "t", "tdg")
X_ANGLES = {"sx": repr(math.pi / 2), "x": repr(math.pi)}
SPELLINGS = {"cx": "cnot", "sdg": "si", "tdg": "ti"} | {k: f"rx({v})" for k, v in X_ANGLES.items()}


def is_simulator(arn: str) -> bool:
    return "/quantum-simulator/" in arn


@dataclass(frozen=True)
class Device:
    """A Braket device. A simulator has no `qubit`; `pairs` is None where all are coupled.

    `barriers` says whether a verbatim program may hold them, and `measures_all` whether a program
    must measure every qubit that it uses. Only its record can tell either.
    """

    name: str
    arn: str
    tariff: str
    labels: tuple[int, ...]
    shots: tuple[int, int]
    dialect: Dialect = "plain"
    pairs: tuple[tuple[int, int], ...] | None = None
    qubit: Qubit | None = None
    coupler: Operation = field(default_factory=Operation)
    shot_delay: float = 0.0
    max_gates: int = MAX_TASK_GATES
    set_circuits: int = 1
    set_shots: tuple[int, int] = (1, 0)
    barriers: bool = False
    measures_all: bool = False

    @property
    def is_simulator(self) -> bool:
        return is_simulator(self.arn)

    @cached_property
    def chip(self) -> Chip | None:
        """Every qubit and coupler at its typical error."""
        if self.qubit is None:
            return None
        pairs = self.pairs
        if pairs is None:
            pairs = tuple((one, other) for one, other in permutations(self.labels, 2))
        return Chip(
            ("cx" if self.dialect == "plain" else "cz", "rz", "sx", "x"),
            dict.fromkeys(self.labels, self.qubit),
            dict.fromkeys(pairs, self.coupler),
        )


def _lattice(
    rows: Iterable[range], first: int, *, without: Collection[tuple[int, int]] = ()
) -> dict[str, Any]:
    """The labels and couplers of a square lattice, given the columns that each row fills."""
    sites = [(row, column) for row, columns in enumerate(rows) for column in columns]
    labels = {site: label for label, site in enumerate(sites, first)}
    pairs = tuple(
        (label, labels[near])
        for (row, column), label in labels.items()
        for near in ((row, column + 1), (row, column - 1), (row + 1, column), (row - 1, column))
        if near in labels and tuple(sorted((label, labels[near]))) not in without
    )
    return {"labels": tuple(sorted({label for label, _ in pairs})), "pairs": pairs}


_GARNET = Device(
    "garnet",
    "arn:aws:braket:eu-north-1::device/qpu/iqm/Garnet",
    "garnet",
    shots=(1, 20_000),
    dialect="prx",
    **_lattice([range(1, 3), range(5), range(5), range(5), range(1, 4)], 1),
    # The durations are assumed.
    qubit=Qubit(Operation(7e-4, 2e-8), Operation(0.0185, 1e-6), 8.5e-6, 3.8e-5, (0.014, 0.023)),
    coupler=Operation(4.1e-3, 4e-8),
    shot_delay=4e-4,
    set_circuits=100,
    set_shots=(1, 200_000),
)
_FORTE = Device(
    "forte",
    "arn:aws:braket:us-east-1::device/qpu/ionq/Forte-Enterprise-1",
    "forte",
    labels=tuple(range(36)),
    shots=(100, 5_000),
    dialect="gpi",
    qubit=Qubit(Operation(1e-4, 6.3e-5), Operation(4.5e-3, 2.5e-4), t2=0.95, t1=188.0),
    coupler=Operation(7.5e-3, 6.5e-4),
    shot_delay=1.5e-4,
    max_gates=2_000,
)
_SV1 = Device(
    "sv1",
    "arn:aws:braket:::device/quantum-simulator/amazon/sv1",
    "sv1",
    labels=tuple(range(34)),
    shots=(1, 50_000),
)
_EMERALD_ROWS = ((4, 6), (2, 7), (1, 8), (0, 8), (0, 9), (1, 9), (1, 8), (2, 7), (3, 6))
_ALL = (
    _GARNET,
    # The durations are assumed.
    replace(
        _GARNET,
        name="emerald",
        arn="arn:aws:braket:eu-north-1::device/qpu/iqm/Emerald",
        tariff="emerald",
        **_lattice(
            [range(*row) for row in _EMERALD_ROWS],
            1,
            without={(7, 13), (10, 18), (30, 38), (32, 40), (43, 44), (43, 49), (49, 50)},
        ),
        qubit=Qubit(Operation(6e-4, 2e-8), Operation(0.032, 1e-6), 1.4e-5, 4.8e-5, (0.022, 0.038)),
        coupler=Operation(5.4e-3, 4e-8),
    ),
    # Qubit 8 is out of use. The durations are assumed.
    Device(
        "cepheus",
        "arn:aws:braket:us-west-1::device/qpu/rigetti/Cepheus-1-108Q",
        "cepheus",
        shots=(10, 50_000),
        dialect="rx",
        **_lattice([range(9)] * 12, 0, without={(7, 8), (8, 17)}),
        qubit=Qubit(Operation(3.3e-3, 4e-8), Operation(0.041, 2e-6), 1.1e-5, 2.6e-5),
        coupler=Operation(1.16e-2, 6e-8),
        shot_delay=2e-4,
        set_circuits=100,
        set_shots=(1, 200_000),
    ),
    _FORTE,
    # Assumed: that it is like Forte Enterprise, price included.
    replace(_FORTE, name="forte-1", arn="arn:aws:braket:us-east-1::device/qpu/ionq/Forte-1"),
    # Assumed: all but the most shots.
    Device(
        "ibex",
        "arn:aws:braket:eu-north-1::device/qpu/aqt/Ibex-Q1",
        "ibex",
        labels=tuple(range(12)),
        shots=(1, 2_000),
        qubit=Qubit(Operation(5e-4, 5e-5), Operation(3e-3, 1.5e-3), t2=0.2),
        coupler=Operation(1.5e-2, 3.5e-4),
        shot_delay=2e-2,
        max_gates=2_000,
    ),
    _SV1,
    # The sizes of both simulators are assumed.
    replace(
        _SV1, name="dm1", arn=_SV1.arn.replace("sv1", "dm1"), tariff="dm1", labels=tuple(range(17))
    ),
)
DEVICES = {device.name: device for device in _ALL}


def known_device(name: str) -> Device | None:
    """The device with this short name, ARN, or last part of its ARN."""
    for device in _ALL:
        if name.lower() in (device.name, device.arn.lower(), device.arn.split("/")[-1].lower()):
            return device
    return None
