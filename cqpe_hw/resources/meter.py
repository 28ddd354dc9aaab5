"""The gates, seconds and surviving signal of circuits on one device."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from cqpe_hw.circuits.experiment import Experiment, Setting, Task
from cqpe_hw.devices.limits import UNLIMITED, Limits
from cqpe_hw.devices.prices import Usage

if TYPE_CHECKING:
    from cqpe_hw.circuits.compiler import Compiler
    from cqpe_hw.circuits.size import Size
    from cqpe_hw.devices.chip import Chip

# A circuit of this many times the device's most gates is too long however it is rewritten.
FAR_TOO_LONG = 10
# One twirl of n native gates stands for all, whose standard deviation is 0.25 to 0.5 sqrt(n).
TWIRL_MARGIN = 3.5


class Meter:
    """Measures the very circuits that would be sent. It compiles only when it has to."""

    def __init__(self, experiment: Experiment, limits: Limits) -> None:
        self.experiment, self.limits = experiment, limits
        self._sizes: dict[Setting, Size] = {}
        self._twirled: dict[Setting, float] = {}
        self._natives: dict[Setting, int] = {}

    @cached_property
    def compiler(self) -> Compiler:
        from cqpe_hw.circuits.compiler import compiler_for

        return compiler_for(self.experiment, self.limits.chip)

    def size(self, setting: Setting) -> Size:
        if setting.instance:  # one twirl stands for all
            setting = replace(setting, instance=0)
        if setting not in self._sizes:
            self._sizes[setting] = self.compiler.size(setting)
        return self._sizes[setting]

    def gates(self, setting: Setting) -> int:
        """As the device counts them against its limit, with room for any twirl of the circuit."""
        compiled, count = sum(self.size(setting).gates.values()), self.limits.native_gates
        if count is None or compiled > FAR_TOO_LONG * self.limits.max_gates:
            return compiled
        setting = replace(setting, instance=0) if setting.instance else setting
        if setting not in self._natives:
            gates = count(self.compiler.gates(setting), self.compiler.labels)
            is_twirled = setting.instance is not None
            self._natives[setting] = gates + is_twirled * math.ceil(TWIRL_MARGIN * gates**0.5)
        return self._natives[setting]

    def shot_seconds(self, setting: Setting) -> float:
        seconds = self.size(setting).seconds if self.limits.chip else 0.0
        if self.limits.chip and self.limits.twirls and setting.instance is None:
            if setting not in self._twirled:
                self._twirled[setting] = self._twirled_seconds(setting, self.limits.chip)
            seconds = max(seconds, self._twirled[setting])
        return self.limits.shot_delay + seconds

    def _twirled_seconds(self, setting: Setting, chip: Chip) -> float:
        """A service's twirl runs the layers in step, with two pulses on each qubit before each."""
        used = set(self.compiler.labels)
        pulses = 2 * max(chip.qubits[label].gate.seconds for label in used)
        pairs = (gate.seconds for pair, gate in chip.couplers.items() if used.issuperset(pair))
        layers = sum(
            repeats * piece.circuit.depth(lambda gate: gate.operation.num_qubits == 2)
            for piece, repeats in self.compiler.segments(setting)
        )
        readout = max(chip.qubits[label].readout.seconds for label in used)
        return layers * (pulses + max(pairs, default=0.0)) + 2 * pulses + readout

    def usage(self, tasks: Sequence[Task]) -> Usage:
        """What one job of these tasks is expected to be billed for."""
        seconds = sum(task.shots * self.shot_seconds(task.setting) for task in tasks)
        overhead = self.limits.job_overhead + len(tasks) * self.limits.circuit_overhead
        return Usage(1, sum(task.shots for task in tasks), overhead + seconds)

    def signal_left(self, setting: Setting) -> float:
        """(1 - 2 r) exp(-n), for the ancilla's readout error r and n errors of gates and idling."""
        if self.limits.chip is None:
            return 1.0
        size, compiler = self.size(setting), self.compiler
        ancilla = self.limits.chip.qubits[compiler.labels[compiler.ancilla]]
        if size.loss is not None:
            return max(1 - 2 * ancilla.readout.error, 0) * math.exp(-size.loss)
        coherent = max(size.seconds - ancilla.readout.seconds, 0.0)
        return max(1 - 2 * ancilla.readout.error, 0) * math.exp(-size.error - coherent / ancilla.t2)

    def excess(self, setting: Setting) -> str | None:
        """How a circuit passes the device's limits, if it does."""
        most = min(self.limits.max_gates, self.limits.job_gates)
        most_pairs = self.limits.max_two_qubit_gates
        if most_pairs < UNLIMITED and (pairs := self.size(setting).two_qubit_gates) > most_pairs:
            return f"{pairs:,} two-qubit gates, and the device takes {most_pairs:,}"
        if most < UNLIMITED and self.gates(setting) > most:
            return f"{self.gates(setting):,} gates, and the device takes {most:,}"
        return None
