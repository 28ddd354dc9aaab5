"""From scattered observations to frequencies by way of the whole signal: IVDST, then a subspace."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from cqpe_hw.errors import InputError
from cqpe_hw.recovery.arrays import Complexes, Reals
from cqpe_hw.recovery.grid import Grid
from cqpe_hw.recovery.likelihood.model import Model
from cqpe_hw.recovery.observations import Observations
from cqpe_hw.recovery.sensing.convex import Objective, minimise
from cqpe_hw.recovery.sensing.ivdst import Completion, IvdstOptions, Known, complete
from cqpe_hw.recovery.sensing.subspace import esprit, music, signal_space
from cqpe_hw.recovery.sensing.vandermonde import Tones
from cqpe_hw.recovery.spectrum import Line
from cqpe_hw.wording import figure

# MUSIC and the paper's IVDST hold about 130 bytes for each point of [-N, N] and each unit of rank.
MAX_ELEMENTS = 2_000_000
# Beyond this N, IVDST would take many times longer than the fit, so it runs only on request.
MAX_AUTO_LENGTH = 30_000
# The most iterations, for a check beside the fit and for an answer in its own right.
_BRIEF, _FULL = 100, 1000


@dataclass(frozen=True, eq=False)
class Peaks:
    """Frequencies from a method other than the fit, with its curves for plots."""

    frequencies: Reals
    convergence: tuple[float, ...] = ()
    imaging: tuple[Reals, Reals] | None = None
    notes: tuple[str, ...] = ()

    def remarks(self, levels: Iterable[Line]) -> Iterator[str]:
        """The notes, and one for fitted levels that MUSIC ran and did not see."""
        yield from self.notes
        unseen = [figure(level.energy) for level in levels if level.music_energy is None]
        if unseen and self.imaging:
            yield (
                f"MUSIC, which checks the fit, has no peak at {', '.join(unseen)}. It can miss "
                "levels that are weak, close or fading, so the fit stands, unconfirmed."
            )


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
    method: str,
    length: int,
    lines: int,
    guesses: Reals,
    found: Model,
) -> Peaks:
    """Complete the signal on steps 0..`length`, and find `lines` frequencies in it.

    Only the start "data" looks at `found`, the lines of the likelihood search.
    """
    if reason := obstacle(grid, length, lines, options):
        raise InputError(f"IVDST cannot run, because {reason}. Use the method 'auto' or 'fit'.")
    start = options.start or _default_start(method, options.variant, guesses)
    first = {
        "plain": Model(),
        "informed": Model(guesses, np.ones(len(guesses)) / max(len(guesses), 1)),
        "data": Model(found.frequencies, found.weights),
    }[start]
    notes: tuple[str, ...] = ()
    if options.variant == "paper":
        completion = _as_printed(data, grid, options, first, start, length=length, lines=lines)
    else:
        minimum = minimise(
            Objective(data, grid),
            Tones(first.frequencies * grid.step, first.weights),
            options,
            rank=options.rank or 2 * lines,
            iterations=options.iterations or (_BRIEF if method == "auto" else _FULL),
        )
        solved = Model(minimum.lines.angles / grid.step, minimum.lines.weights)
        completion = Completion(_signal(solved, grid, length), minimum.convergence)
        lines = min(lines, len(solved))
        if not minimum.converged and method != "auto":
            notes = (
                f"IVDST had not converged after {len(minimum.convergence)} iterations. Raise its "
                "option `iterations`.",
            )
    if lines == 0:
        return Peaks(np.empty(0), completion.convergence, notes=notes)
    space = signal_space(completion.signal, lines * (1 + grid.mirrored))
    if method == "esprit":
        return Peaks(_once(esprit(space), grid), completion.convergence, notes=notes)
    peaks, angles, imaging = music(space)
    curve = grid.center + angles / grid.step, imaging
    return Peaks(_once(peaks, grid), completion.convergence, curve, notes)


def _default_start(method: str, variant: str, guesses: Reals) -> str:
    if method == "ivdst-music":
        return "informed" if len(guesses) else "plain"
    return "data" if variant == "paper" else "plain"


def _as_printed(
    data: Observations,
    grid: Grid,
    options: IvdstOptions,
    first: Model,
    start: str,
    *,
    length: int,
    lines: int,
) -> Completion:
    # z(0) = 1 counts weak lines and lost contrast too, which the data's start has set aside.
    known = _known(data, grid, length, origin=first.weights.sum() if start == "data" else 1.0)
    return complete(
        known,
        known.values if start == "plain" else _signal(first, grid, length),
        options,
        rank=_rank(options, lines * (1 + grid.mirrored), length),
        iterations=options.iterations or (_BRIEF if start == "data" else _FULL),
    )


def _once(angles: Reals, grid: Grid) -> Reals:
    """The frequencies of these angles per step, without mirror images."""
    frequencies = grid.center + angles / grid.step
    return frequencies[~grid.is_image(frequencies)]


def _rank(options: IvdstOptions, lines: int, length: int) -> int:
    return min(options.rank or 2 * lines, 2 * length + 1)


def _known(data: Observations, grid: Grid, length: int, *, origin: float) -> Known:
    """The observations on the grid, shifted so that the window's centre is frequency zero.

    The shift mixes the two parts, so a time with only one of them counts as unknown.
    """
    steps = np.round(data.times / grid.step).astype(int)
    values = np.zeros(length + 1, complex)
    np.add.at(values, steps, data.values * np.where(data.phases == 0, 1, 1j))
    whole = np.bincount(steps, minlength=length + 1) == (1 if grid.mirrored else 2)
    values *= whole * np.exp(1j * grid.center * grid.step * np.arange(length + 1))
    values[0], whole[0] = origin, True
    return Known(values, whole * (1 + 1j))


def _signal(model: Model, grid: Grid, length: int) -> Complexes:
    """The lines at steps 0..`length`, shifted as the observations are."""
    if grid.mirrored:  # the real part is a signal of its own, with each line beside its image
        halves = Model(model.frequencies, model.weights / 2)
        model = halves.with_lines(-halves.frequencies, halves.weights)
    centred = Model(model.frequencies - grid.center, model.weights)
    return centred.signal(grid.step * np.arange(length + 1.0))
