"""Whether the classical results match the levels, and what follows if they do not.

A plan that was sized from them may have missed a level, so there a mismatch is a doubt. A search
stands by itself, and only an exact solve can overrule it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cqpe_hw.analysis.compare.naming import Assignment, tolerance
from cqpe_hw.analysis.result import Level
from cqpe_hw.recovery import Spectrum
from cqpe_hw.store.stored import StoredRun
from cqpe_hw.wording import figure

# A classical level is exact if its error is below this share of the precision.
EXACT_SHARE = 0.01


@dataclass(frozen=True)
class Agreement:
    """`agrees` is None with nothing to compare. Each doubt ends `reliable`, and no finding does."""

    agrees: bool | None = None
    doubts: tuple[str, ...] = ()
    findings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, run: StoredRun, naming: Assignment, levels: Sequence[Level], spectrum: Spectrum
    ) -> Agreement:
        catalogue, asked = run.problem.catalogue, run.campaign.plan
        is_named = bool(catalogue.lowest or (catalogue.wanted and not asked.levels))
        unlike = list(naming.missing()) if is_named else []
        unlike += naming.intruders(spectrum) if catalogue.lowest else ()
        solved = [] if run.problem.probe else [one for one in levels if one.exact is not None]
        checks = [_is_near(level, level.exact or 0.0, asked.precision) for level in solved]
        if not asked.min_weight:
            checks += [not unlike] * is_named
            return cls(all(checks) if checks else None, (*catalogue.doubts, *unlike))
        error = max((entry.error for entry in catalogue.wanted), default=0.0)
        is_exact = catalogue.is_solved and error < EXACT_SHARE * asked.precision
        doubts = tuple(unlike) if is_exact and not catalogue.doubts else ()
        expected = sorted(asked.guesses or [entry.energy for entry in catalogue.wanted])
        findings = tuple(_disagreements(levels, expected, asked.precision))
        checks += [not (findings or doubts)] * bool(expected)
        return cls(all(checks) if checks else None, doubts, findings)


def _is_near(level: Level, energy: float, precision: float) -> bool:
    return abs(level.energy - energy) <= tolerance(level, precision / 2)


def _disagreements(
    levels: Sequence[Level], expected: Sequence[float], precision: float
) -> Iterator[str]:
    for number, (level, energy) in enumerate(zip(levels, expected, strict=False), 1):
        if not _is_near(level, energy, precision):
            side = "below" if level.energy < energy else "above"
            yield (
                f"the measurement disagrees with the classical value: level {number} is at "
                f"{figure(level.energy)}, which is {abs(level.energy - energy):.2g} {side} the "
                f"{figure(energy)} that was expected"
            )
