"""What the planner is told of a campaign."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from cqpe_hw.campaign.forecast import ForecastSection
from cqpe_hw.campaign.model import Campaign, CircuitSection, PlanSection
from cqpe_hw.campaign.spectrum import SpectrumSection
from cqpe_hw.planning.promise import Promise

# About nine hours of a superconducting device. A higher budget.max_shots raises it.
USUAL_MOST_SHOTS = 10**8


@dataclass(frozen=True)
class Request:
    """The user's own values. With `exact_evolution` the simulator makes no Trotter error.

    `most_shots` bounds what counts as within reach, and `may_untaper` is whether the user left the
    tapering open. `plan.precision` is the one that serves excitations too: see `promise`.
    """

    plan: PlanSection
    circuit: CircuitSection
    seed: int
    exact_evolution: bool = False
    may_untaper: bool = True
    most_shots: int = USUAL_MOST_SHOTS
    forecast: ForecastSection = field(default_factory=ForecastSection)
    spectrum: SpectrumSection | None = None
    max_shots: int | None = None
    max_states: int | None = None
    promise: Promise = field(default_factory=Promise, kw_only=True)

    @classmethod
    def of(cls, campaign: Campaign) -> Request:
        plan = campaign.plan
        return cls(
            plan.model_copy(update={"precision": plan.level_error}) if plan.gap else plan,
            campaign.circuit,
            campaign.seed,
            campaign.uses_exact_evolution,
            campaign.hamiltonian is None or "taper" not in campaign.hamiltonian.model_fields_set,
            max(USUAL_MOST_SHOTS, campaign.budget.max_shots or 0),
            campaign.forecast,
            campaign.spectrum,
            campaign.budget.max_shots,
            campaign.classical.max_states,
            promise=Promise.of(plan),
        )

    def until(self, time: float) -> Request:
        """The same, with no circuit longer than this."""
        if time >= (self.plan.max_time or math.inf):
            return self
        return replace(self, plan=self.plan.model_copy(update={"max_time": time}))

    @property
    def given_keys(self) -> list[str]:
        """Those that narrow the planner's choice."""
        plan = {"signal_length", "time_step", "samples", "shots", "max_time", "max_gates"}
        keys = [f"plan.{key}" for key in sorted(plan & self.plan.model_fields_set)]
        keys += [
            f"circuit.{key}" for key in sorted(self.circuit.model_fields_set - {"fold", "twirl"})
        ]
        return keys if self.may_untaper else [*keys, "hamiltonian.taper"]
