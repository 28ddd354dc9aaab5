"""A precision that suits the size of a Hamiltonian in the user's own units."""

from __future__ import annotations

import math

import numpy as np

from cqpe_hw.api.origins import campaign_origin
from cqpe_hw.campaign import Campaign
from cqpe_hw.campaign.energy import check_unit
from cqpe_hw.campaign.model import PlanSection
from cqpe_hw.errors import InputError
from cqpe_hw.problems import Problem
from cqpe_hw.problems.sources import has_own_units

# The default precision is kept down to a largest coefficient of this many times its size.
LEAST_SCALE = 20
FINEST = 1e-12


def in_scale(campaign: Campaign, problem: Problem | None) -> tuple[Campaign, list[str]]:
    """The campaign with a default precision that can part its levels, and a word if it is new.

    Raises:
        InputError: The user's own precision is wider than the whole spectrum, or has a unit where
            the Hamiltonian has none.
    """
    is_default = "precision" not in campaign.plan.model_fields_set
    campaign, words = _suited(campaign, problem)
    plan, gap = campaign.plan, campaign.plan.gap
    if gap is None:
        return campaign, words
    if is_default and (campaign.spectrum or gap.value > plan.precision):
        plan, words = plan.model_copy(update={"precision": gap.value}), []
    return campaign.model_copy(update={"plan": for_goal(plan, campaign)}), words


def for_goal(plan: PlanSection, campaign: Campaign) -> PlanSection:
    """A spectrum's precision is that of its excitations already, so the two become one."""
    if not (campaign.spectrum and plan.gap):
        return plan
    finest = min(plan.precision, plan.gap.value)
    return plan.model_copy(update={"precision": finest, "gap_precision": None})


def _suited(campaign: Campaign, problem: Problem | None) -> tuple[Campaign, list[str]]:
    section, plan = campaign.hamiltonian, campaign.plan
    # The terms as they were given, so that neither tapering nor a goal changes the precision.
    origin = problem.origin if problem else None
    if origin is None and section and (section.model or has_own_units(section)):
        origin = campaign_origin(campaign, to_run=True)
    source = origin.system if origin else problem
    if source and plan.gap:
        check_unit(plan.gap, source.unit)
    if source is None or source.unit or (problem and not problem.has_terms):
        return campaign, []
    terms = source.hamiltonian
    sizes = np.abs(terms.coefficients)
    suited = float(f"1e{math.floor(math.log10(sizes.max())) - 2}")
    is_default = "precision" not in plan.model_fields_set
    if is_default and sizes.max() < LEAST_SCALE * plan.precision and suited >= FINEST:
        warning = (
            f"the largest term is {sizes.max():.2g}, so the precision is {suited:g} in place of "
            f"the default of {plan.precision:g}; set plan.precision to choose another"
        )
        plan = plan.model_copy(update={"precision": suited})
        return campaign.model_copy(update={"plan": plan}), [warning]
    if plan.precision > 2 * sizes.sum():
        remedy = f"set it to about {suited:g}" if suited >= FINEST else "use a smaller unit"
        raise InputError(
            f"plan.precision: {plan.precision:g} is wider than the whole spectrum, which spans at "
            f"most {2 * sizes.sum():.2g}; {remedy}"
        )
    return campaign, []
