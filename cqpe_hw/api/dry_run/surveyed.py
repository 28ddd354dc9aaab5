"""The ranges of a forecast that rests on a survey of part of the sector."""

from __future__ import annotations

from dataclasses import replace

from cqpe_hw.api.estimate import Estimate
from cqpe_hw.api.setup import Setup
from cqpe_hw.planning.large.convergence import convergence
from cqpe_hw.planning.planner import surveyed


def with_survey_ranges(estimate: Estimate, setup: Setup) -> Estimate:
    forecast, bench = estimate.forecast, setup.bench
    if forecast.basis != "survey":
        return estimate
    if bench.plan.design.schemes:  # a recipe's bias is measured among all determinants
        ranges = tuple((bias, bias) for bias in forecast.trotter_bias)
        return replace(estimate, forecast=replace(forecast, trotter_bias_range=ranges))
    found = surveyed(bench.request, setup.problem, bench.experiment.formula)
    doubts = convergence(
        found,
        setup.problem.state,
        step=bench.plan.trotter_step,
        control=bench.experiment.control,
        resolution=estimate.precision / 4,
    )
    # The plan's own bias may be what an extrapolation leaves. It is doubted by the same shares.
    scale = max(abs(one.value) for one in doubts.bias)
    factor = max(map(abs, forecast.trotter_bias)) / scale if scale else 0.0
    bias = tuple(
        (own + factor * (one.low - one.value), own + factor * (one.high - one.value))
        for own, one in zip(forecast.trotter_bias, doubts.bias, strict=False)
    )
    forecast = replace(
        forecast,
        converged=doubts.converged,
        trotter_bias_range=bias,
        weight_range=tuple((one.low, one.high) for one in doubts.weight),
    )
    warnings = estimate.warnings
    if not doubts.converged:
        most = max(abs(end) for ends in bias for end in ends)
        least = min(one.low for one in doubts.weight)
        warnings += (
            f"the survey has not converged at {len(found.sector.states):,} basis states, so the "
            f"plan may be too hopeful: the Trotter bias may be up to {most:.2g}, and a level's "
            f'weight down to {least:.2g}. Compare with forecast.basis = "model", or state '
            "forecast.overlap and forecast.gap",
        )
    return replace(estimate, forecast=forecast, warnings=warnings)
