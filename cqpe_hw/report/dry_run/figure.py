"""The figure of a dry run."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from cqpe_hw.report.style import BLUE, GREY, ORANGE, RED

if TYPE_CHECKING:
    from cqpe_hw.api.estimate import Estimate


def draw_forecast(axes: Any, estimate: Estimate) -> None:
    """Each level's forecast bias, with the range that shot noise adds, against the precision."""
    forecast = estimate.forecast
    scale, unit = (1000, "mHa") if estimate.unit == "hartree" else (1, "input units")
    bias, sigma = (np.array(one, float) * scale for one in (forecast.trotter_bias, forecast.sigma))
    if estimate.kick:  # its bias is measured, and what is left of it is within sigma
        bias = np.zeros_like(sigma)
    places, reach = np.arange(1, len(sigma) + 1), estimate.precision * scale
    seen = np.isfinite(sigma) & np.isfinite(bias)
    axes.axhspan(-reach, reach, color=GREY, alpha=0.18, linewidth=0, label="precision asked for")
    label = f"{'' if estimate.kick else 'Trotter bias '}± 2 standard errors"
    axes.errorbar(
        places[seen], bias[seen], 2 * sigma[seen], fmt="o", c=BLUE, capsize=4, label=label
    )
    for place in places[~seen]:
        axes.text(place, 0, "not measurable", color=ORANGE, rotation=90, ha="center", va="center")
    axes.set(xticks=places, xlim=(0.5, len(places) + 0.5))
    axes.set(xlabel="level", ylabel=f"forecast error ({unit})")
    if estimate.kick:
        axes.set(xticklabels=["gap"], xlabel="")
    axes.margins(y=0.3)
    axes.legend(fontsize="small", ncols=2, loc="lower center", frameon=False)
    if not forecast.feasible:
        axes.set_title("Not feasible", color=RED, loc="left", fontweight="bold")
