"""Labels, exact levels and forecast biases beside a measurement, and the doubts that they raise."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from cqpe_hw.analysis.compare.accuracy import bias_doubts
from cqpe_hw.analysis.compare.agreement import Agreement
from cqpe_hw.analysis.compare.expected import blends, borrowed_strengths, forecast_bias, unplanned
from cqpe_hw.analysis.compare.naming import Assignment, source_note
from cqpe_hw.analysis.measure.doubts import MAX_EXCESS
from cqpe_hw.analysis.measure.lines import Measurement
from cqpe_hw.analysis.result import Level
from cqpe_hw.store.stored import StoredRun
from cqpe_hw.wording import figure

# A line may be a band if no level need hold more than this share of its weight.
BAND_SHARE = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """The reported levels, with what is known of them classically. Each doubt ends `reliable`.

    Attributes:
        levels: Their energies and error bars are as measured.
        blended: Doubts that a line is one level.
        missing: Doubts that these are the levels asked for.
        biased: Doubts that the Trotter step leaves them within their error bars.
        omitted: Warnings of levels that were not asked for, and lie lower.
        notes: Where the labels come from.
        agrees: Whether the classical results match the levels. None if there are none.
        findings: Disagreements with a rough result, which does not overrule a search.
    """

    levels: tuple[Level, ...]
    blended: tuple[str, ...]
    missing: tuple[str, ...]
    biased: tuple[str, ...]
    omitted: tuple[str, ...]
    notes: tuple[str, ...]
    agrees: bool | None
    findings: tuple[str, ...]


def compare(
    measured: Measurement, run: StoredRun, exact: Sequence[float], *, is_plain: bool
) -> Comparison:
    """With `is_plain` the strongest lines were asked for, whatever the state was made for."""
    catalogue, asked = run.problem.catalogue, run.campaign.plan
    biases = [forecast_bias(run, line) for line in measured.lines]
    lines = [
        replace(
            line,
            trotter_bias=bias,
            excitation_bias=None if bias is None or biases[0] is None else bias - biases[0],
            exact=min(exact, key=lambda energy: abs(energy - line.energy), default=None),
        )
        for line, bias in zip(measured.lines, biases, strict=True)
    ]
    naming = Assignment.of(catalogue, lines, precision=asked.precision)
    named = naming.named()
    levels = tuple(named[line] for line in measured.reported)
    agreement = Agreement()
    if lines and not is_plain:
        agreement = Agreement.of(run, naming, levels, measured.spectrum)
    blended: tuple[str, ...] = ()
    if lines and not asked.min_weight:
        blended = (*blends(run, measured.spectrum),)
    if measured.transitions and measured.transitions.transitions:
        blended += (*borrowed_strengths(run, measured.spectrum),)
    return Comparison(
        levels=levels,
        blended=blended,
        missing=(*agreement.doubts, *_bands(run, levels)),
        biased=(*bias_doubts(run, levels), *unplanned(run, levels)),
        omitted=tuple(naming.passed_over()),
        notes=tuple(source_note(catalogue, levels)),
        agrees=agreement.agrees,
        findings=agreement.findings,
    )


def _bands(run: StoredRun, levels: Sequence[Level]) -> Iterator[str]:
    """Lines that neither the times nor an unconverged survey show to be single levels."""
    plan = run.plan
    if not (plan.ranges and plan.is_unsettled):
        return
    for level in levels:
        least, width = plan.ranges.weight[plan.nearest(level.energy)][0], level.blend_width or 0.0
        if least < BAND_SHARE * level.weight and width > MAX_EXCESS * run.campaign.plan.level_error:
            yield (
                f"the line at {figure(level.energy, 5)} may be a band of faint levels up to "
                f"{width:.2g} wide, which neither these times nor the survey part; tighten "
                "plan.precision, or start from a state that is nearer to one level"
            )
