"""Error bars that average over the sets of lines that the data allow, seen or hidden."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cqpe_hw.recovery.arrays import Complexes, Integers, Reals
from cqpe_hw.recovery.fading import priors
from cqpe_hw.recovery.fading.fit import Fitter, Mode, envelope
from cqpe_hw.recovery.fading.search import ModeSearch, probe
from cqpe_hw.recovery.likelihood.fit import Fit
from cqpe_hw.recovery.likelihood.model import Model
from cqpe_hw.recovery.likelihood.solution import Solution


@dataclass(frozen=True, eq=False)
class BentModel(Model):
    """A model whose envelope may bend away from an exponential."""

    bend: float = 0.0

    def signal(self, times: Reals) -> Complexes:
        plain = Model.signal(replace(self, decay=0.0), times)
        return plain * envelope(np.abs(times), self.decay, self.bend)


@dataclass(frozen=True, eq=False)
class Posterior(Solution):
    """The best set of lines. Its `covariance`, of frequencies and weights, covers the others.

    Attributes:
        absorbed: How many of the values' degrees of freedom the fit took.
        crowding: How densely levels are expected around each line, from 0 to 1.
    """

    absorbed: float
    crowding: Reals

    @property
    def freedom(self) -> int:
        return max(round(len(self.data) - self.absorbed), 1)

    @property
    def signal_to_noise(self) -> Reals:
        return self.weights / self.weight_sigmas

    @property
    def clear(self) -> np.ndarray:
        """Which lines are single levels beyond reasonable doubt."""
        return self.signal_to_noise >= priors.needed_ratio(self.crowding)

    @property
    def ranked(self) -> Integers:
        # A blend weighs more than any line in it, so lines are ranked by what is sure of them.
        return np.argsort(-self.weights / (1 + 3 / self.signal_to_noise), kind="stable")

    def _certain(self) -> int:
        # The strongest line stays even if it is doubtful, and is then flagged.
        return max(1, int(np.cumprod(self.clear[self.ranked]).sum()))


def posterior(search: ModeSearch, wanted: int | None) -> Posterior:
    fitter, modes, best = search.fitter, search.contenders[:12], search.best
    lines, count = best.lines, len(best.lines)
    shares = np.exp((best.cost - np.array([mode.cost for mode in modes])) / 2)
    covariance = np.zeros((2 * count, 2 * count))
    for share, mode in zip(shares / shares.sum(), modes, strict=True):
        covariance += share * _seen_from(fitter, best, mode)
    floor = priors.shift_floor(
        fitter.spreads(lines)[0],
        lines.weights,
        lines.decay,
        fitter.grid.width,
        verified=fitter.verified,
    )
    stretch = fitter.grid.step_error * lines.frequencies
    covariance[:count, :count] += np.diag(floor**2) + np.outer(stretch, stretch)

    decay, phase, bend = map(float, lines.shared[:3])
    frequencies = fitter.grid.fold(lines.frequencies)
    model = BentModel(
        frequencies, lines.weights, ("decay", "phase"), decay, 0, 0, phase, lines.own[2:], bend
    )
    strengths = lines.weights / np.sqrt(np.diag(covariance)[count:])
    fit = Fit(
        model, lines.background, best.residuals, best.variances, strengths, best.cost, best.cost
    )
    absorbed, crowding = float((best.basis**2).sum()), fitter.crowding(lines, lines.frequencies)
    return Posterior(
        fit, fitter.data, fitter.grid, covariance, (fit,), wanted, True, absorbed, crowding
    )


def _seen_from(fitter: Fitter, best: Mode, mode: Mode) -> Reals:
    """The mean square error of the best set's frequencies and weights, if `mode` is the truth."""
    ours, theirs = best.lines, mode.lines
    reach = fitter.reach(ours)
    if len(theirs) == 0 or len(ours) == 0:
        return np.diag(np.append(np.full(len(ours), reach), ours.weights) ** 2)
    gaps = fitter.grid.separation(theirs.frequencies - ours.frequencies[:, None])
    unlike = (gaps / reach) ** 2 + np.log(theirs.weights / ours.weights[:, None]) ** 2
    match = unlike.argmin(axis=1)
    misses = np.append(
        gaps[np.arange(len(ours)), match].clip(-reach, reach), theirs.weights[match] - ours.weights
    )
    chosen = np.append(match, len(theirs) + match)
    spread = mode.covariance + _hidden(fitter, mode)
    return spread[np.ix_(chosen, chosen)] + np.outer(misses, misses)


def _hidden(fitter: Fitter, mode: Mode) -> Reals:
    """The covariance that lines too weak, or too close to another, to be seen would add.

    One more line is tried at every frequency and weight. Its odds are its likelihood times a prior
    that expects, in each e-fold of weight, as many lines as the spectrum has in effect, near the
    seen ones.
    """
    found, lines, grid = probe(fitter, mode), mode.lines, fitter.grid
    gaps = grid.separation(found.frequencies[:, None] - lines.frequencies)
    near = np.exp(-0.5 * (gaps / (grid.width / 16)) ** 2)
    expected = near @ (lines.weights / lines.weights.sum() / near.sum(axis=0))
    expected *= 1 / priors.purity(lines.weights) - 0.98
    expected *= fitter.crowding(lines, found.frequencies)
    # A line that is stronger than its neighbour would be the level, and the neighbour the stray.
    ceiling = lines.weights[np.abs(gaps).argmin(axis=1)] / 2
    ladder = np.exp(-np.arange(18) / 3)[:, None]
    weights = ladder * ceiling
    saved = 2 * weights * found.pull - weights**2 * found.stiffness
    # A line that would fit much better is a rival set, which the search has weighed already.
    odds = expected / 3 * np.exp(np.minimum(saved, 2.0) / 2)
    moves = mode.root.T @ found.absorbed
    return (moves * (odds * weights**2).sum(axis=0)) @ moves.T
