"""Whether the levels are as precise as was asked, once the forecast Trotter bias is counted."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import ndtr

from cqpe_hw.analysis.measure.doubts import MAX_EXCESS
from cqpe_hw.analysis.measure.samples import samples_of
from cqpe_hw.analysis.result import Level
from cqpe_hw.campaign.energy import Energy
from cqpe_hw.planning.forecast import safety
from cqpe_hw.recovery import Spectrum
from cqpe_hw.store.stored import StoredRun

# The promise is 95%. Error bars scatter, so only a level with less than this chance has missed it.
LEAST_CHANCE = 0.9
# From this many standard errors, a bias stands outside the error bar.
OUTSIDE = 3
# The share of an excitation by which such a bias may move it, however coarse the precision.
MAX_GAP_SHARE = 0.1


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
            f"{max(harmful) / precision:,.1f} times the precision of {precision:g}; {_shorten(run)}"
        )
    gap = run.campaign.plan.gap
    limit = gap.value if gap else precision
    for level in _biased_gaps(levels):
        if abs(level.excitation_bias or 0) > min(limit, MAX_GAP_SHARE * level.excitation):
            yield _gap_words(run, level)
    if gap and 2 * run.plan.bias_bound > MAX_EXCESS * gap.value:
        yield (
            "the forecast of the Trotter bias has not converged, and lets an excitation move by up "
            f"to {gap.words(2 * run.plan.bias_bound, '.2g')}, where {gap} was asked for; shorten "
            "circuit.trotter_step, or set plan.min_weight so that the bias is measured"
        )


def accuracy_cautions(run: StoredRun, levels: Sequence[Level], spectrum: Spectrum) -> Iterator[str]:
    """A precision that is missed, with what would reach it, and excitations that are biased.

    With a bias b, a level is within p by the chance Phi((p - b) / sigma) - Phi(-(p + b) / sigma).
    """
    asked = run.campaign.plan
    errors = [(level.sigma, level.trotter_bias) for level in levels]
    yield from _missed(run, spectrum, "a level", errors, Energy(asked.precision))
    if asked.gap:  # the table then shows each excitation's bias, and this counts it
        errors = [(level.excitation_sigma, level.excitation_bias) for level in levels[1:]]
        yield from _missed(run, spectrum, "an excitation", errors, asked.gap)
    else:
        yield from (_gap_words(run, level) for level in _biased_gaps(levels))


def _missed(
    run: StoredRun,
    spectrum: Spectrum,
    subject: str,
    errors: Sequence[tuple[float, float | None]],
    asked: Energy,
) -> Iterator[str]:
    """`errors` holds the sigma and the bias of each such energy."""
    precision = asked.value
    sigma = np.array([max(sigma, 1e-300) for sigma, _ in errors])
    bias = np.abs([bias or 0.0 for _, bias in errors])
    chances = ndtr((precision - bias) / sigma) - ndtr(-(precision + bias) / sigma)
    if chances.min(initial=1.0) >= LEAST_CHANCE:
        return
    worst = int(chances.argmin())
    room = (precision - bias[worst]) / safety(len(errors))
    remedy = _shorten(run)
    if bias[worst] < 0.8 * precision:
        remedy = _more_data(run, (sigma[worst] / room) ** 2, spectrum)
    bar, shift, reach = (
        asked.words(size, ".2g")
        for size in (sigma[worst], bias[worst], bias[worst] + 2 * sigma[worst])
    )
    yield (
        f"the precision of {asked} is not reached: {subject} has an error bar of {bar} and a bias "
        f"of {shift}, so 95% of such runs are within about {reach}. To reach it, {remedy}"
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
    words = (run.campaign.plan.gap or Energy(0.0)).words
    remedy = _shorten(run) + ", or set plan.gap_precision" * (not run.campaign.plan.gap)
    return (
        f"the Trotter step moves the excitation of {words(excitation, '.4g')} by about "
        f"{words(level.excitation_bias or 0, '+.2g')}, which its error bar of "
        f"{words(level.excitation_sigma, '.2g')} leaves out; {remedy}"
    )


def _shorten(run: StoredRun) -> str:
    return (
        f"shorten circuit.trotter_step, or leave it out and tighten {run.campaign.plan.binding_key}"
    )
