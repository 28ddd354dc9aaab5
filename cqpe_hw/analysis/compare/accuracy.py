"""Whether the levels are as precise as was asked, once the forecast Trotter bias is counted."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from cqpe_hw.analysis.measure.doubts import MAX_EXCESS
from cqpe_hw.analysis.measure.samples import samples_of
from cqpe_hw.analysis.result import Level
from cqpe_hw.planning.forecast import safety
from cqpe_hw.recovery import Spectrum
from cqpe_hw.store.stored import StoredRun

# The promise is 95%. Error bars scatter, so only a level with less than this chance has missed it.
LEAST_CHANCE = 0.9
# From this many standard errors, a bias stands outside the error bar.
OUTSIDE = 3
# The share of an excitation by which such a bias may move it, however coarse the precision.
MAX_GAP_SHARE = 0.1
_SHORTEN = "shorten circuit.trotter_step, or leave it out and tighten plan.precision"


def bias_doubts(run: StoredRun, levels: Sequence[Level]) -> Iterator[str]:
    """Each makes the result unreliable, although the lines were found."""
    precision = run.campaign.plan.precision
    # Where the forecast has not converged, the bias is only known to be within a bound.
    biases = [(max(abs(one.trotter_bias or 0), run.plan.bias_bound), one.sigma) for one in levels]
    harmful = [
        bias
        for bias, sigma in biases
        if bias > MAX_EXCESS * precision or (bias > OUTSIDE * sigma and bias + sigma > precision)
    ]
    if harmful:
        yield (
            f"the forecast Trotter bias of up to {max(harmful):.2g} is outside the error bar, and "
            f"{max(harmful) / precision:,.1f} times the precision of {precision:g}; {_SHORTEN}"
        )
    for level in _biased_gaps(levels):
        if abs(level.excitation_bias or 0) > min(precision, MAX_GAP_SHARE * level.excitation):
            yield _gap_words(run, level)


def accuracy_cautions(run: StoredRun, levels: Sequence[Level], spectrum: Spectrum) -> Iterator[str]:
    """A precision that is missed, with what would reach it, and excitations that are biased.

    With a bias b, a level is within p by the chance Phi((p - b) / sigma) - Phi(-(p + b) / sigma).
    """
    yield from (_gap_words(run, level) for level in _biased_gaps(levels))
    precision = run.campaign.plan.precision
    sigma = np.array([max(level.sigma, 1e-300) for level in levels])
    bias = np.abs([level.trotter_bias or 0.0 for level in levels])
    chances = ndtr((precision - bias) / sigma) - ndtr(-(precision + bias) / sigma)
    if chances.min(initial=1.0) >= LEAST_CHANCE:
        return
    worst = int(chances.argmin())
    room = (precision - bias[worst]) / safety(len(levels))
    remedy = _SHORTEN
    if bias[worst] < 0.8 * precision:
        remedy = _more_data(run, (sigma[worst] / room) ** 2, spectrum)
    yield (
        f"the precision of {precision:g} is not reached: a level has an error bar of "
        f"{sigma[worst]:.2g} and a bias of {bias[worst]:.2g}, so 95% of such runs are within about "
        f"{bias[worst] + 2 * sigma[worst]:.2g}. To reach it, {remedy}"
    )


def _more_data(run: StoredRun, factor: float, spectrum: Spectrum) -> str:
    """What divides the variance by `factor`.

    That of a sample is 1 / shots + background, and a level's falls with the square of the times.
    """
    samples = samples_of(run)
    shots = float(np.median(samples.real_shots)) or 1.0
    left = (1 / shots + spectrum.background) / factor - spectrum.background
    remedies = []
    if left > 0:
        more = float(f"{1.05 / left:.2g}")
        remedies.append(f"take about {more / shots:.2g} times the shots")
        if run.campaign.plan.strategy == "fixed":
            remedies[0] += f" (`cqpe-hw resume DIR --set plan.shots={math.ceil(more)}`)"
    if not run.where.noisy:
        longest = math.sqrt(factor) * samples.times.max()
        remedies.append(f"let a new run take times up to about {longest:.3g}")
    return ", or ".join(remedies) or "use a better device, since more shots alone cannot"


def _biased_gaps(levels: Sequence[Level]) -> list[Level]:
    return [one for one in levels if abs(one.excitation_bias or 0) > OUTSIDE * one.excitation_sigma]


def _gap_words(run: StoredRun, level: Level) -> str:
    excitation = level.excitation + (run.problem.probe.offset if run.problem.probe else 0.0)
    return (
        f"the Trotter step moves the excitation of {excitation:.4g} by about "
        f"{level.excitation_bias:+.2g}, which its error bar of {level.excitation_sigma:.2g} "
        f"leaves out; {_SHORTEN}"
    )
