"""What other ways to the same precision would take. docs/estimate.md gives the formulas."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cqpe_hw.planning import rivals
from cqpe_hw.planning.forecast import CLEAR_RATIO
from cqpe_hw.planning.plan import Plan, Point
from cqpe_hw.planning.rivals import FAILURE
from cqpe_hw.resources.machine import Machine
from cqpe_hw.resources.tally import Resources


@dataclass(frozen=True)
class Baseline:
    """Another method, with this campaign's state and Trotter step.

    Attributes:
        t_max: Its longest time.
        t_runtime: Shots x time over its times, each of two circuits, or over its coherent runs.
        samples: Its times, or its runs.
        total_time: The evolution of every shot of every circuit, which compares the two kinds.
        qubits: With the register that holds a coherent run's phase.
        two_qubit_gates_max: Of its largest circuit, at this campaign's gates for each unit of time.
        two_qubit_gates_run: Of all shots.
        t_count_max: The T gates of its largest circuit, where the estimate has a machine.
        t_count: Those of all shots.
    """

    method: str
    t_max: float
    t_runtime: float
    samples: int
    total_time: float
    qubits: int
    two_qubit_gates_max: int | None
    two_qubit_gates_run: int | None
    t_count_max: int | None
    t_count: int | None


class _Times(NamedTuple):
    """`bits` hold the phase of a coherent run. Hadamard tests have none."""

    method: str
    t_max: float
    t_runtime: float
    samples: int
    bits: int = 0


def baselines(
    plan: Plan, points: Sequence[Point], precision: float, own: Resources, machine: Machine | None
) -> tuple[Baseline, ...]:
    def costed(times: _Times) -> Baseline:
        total = times.t_runtime * (1 if times.bits else 2)

        def scaled(largest: int | None) -> list[int | None]:
            if largest is None or plan.design.fold:  # a folded circuit does not grow with time
                return [None, None]
            return [round(largest * time / own.t_max) for time in (times.t_max, total)]

        qubits = (machine.logical_qubits if machine else own.qubits) + max(times.bits - 1, 0)
        gates = scaled(own.two_qubit_gates_max)
        t_gates = scaled(machine.t_count_max if machine else None)
        return Baseline(*times[:4], total, qubits, gates[0], gates[1], t_gates[0], t_gates[1])

    return tuple(map(costed, (*_plain(plan, points, precision), *_tuned(plan, precision))))


def _plain(plan: Plan, points: Sequence[Point], precision: float) -> Iterator[_Times]:
    spacing, levels = plan.time_step, plan.expected.wanted
    weakest = min(plan.expected.weights[:levels])

    bits = max(math.ceil(math.log2(2 * math.pi / (spacing * precision))), 1)
    bits += math.ceil(math.log2(2 + 1 / (2 * FAILURE)))
    longest = spacing * (2**bits - 1)
    runs = math.ceil(math.log(levels / FAILURE) / weakest)
    yield _Times("textbook QPE", longest, runs * longest, runs, bits)

    def uniform(method: str, length: int, shots: float) -> _Times:
        runtime = math.ceil(shots) * spacing * length * (length + 1) / 2
        return _Times(method, length * spacing, runtime, length)

    fourier = math.ceil(math.pi / (2 * precision * spacing))
    length = max(point.index for point in points)
    information = sum(point.shots * point.index**2 for point in points if point.refinement == 1)
    squares = length * (length + 1) * (2 * length + 1) / 6
    yield uniform("uniform sampling, FFT", fourier, CLEAR_RATIO**2 / (weakest**2 * fourier))
    yield uniform("uniform sampling, likelihood fit", length, information / squares)


def _tuned(plan: Plan, precision: float) -> Iterator[_Times]:
    """They have the same Trotter bias, and the rest of the precision for their own error."""
    spacing, levels = plan.time_step, plan.expected.wanted
    energies, weights = np.array(plan.expected.energies), np.array(plan.expected.weights)
    wanted = np.clip(weights[:levels], 1e-6, 1).tolist()
    error = precision - min(float(np.abs(plan.trotter_bias).max(initial=0.0)), precision / 2)
    gaps = np.abs(energies[:levels, None] - energies[weights >= min(wanted) / 4])
    # Lines within the precision are one level.
    gap = float(gaps[gaps > precision].min(initial=2 * np.pi / spacing))

    window = rivals.windowed_qpe(wanted, min(error, gap / 2))
    bits = max(math.ceil(math.log2(window.length / spacing + 1)), 1)
    runtime = window.runs * window.length
    yield _Times("QPE, optimal window", window.length, runtime, window.runs, bits)

    if levels == 1 and wanted[0] > rivals.ROBUST_WEIGHT:
        ladder = rivals.robust_phase_estimation(weights.tolist(), error, spacing)
        runtime = float(np.dot(ladder.times, ladder.shots))
        yield _Times("robust phase estimation", ladder.times[-1], runtime, len(ladder.times))

    drawn = rivals.qmegs(wanted, error, gap=gap, window=2 * np.pi / spacing)
    yield _Times("QMEGS", drawn.width * drawn.cut, drawn.samples * drawn.mean_time, drawn.samples)
