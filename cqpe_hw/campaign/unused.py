"""Keys that are valid, but have no effect beside the others. None is passed over in silence."""

from __future__ import annotations

from collections.abc import Iterator

from cqpe_hw.campaign.model import Campaign

REPLACED = "a problem is given, so [hamiltonian] and [state] are not used"
_PRICES = (
    *("budget.usd_per_job", "budget.usd_per_shot", "budget.usd_per_minute"),
    "budget.min_usd_per_job",
)
_NOT_MODELLED = (
    *("plan.guesses", "plan.calibration_shots"),
    *("circuit.twirl", "circuit.verify", "provider.options.exact_evolution"),
)


def unused_keys(
    campaign: Campaign,
    *,
    is_billed: bool,
    is_free_plan: bool,
    is_modelled: bool = False,
    is_surveyed: bool = False,
) -> Iterator[str]:
    """A warning for each reason. With no [hamiltonian], a Python caller brought the problem.

    `is_billed` says that the device has a tariff, and `is_free_plan` that the account pays none.
    """
    given = set(_dotted(campaign.model_dump(exclude_defaults=True)))
    plan = campaign.plan

    def section(name: str) -> list[str]:
        return sorted(key for key in given if key.startswith(f"{name}."))

    for applies, keys, reason in (
        (
            plan.lowest and plan.levels != plan.lowest,
            ["plan.levels"],
            "plan.lowest says which levels are reported",
        ),
        (plan.strategy == "adaptive", ["plan.sparsity"], "the adaptive strategy follows no rule"),
        (
            campaign.uses_exact_evolution and not is_modelled,
            ["circuit.recipe"],
            "exact evolution has no step",
        ),
        (campaign.kick, section("forecast"), "a few sites size the plan of a kick"),
        (
            is_surveyed and not (plan.min_weight or campaign.kick),
            section("forecast"),
            "a run makes its own survey",
        ),
        (plan.min_weight, section("forecast"), "a search forecasts no level"),
        (not is_surveyed, ["plan.spins", "state.threshold"], "no state is solved for"),
        (not is_billed, _PRICES, "this provider bills nothing"),
        (is_billed and is_free_plan, _PRICES, "the account's plan is free"),
        (not is_billed, ["budget.max_seconds"], "this provider meters no QPU seconds"),
        (is_modelled, _NOT_MODELLED, "these figures come from a model"),
        (
            not (campaign.hamiltonian or campaign.spectrum),
            section("state"),
            "the problem brings its own state",
        ),
    ):
        if applies and (unused := [key for key in keys if key in given]):
            verb = "is" if len(unused) == 1 else "are"
            yield f"{reason}, so {' and '.join(unused)} {verb} not used"


def _dotted(data: dict, prefix: str = "") -> Iterator[str]:
    for key, value in data.items():
        yield f"{prefix}{key}"
        if isinstance(value, dict) and key != "determinants":
            yield from _dotted(value, f"{prefix}{key}.")
