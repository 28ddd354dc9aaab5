"""The range of energies that the grid of times must tell apart."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cqpe_hw.classical.prior import Prior

# The share of their range by which a Trotter step may move levels past Gershgorin's bounds.
DISC_MARGIN = 0.05


@dataclass(frozen=True)
class Window:
    """A rule for the width W. Times that are 2 pi / W apart give energies modulo W.

    Attributes:
        share: Lines of this share of the weakest level's weight must not alias.
        margin: W is at least this many times their range,
        spreads: this many times the state's spread, which bounds how wrong a prior can be,
        precisions: and this many times the precision, so that few points are not too long.
        keeps_transitions: Whether no line may alias that could then pass for a transition.
        is_tight: Whether a search's window ends where no level at all can lie.
    """

    share: float
    margin: float
    spreads: float
    precisions: float
    keeps_transitions: bool = False
    is_tight: bool = False

    def spacing(self, prior: Prior, precision: float) -> float:
        """The longest that is safe."""
        if prior.bounds:
            return 2 * np.pi / max(float(np.ptp(self._bounds(prior))), self.precisions * precision)
        spreads = self.spreads if prior.source == "exact" else max(self.spreads, 4)
        ranges = (np.ptp(self._strong(prior)), prior.spread, precision)
        return 2 * np.pi / float(np.multiply(ranges, (self.margin, spreads, self.precisions)).max())

    def center(self, prior: Prior, spacing: float) -> float:
        """Less the prior's constant. It is coarse on purpose, and hints at no energy."""
        if prior.bounds:
            return sum(self._bounds(prior)) / 2
        strong, width = self._strong(prior), 2 * np.pi / spacing
        held = strong if np.ptp(strong) < 0.7 * width else prior.energies[prior.wanted]
        grain = min(width, max(width - np.ptp(held), width / 10)) / 8
        return float(grain * round((held.min() + held.max()) / 2 / grain))

    def is_aliased(self, prior: Prior, center: float, spacing: float) -> bool:
        if prior.bounds:
            return bool(np.ptp(self._bounds(prior)) * spacing > 2 * np.pi * (1 + 1e-9))
        return bool(np.abs(prior.energies[prior.wanted] - center).max() * spacing >= np.pi)

    def _bounds(self, prior: Prior) -> tuple[float, float]:
        assert prior.bounds is not None
        if not self.is_tight:
            return prior.bounds
        (low, high), room = prior.discs, DISC_MARGIN * (prior.discs[1] - prior.discs[0])
        return max(prior.bounds[0], low - room), min(prior.bounds[1], high + room)

    def _strong(self, prior: Prior) -> np.ndarray:
        energies, weights = prior.energies[prior.wanted], prior.weights[prior.wanted]
        least = self.share * weights.min()
        if self.keeps_transitions and (probe := prior.probe):
            factor = np.abs(probe.factor(energies - energies[0] + probe.offset)).max()
            faintest = probe.min_strength / max(float(factor), 1e-100) / probe.scale
            least = min(least, weights[0] * faintest / 4)
        return prior.energies[prior.weights >= least]


# Where the signal lasts, a wide window costs little. Where it fades, each step costs signal, so
# the step may fill a narrow one, and points are spaced by several steps only within a wider one.
LASTING = Window(0.03, 2.0, 2.0, 500, keeps_transitions=True)
# A ladder of times needs no grid of many points, and one of eight is its shortest.
LADDER = Window(0.03, 2.0, 2.0, 26)
FADING_STEP = Window(0.03, 1.4, 4.0, 20, is_tight=True)
FADING_GRID = Window(0.003, 1.5, 4.0, 20, is_tight=True)
