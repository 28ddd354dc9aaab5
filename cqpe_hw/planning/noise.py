"""What each Trotter step takes from the signal on a device."""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.devices.chip import BROKEN, Chip, Operation
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.prices import Usage, planning_tariff
from cqpe_hw.resources.meter import Meter
from cqpe_hw.steps.gate_count import GateCount

# A calibration leaves out coherent errors and crosstalk, so the signal is taken to fade faster.
ALLOWANCE = 1.25
# The share of spoilt shots that pass verification all the same, as measured on the twin.
STRAY_PASSES = 0.1
# The scatter between twirls adds about this share to the variance of the shots.
TWIRL_EXCESS = 0.2
# A step of no special length, on which gates are counted.
SOME_STEP = 0.1234


@dataclass(frozen=True)
class NoisePerStep:
    """Each pair is a figure of a circuit with no steps, and what one step adds to it.

    Attributes:
        loss: The expected number of errors.
        gates: Two-qubit gates.
        price: That of a shot: in dollars, or else seconds, or else a count.
        readout: The share of the signal that is read rightly.
        bits: How many qubits are read.
        verified: Whether shots are counted only if the system came back.
        most_steps: The most that the device takes in a circuit.
    """

    loss: tuple[float, float]
    gates: tuple[float, float]
    price: tuple[float, float]
    readout: float
    bits: int
    verified: bool
    most_steps: int

    @classmethod
    def of(cls, meter: Meter) -> NoisePerStep:
        limits, compiler = meter.limits, meter.compiler
        tariff = planning_tariff(limits)

        def figures(repeats: int) -> NDArray[np.float64]:
            setting = Setting("imag", SOME_STEP, repeats, 0)
            size, seconds = meter.size(setting), meter.shot_seconds(setting)
            price = tariff.cost(Usage(0, 1, seconds)) or seconds or 1 + size.depth / 3000
            loss = size.error if size.loss is None else size.loss
            return np.array([ALLOWANCE * loss, size.two_qubit_gates, price, meter.gates(setting)])

        step = (figures(12) - figures(2)) / 10
        loss, gates, price, every = zip(
            (figures(2) - 2 * step).tolist(), step.tolist(), strict=True
        )
        room = (
            (limits.max_two_qubit_gates, gates),
            (0.95 * min(limits.max_gates, limits.job_gates), every),
        )
        qubits = limits.chip.qubits if limits.chip else {}
        misreads = [qubits[compiler.labels[wire]].readout.error for wire in compiler.read]
        return cls(
            loss,
            gates,
            price,
            max((1 - 2 * misreads[0]) * math.prod(1 - error / 2 for error in misreads[1:]), 1e-3),
            len(misreads),
            meter.experiment.verify,
            int(min((most - none) / max(each, 1e-9) for most, (none, each) in room)),
        )

    @classmethod
    def counted(cls, count: GateCount, limits: Limits, chip: Chip) -> NoisePerStep:
        """For a step that is not compiled: at the chip's usual gate, and without routing."""
        gate, each = usual_gate(chip), count.two_qubit_gates
        tariff = planning_tariff(limits)
        none, one = (
            tariff.cost(Usage(0, 1, seconds)) or seconds or 1.0
            for seconds in (limits.shot_delay, limits.shot_delay + count.depth * gate.seconds)
        )
        misread = statistics.median(qubit.readout.error for qubit in chip.qubits.values())
        # An infidelity r of two qubits is a chance 5 r / 4 of a Pauli error.
        loss = ALLOWANCE * 1.25 * gate.error
        most = min(limits.max_two_qubit_gates, limits.max_gates) / max(each, 1)
        return cls(
            (loss * count.ends, loss * each),
            (count.ends, each),
            (none, one - none),
            max(1 - 2 * misread, 1e-3),
            1,
            False,
            int(most),
        )

    def faded(self, factor: float) -> NoisePerStep:
        return replace(self, loss=(factor * self.loss[0], factor * self.loss[1]))

    def variances(self, repeats: NDArray, power: float) -> NDArray[np.float64]:
        """Of one shot, once its readout is corrected. `power` is the mean of |z|^2."""
        spread = np.ones(len(repeats))
        if self.verified:
            whole = np.exp(-self.loss[0] - self.loss[1] * repeats)
            spread = whole * (1 + power) / 2 + (1 - whole) * max(STRAY_PASSES, 2 / 2**self.bits)
        return spread * (1 + TWIRL_EXCESS) / self.readout**2


def usual_gate(chip: Chip) -> Operation:
    """The median of the two-qubit gates that work."""
    gates = [gate for gate in chip.couplers.values() if gate.error < BROKEN] or [Operation()]
    return Operation(
        error=statistics.median(gate.error for gate in gates),
        seconds=statistics.median(gate.seconds for gate in gates),
    )
