"""What a reader of the numbers must be told."""

from __future__ import annotations

from collections.abc import Iterator

from cqpe_hw.campaign import Campaign
from cqpe_hw.problems import Problem

FOLD_NOTE = (
    "folded: the Trotter steps were multiplied classically, so this is a device test "
    "with no quantum advantage"
)


def labels(campaign: Campaign, problem: Problem) -> Iterator[str]:
    if problem.uses_exact_answer:
        yield "the initial state comes from FCI, so it uses the exact answer"
    if campaign.circuit.fold:
        yield FOLD_NOTE
    if campaign.uses_exact_evolution:
        yield "exact evolution: no circuit was simulated, and there is no Trotter error"
    if campaign.circuit.extrapolate:
        yield "the levels are extrapolated to zero Trotter step from two step lengths"
