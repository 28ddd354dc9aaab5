"""What the gate-by-gate simulators share: their limits, and how they draw shots."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cqpe_hw.circuits.experiment import Experiment, Setting, Task
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.chip import Chip
from cqpe_hw.errors import InputError

# These keep a circuit within about 2 GB and a minute. A density matrix has twice the qubits.
MAX_QUBITS = 26
MAX_GATES = 2_000_000
MAX_UPDATES = 4e10


def draw(chance_of_zero: float, task: Task, misreads: tuple[float, float] = (0.0, 0.0)) -> Counts:
    """Draw a task's shots through the readout errors."""
    chance = chance_of_zero * (1 - misreads[0]) + (1 - chance_of_zero) * misreads[1]
    # Rounded, so that the last bits of another machine's arithmetic change no draw.
    chance = np.clip(round(chance, 9), 0, 1)
    zeros = int(np.random.default_rng(task.seed).binomial(task.shots, chance))
    return Counts(zeros, task.shots - zeros)


def check_size(
    experiment: Experiment,
    settings: Sequence[Setting],
    chip: Chip | None,
    *,
    mixed: bool,
    slowness: int = 1,
) -> None:
    """Refuse circuits that are too large to simulate gate by gate."""
    from cqpe_hw.circuits.compiler import compiler_for

    remedy = 'use provider.name = "local", which simulates the same circuits without noise'
    most = MAX_QUBITS // 2 if mixed else MAX_QUBITS
    if experiment.qubits > most:
        raise InputError(
            f"provider: {experiment.qubits} qubits are too many to simulate gate by gate"
            f"{' with noise' if mixed else ''} (at most {most}); {remedy}"
        )
    if not settings:
        return
    longest = max(settings, key=lambda setting: setting.repeats)
    gates = sum(compiler_for(experiment, chip).size(longest).gates.values())
    updates = gates * (4 if mixed else 2) ** experiment.qubits
    if gates * slowness > MAX_GATES or updates > MAX_UPDATES:
        raise InputError(
            f"provider: the longest circuit has {gates:,} gates on {experiment.qubits} qubits, "
            f"too many to simulate gate by gate; {remedy}, or loosen plan.precision"
        )
