"""What the compiler and the estimate need to know of a processor."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cqpe_hw.errors import InputError
from cqpe_hw.values import ByValue

if TYPE_CHECKING:
    from qiskit.transpiler import Target

# Calibrations mark a broken coupler with an error near 1.
BROKEN = 0.5


@dataclass(frozen=True)
class Operation:
    """A gate or a measurement: its probability of error, and its seconds."""

    error: float = 0.0
    seconds: float = 0.0


@dataclass(frozen=True)
class Qubit:
    """`misreads` are the chances of reading 1 for 0 and 0 for 1, where they are known apart."""

    gate: Operation = Operation()
    readout: Operation = Operation()
    t2: float = math.inf
    t1: float = math.inf
    misreads: tuple[float, float] | None = None

    @property
    def idle_rate(self) -> float:
        """1 / (2 T2) + 1 / (4 T1): the Pauli errors in a second of idling, once twirled."""
        return 0.5 / self.t2 + 0.25 / self.t1


@dataclass(frozen=True, eq=False)
class Chip(ByValue):
    """Qubits and couplers by the device's own labels.

    Attributes:
        basis: Qiskit's names of the gates to compile to.
        qubits: The working qubits.
        couplers: The two-qubit gate of each (control, target) pair that has one.
    """

    basis: tuple[str, ...]
    qubits: Mapping[int, Qubit]
    couplers: Mapping[tuple[int, int], Operation]

    @classmethod
    def from_target(cls, target: Target) -> Chip:
        """Read the native gates and the calibration of an IBM processor."""

        def operation(name: str, qubits: tuple[int, ...]) -> Operation:
            found = target[name].get(qubits)
            return Operation(found.error or 0.0, found.duration or 0.0) if found else Operation()

        entangler = next(name for name in ("cz", "ecr", "cx") if name in target)
        properties = target.qubit_properties or [None] * target.num_qubits
        qubits = {
            label: Qubit(
                operation("sx", (label,)),
                operation("measure", (label,)),
                getattr(properties[label], "t2", None) or math.inf,
                getattr(properties[label], "t1", None) or math.inf,
            )
            for label in range(target.num_qubits)
            if (label,) in target["sx"] and (label,) in target["measure"]
        }
        couplers = {pair: operation(entangler, pair) for pair in target[entangler]}
        return cls((entangler, "rz", "sx", "x"), qubits, couplers)

    def region(self, size: int) -> tuple[int, ...]:
        """A connected set of qubits with low errors, grown greedily from every start."""
        links: dict[int, dict[int, float]] = {label: {} for label in self.qubits}
        for (one, other), gate in self.couplers.items():
            if gate.error < BROKEN and one in links and other in links:
                links[one][other] = links[other][one] = gate.error
        grown = [found for start in links if (found := self._grow(links, start, size))]
        if not grown:
            raise InputError(
                f"the circuits need {size} connected qubits, and the device has at most "
                f"{len(self.qubits)}; choose a larger device or a smaller active space"
            )
        return min(grown)[1]

    def _grow(
        self, links: dict[int, dict[int, float]], start: int, size: int
    ) -> tuple[float, tuple[int, ...]] | None:
        def cost(label: int) -> float:
            # Gates are many and the measurement is one. Idling costs about a gate's time.
            qubit = self.qubits[label]
            return 2 * qubit.gate.error + qubit.readout.error / 10 + 1e-7 / qubit.t2

        chosen, total = [start], cost(start)
        while len(chosen) < size:
            offers = [
                (error + cost(other), other)
                for label in chosen
                for other, error in links[label].items()
                if other not in chosen
            ]
            if not offers:
                return None
            price, label = min(offers)
            chosen, total = [*chosen, label], total + price
        return total, tuple(sorted(chosen))
