"""The checks behind `reliable`, for a fading signal."""

from __future__ import annotations

from collections.abc import Iterator

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.diagnostics import Finding, basic_findings
from cqpe_hw.recovery.fading.posterior import Posterior
from cqpe_hw.wording import figure

_REMEDY = "Use more shots, or shallower circuits so that the signal lasts longer."


def diagnose(found: Posterior, *, guesses: Reals, shift: float) -> list[Finding]:
    """Every reason to doubt the reported levels."""
    return [*basic_findings(found, guesses=guesses, shift=shift), *_blurred(found, shift)]


def _blurred(found: Posterior, shift: float) -> Iterator[Finding]:
    for line in found.reported:
        if not found.clear[line]:
            yield Finding(
                "unresolved",
                f"The level at {figure(found.frequencies[line] + shift)} may be a blend of "
                f"several: the signal fades before it can be told from its neighbours. {_REMEDY}",
            )
