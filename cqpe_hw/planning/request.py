"""What the planner is told of a campaign."""

from __future__ import annotations

from dataclasses import dataclass

from cqpe_hw.campaign.model import Campaign, CircuitSection, PlanSection


@dataclass(frozen=True)
class Request:
    """The user's own values. With `exact_evolution` the simulator makes no Trotter error."""

    plan: PlanSection
    circuit: CircuitSection
    seed: int
    exact_evolution: bool = False

    @classmethod
    def of(cls, campaign: Campaign) -> Request:
        return cls(campaign.plan, campaign.circuit, campaign.seed, campaign.uses_exact_evolution)
