"""The range of energies that the grid of times must tell apart."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cqpe_hw.classical.survey import Survey

# Lines of at least this share of the weakest level's weight are kept from aliasing.
STRONG_SHARE = 0.03


@dataclass(frozen=True)
class Window:
    """A centre, without the Hamiltonian's constant, and the longest spacing that is safe."""

    center: float
    time_step: float


def choose_window(
    found: Survey, *, precision: float, time_step: float | None, faintest: float = 1.0
) -> Window:
    """Twice the range of the strong lines; or, for the user's spacing, the best centre.

    A line of the weight `faintest` counts as strong, however strong the levels are.
    """
    levels = found.energies[found.wanted]
    least = min(STRONG_SHARE * found.weights[found.wanted].min(), faintest)
    strong = found.energies[found.weights >= least]
    mean = np.average(found.energies, weights=found.weights)
    spread = np.sqrt(np.average((found.energies - mean) ** 2, weights=found.weights))
    # The state's spread bounds how wrong a partial survey can be. A window under some hundred
    # times the precision would make even the fewest grid points too long.
    width = max(2 * np.ptp(strong), (2 if found.complete else 4) * spread, 500 * precision)
    if time_step is not None:
        width = 2 * np.pi / time_step
    held = strong if np.ptp(strong) < 0.7 * width else levels
    # The centre is coarse on purpose: it picks a window, and hints at no energy.
    grain = min(width, max(width - np.ptp(held), width / 10)) / 8
    center = grain * round((held.min() + held.max()) / 2 / grain)
    return Window(float(center), float(2 * np.pi / width))


def is_aliased(found: Survey, window: Window, time_step: float) -> bool:
    return bool(np.abs(found.energies[found.wanted] - window.center).max() * time_step >= np.pi)
