"""What the compiler and the estimate need to know of a processor."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from cqpe_hw.devices.overrides import ChipOverrides
from cqpe_hw.errors import InputError
from cqpe_hw.values import ByValue

if TYPE_CHECKING:
    from qiskit.transpiler import Target

# Calibrations mark a broken coupler with an error near 1.
BROKEN = 0.5
# A qubit that is misread this often cannot be corrected well.
MAX_MISREAD = 0.2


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
        overrides: What the campaign says of it. A provider leaves this out.
    """

    basis: tuple[str, ...]
    qubits: Mapping[int, Qubit]
    couplers: Mapping[tuple[int, int], Operation]
    overrides: ChipOverrides = ChipOverrides()  # noqa: RUF009 (it is frozen)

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

    def under(self, overrides: ChipOverrides) -> Chip:
        """The chip that keeps to these qubits, with these errors wherever it has none."""
        if not overrides or overrides == self.overrides:
            return self

        def filled(operation: Operation, error: float) -> Operation:
            return operation if operation.error else replace(operation, error=error)

        qubits = {
            label: replace(
                one,
                gate=filled(one.gate, overrides.one_qubit_error),
                readout=filled(one.readout, overrides.readout_error),
            )
            for label, one in self.qubits.items()
        }
        couplers = {k: filled(gate, overrides.two_qubit_error) for k, gate in self.couplers.items()}
        return Chip(self.basis, qubits, couplers, overrides)

    @property
    def allowed(self) -> list[int]:
        """The working qubits that circuits may use."""
        return [label for label in self.qubits if self.overrides.allows(label)]

    def holds(self, size: int) -> bool:
        """Whether `region` finds this many qubits."""
        links = self._links(size)
        return any(self._grow(links, start, size) for start in links)

    def region(self, size: int) -> tuple[int, ...]:
        """The first pinned qubits, or else connected ones with low errors, grown greedily."""
        links = self._links(size)
        grown = [found for start in links if (found := self._grow(links, start, size))]
        if not grown:
            raise InputError(self._why_no_region(size))
        return self.overrides.qubits[:size] or min(grown)[1]

    def _links(self, size: int) -> dict[int, dict[int, float]]:
        labels = self.overrides.qubits[:size] or self.allowed
        links: dict[int, dict[int, float]] = {q: {} for q in labels if q in self.qubits}
        for (one, other), gate in self.couplers.items():
            if gate.error < BROKEN and one in links and other in links:
                links[one][other] = links[other][one] = gate.error
        return links

    def _why_no_region(self, size: int) -> str:
        pinned, links = self.overrides.qubits[:size], self._links(size)
        if 0 < len(pinned) < size:
            return (
                f"provider.qubits: the circuits need {size} qubits, any ancilla included, and it "
                f"lists {len(pinned)}; add more"
            )
        if pinned:
            reached = [pinned[0]]
            for label in reached:
                reached += [other for other in links.get(label, ()) if other not in reached]
            apart = next(label for label in pinned if label not in reached)
            return (
                f"provider.qubits: the circuits take its first {size}, and no working couplers "
                f"among those join qubit {pinned[0]} to qubit {apart}; list connected qubits"
            )
        if self.overrides.avoid and size <= len(self.qubits):
            return (
                f"provider.avoid: the circuits need {size} connected qubits, and the device has "
                "no such set among the others; avoid fewer"
            )
        return (
            f"the circuits need {size} connected qubits, and the device has at most "
            f"{len(self.qubits)}; choose a larger device or a smaller active space"
        )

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
