"""What the gate-by-gate simulators share: their limits, and how they draw shots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from cqpe_hw.campaign.section import Section
from cqpe_hw.circuits.experiment import Experiment, Setting, Task
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.chip import Chip
from cqpe_hw.devices.gates import Gates
from cqpe_hw.devices.limits import Limits
from cqpe_hw.errors import InputError

if TYPE_CHECKING:
    from cqpe_hw.circuits.compiler import Compiler, Piece
    from cqpe_hw.devices.twin.engine import Channels

# These keep a circuit within about 2 GB and a minute.
MAX_QUBITS = 26
MAX_GATES = 2_000_000
MAX_UPDATES = 4e10
# The same for the twin's simulator, whose updates are those of two-qubit gates alone.
MAX_NOISY_QUBITS = 13
MAX_NOISY_GATES = 20_000_000
MAX_NOISY_UPDATES = 4e10
# Up to here the noisy step is a matrix of at most 256 rows.
POWER_QUBITS = 4
REMEDY = 'use provider.name = "local", which simulates the same circuits without noise'
KICK_REMEDY = (
    'use provider.name = "twin", which simulates a kick at any width with noise, or "local", '
    "which does so without"
)


class WideOptions(Section):
    bond: Annotated[int, Field(strict=True, ge=18, le=512)] | None = None
    """The largest bond at which a kick is simulated. Default: 162."""


def rehearsal(real: Limits) -> Limits:
    """The limits of a free and instant copy of a device, for which the plan is the same."""
    return replace(
        real,
        tariff=None,
        rehearses=real.tariff,
        reads_all=True,
        durable=False,
        idempotent=False,
        in_flight=1,
        submit_interval=0.0,
        poll_interval=0.0,
        search_delay=0.0,
    )


def gates_of(compiler: Compiler, setting: Setting) -> Gates:
    """As `compiler.gates`, but an untwirled step is read once and not at every repeat."""
    if setting.instance is not None:
        return compiler.gates(setting)
    parts = [(_piece_gates(piece), repeats) for piece, repeats in compiler.segments(setting)]
    return replace(
        parts[-1][0],
        kinds=np.concatenate([np.tile(part.kinds, repeats) for part, repeats in parts]),
        wires=np.concatenate([np.tile(part.wires, (repeats, 1)) for part, repeats in parts]),
        angles=np.concatenate([np.tile(part.angles, repeats) for part, repeats in parts]),
    )


@lru_cache(maxsize=32)
def _piece_gates(piece: Piece) -> Gates:
    return Gates.from_circuit(piece.circuit)


def timeless_chances(compiler: Compiler, setting: Setting, noise: Channels) -> NDArray[np.float64]:
    """The chance of each outcome where nothing idles, so that every repeat of a step is alike."""
    from cqpe_hw.devices.twin.engine import chances, repeated_chances

    if not is_a_power(compiler.experiment, setting):
        return chances(gates_of(compiler, setting), noise, precision=np.float64)
    *body, (ending, _) = compiler.segments(setting)
    matrices = [(_piece_matrix(piece, noise), repeats) for piece, repeats in body]
    return repeated_chances(matrices, _piece_gates(ending), noise)


def is_a_power(experiment: Experiment, setting: Setting) -> bool:
    """Whether the noisy step is a small matrix, so that its repeats cost next to nothing."""
    return setting.instance is None and experiment.qubits <= POWER_QUBITS and not experiment.fold


@lru_cache(maxsize=32)
def _piece_matrix(piece: Piece, noise: Channels) -> NDArray[np.float64]:
    from cqpe_hw.devices.twin.engine import transfer_matrix

    return transfer_matrix(_piece_gates(piece), noise)


def draw_outcomes(chances: NDArray[np.float64], task: Task) -> Counts:
    """Draw a task's shots, given the chance of each outcome."""
    if len(chances) == 2:
        return draw(float(chances[0]), task)
    chances = np.maximum(chances.round(9), 0)
    counts = np.random.default_rng(task.seed).multinomial(task.shots, chances / chances.sum())
    seen = np.flatnonzero(counts)
    outcomes = dict(zip(seen.tolist(), counts[seen].tolist(), strict=True))
    return Counts.of(outcomes, bits=len(chances).bit_length() - 1)


def draw(chance_of_zero: float, task: Task) -> Counts:
    """Draw the shots of a task that reads one qubit."""
    # Rounded, so that the last bits of another machine's arithmetic change no draw.
    chance = min(max(round(chance_of_zero, 9), 0.0), 1.0)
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
    """Refuse circuits that are too large to simulate gate by gate. `mixed` is with gate noise."""
    from cqpe_hw.circuits.compiler import compiler_for

    if mixed:
        _check_noisy_size(experiment, settings, chip)
        return
    if experiment.qubits > MAX_QUBITS:
        raise InputError(
            f"provider: {experiment.qubits} qubits are too many to simulate gate by gate "
            f"(at most {MAX_QUBITS}); {_remedy(experiment)}"
        )
    if not settings:
        return
    longest = max(settings, key=lambda setting: setting.repeats)
    gates = sum(compiler_for(experiment, chip).size(longest).gates.values())
    updates = gates * 2**experiment.qubits
    if gates * slowness > MAX_GATES or updates > MAX_UPDATES:
        raise InputError(
            f"provider: the longest circuit has {gates:,} gates on {experiment.qubits} qubits, "
            f"too many to simulate gate by gate; {_remedy(experiment)}, or loosen plan.precision"
        )


def _remedy(experiment: Experiment) -> str:
    return KICK_REMEDY if experiment.kick else REMEDY


def _check_noisy_size(
    experiment: Experiment, settings: Sequence[Setting], chip: Chip | None
) -> None:
    from cqpe_hw.circuits.compiler import compiler_for

    if experiment.qubits > MAX_NOISY_QUBITS:
        raise InputError(
            f"provider: {experiment.qubits} qubits are too many to simulate gate by gate with "
            f"noise (at most {MAX_NOISY_QUBITS}); {_remedy(experiment)}"
        )
    if not settings:
        return
    compiler = compiler_for(experiment, chip)
    size = compiler.size(max(settings, key=lambda setting: setting.repeats))
    gates, width = sum(size.gates.values()), len(compiler.labels)
    if gates > MAX_NOISY_GATES or size.two_qubit_gates * 4**width > MAX_NOISY_UPDATES:
        raise InputError(
            f"provider: the longest circuit has {gates:,} gates on {width} qubits, "
            f"too many to simulate gate by gate; {_remedy(experiment)}, or loosen plan.precision"
        )
