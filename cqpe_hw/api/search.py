"""Whether a campaign searches for its levels, and the values of [plan] that follow from that."""

from __future__ import annotations

from cqpe_hw.campaign import Campaign
from cqpe_hw.errors import InputError
from cqpe_hw.problems import Problem

USUAL_MIN_WEIGHT = 0.05


def as_search(campaign: Campaign, problem: Problem) -> tuple[Campaign, list[str]]:
    """A problem that is not solved is searched. The run stores `plan.min_weight` to say so.

    Raises:
        InputError: The user has fixed what the rounds must choose.
    """
    plan = campaign.plan
    if problem.kick or (problem.catalogue.is_solved and not plan.min_weight):
        return campaign, []
    for key in ("signal_length", "samples", "shots"):
        if getattr(plan, key):
            raise InputError(
                f"plan.{key}: a search with no classical forecast chooses it round by round; "
                "remove it, and limit the run in [budget]"
            )
    is_fixed = plan.strategy == "fixed" and "strategy" in plan.model_fields_set
    warnings = ['a search goes in rounds, so plan.strategy = "fixed" is not used'] * is_fixed
    levels = plan.lowest or plan.levels or 1
    least = plan.min_weight or min(USUAL_MIN_WEIGHT, 0.5 / levels)
    plan = plan.model_copy(update={"strategy": "adaptive", "min_weight": least})
    return campaign.model_copy(update={"plan": plan}), warnings
