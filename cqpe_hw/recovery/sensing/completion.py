"""From scattered observations to frequencies by way of the whole signal: IVDST, then a subspace."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cqpe_hw.errors import InputError
from cqpe_hw.recovery.arrays import Complexes, Reals
from cqpe_hw.recovery.grid import Grid
from cqpe_hw.recovery.likelihood.model import Model
from cqpe_hw.recovery.observations import Observations
from cqpe_hw.recovery.sensing.ivdst import IvdstOptions, Known, complete
from cqpe_hw.recovery.sensing.subspace import esprit, music, signal_space

# IVDST holds about 130 bytes for each point of [-N, N] and each unit of rank.
MAX_ELEMENTS = 2_000_000
# Beyond this N, IVDST would take many times longer than the fit, so it runs only on request.
MAX_AUTO_LENGTH = 30_000


@dataclass(frozen=True, eq=False)
class Estimate:
    """Frequencies from a method other than the fit, with its curves for plots."""

    frequencies: Reals
    convergence: tuple[float, ...] = ()
    imaging: tuple[Reals, Reals] | None = None


def obstacle(grid: Grid, length: int, lines: int, options: IvdstOptions) -> str | None:
    """Why IVDST cannot run, if it cannot."""
    lines *= 1 + grid.mirrored
    if not grid.regular:
        return "the times lie on no grid"
    if length < 2:
        return "the signal has fewer than two steps"
    if (2 * length + 1) * (_rank(options, lines, length) + 2) > MAX_ELEMENTS:
        return f"N = {length:,} at rank {_rank(options, lines, length)} needs too much memory"
    return None


def complete_and_estimate(
    data: Observations,
    grid: Grid,
    options: IvdstOptions,
    *,
    length: int,
    lines: int,
    start: str,
    guesses: Reals,
    found: Model,
    use_esprit: bool = False,
) -> Estimate:
    """Complete the signal on steps 0..`length`, and find `lines` frequencies in it."""
    if reason := obstacle(grid, length, lines, options):
        raise InputError(f"IVDST cannot run, because {reason}. Use the method 'auto' or 'fit'.")
    if grid.mirrored:  # the real part is a signal of its own, with each line beside its image
        lines, guesses = 2 * lines, np.append(guesses, -guesses)
        halves = Model(found.frequencies, found.weights / 2)
        found = halves.with_lines(-halves.frequencies, halves.weights)
    # z(0) = 1 counts weak lines and lost contrast too, which the data's start has set aside.
    known = _known(data, grid, length, origin=found.weights.sum() if start == "data" else 1.0)
    if start == "plain":
        first = known.values
    elif start == "informed":
        first = _lines(guesses, np.full(len(guesses), 1 / len(guesses)), grid, length)
    else:
        first = _lines(found.frequencies, found.weights, grid, length)
    completion = complete(
        known,
        first,
        options,
        rank=_rank(options, lines, length),
        iterations=options.iterations or (100 if start == "data" else 1000),
    )
    space = signal_space(completion.signal, lines)
    if use_esprit:
        return Estimate(_once(esprit(space), grid), completion.convergence)
    peaks, angles, imaging = music(space)
    return Estimate(
        _once(peaks, grid),
        completion.convergence,
        (grid.center + angles / grid.step, imaging),
    )


def _once(angles: Reals, grid: Grid) -> Reals:
    """The frequencies of these angles per step, without mirror images."""
    frequencies = grid.center + angles / grid.step
    return frequencies[~grid.is_image(frequencies)]


def _rank(options: IvdstOptions, lines: int, length: int) -> int:
    return min(options.rank or 2 * lines, 2 * length + 1)


def _known(data: Observations, grid: Grid, length: int, *, origin: float) -> Known:
    """The observations on the grid, turned so that the window's centre is frequency zero.

    Turning mixes the two parts, so a time with only one of them counts as unknown.
    """
    steps = np.round(data.times / grid.step).astype(int)
    values = np.zeros(length + 1, complex)
    np.add.at(values, steps, data.values * np.where(data.phases == 0, 1, 1j))
    whole = np.bincount(steps, minlength=length + 1) == (1 if grid.mirrored else 2)
    values *= whole * np.exp(1j * grid.center * grid.step * np.arange(length + 1))
    values[0], whole[0] = origin, True
    return Known(values, whole * (1 + 1j))


def _lines(frequencies: Reals, weights: Reals, grid: Grid, length: int) -> Complexes:
    return Model(frequencies - grid.center, weights).signal(grid.step * np.arange(length + 1.0))
