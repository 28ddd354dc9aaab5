"""What a reader of the numbers must be told."""

from __future__ import annotations

from collections.abc import Iterator

from cqpe_hw.campaign import Campaign
from cqpe_hw.planning.design import Design
from cqpe_hw.problems import Problem

FOLD_NOTE = (
    "folded: the Trotter steps were multiplied classically, so this is a device test "
    "with no quantum advantage"
)
RECIPE_NOTES = {
    "corrected": (
        "the step is corrected, with coefficients from the whole symmetry sector, so its gate "
        "counts do not carry over to a problem that cannot be solved; the bias counts dropped terms"
    ),
    "local_orbitals": "the step is in local orbitals and drops small terms; the bias counts that",
}


def labels(campaign: Campaign, problem: Problem, design: Design) -> Iterator[str]:
    if problem.uses_exact_answer:
        yield "the initial state comes from FCI, so it uses the exact answer"
    yield from problem.catalogue.notes
    if design.fold:
        yield FOLD_NOTE
    if campaign.uses_exact_evolution:
        yield "exact evolution: no circuit was simulated, and there is no Trotter error"
    if design.recipe in RECIPE_NOTES:
        yield RECIPE_NOTES[design.recipe]
    if design.synthesis:
        yield (
            f"rotations that are synthesised from T gates may move the level by up to "
            f"{design.synthesis:.2g}, which the precision allows for; `local` simulates that much"
        )
    if design.extrapolate and not design.is_kicked:
        yield "the levels are extrapolated to zero Trotter step from two step lengths"


def hides_coherent_errors(design: Design, *, noisy: bool) -> bool:
    """Such a run is never reliable. A folded circuit has too few gates for them to add up."""
    return noisy and (design.twirl == "none" or design.is_recompiled) and not design.fold


def untwirled(design: Design, *, noisy: bool) -> Iterator[str]:
    if design.twirl == "service" and not design.fold:
        yield (
            "the service twirls the gates and pools its twirls, so their scatter is in the error "
            "bars only as far as the fit sees it; leave twirl_gates out to have it measured"
        )
    if hides_coherent_errors(design, noisy=noisy) and design.is_recompiled:
        yield (
            "the vendor compiles each circuit again, and may undo its twirls, echoes and scaled "
            "gates, so coherent errors may not be in the error bars. Such a result is not "
            "reliable; take a device that runs its native gates as they are sent"
        )
    elif hides_coherent_errors(design, noisy=noisy):
        yield (
            "twirling is off, so coherent errors are not in the error bars: a gate that turns a "
            "little too far can move a level by many times its sigma, and no fit can see it. "
            "Such levels are not reliable; leave circuit.twirl out of a new run"
        )
