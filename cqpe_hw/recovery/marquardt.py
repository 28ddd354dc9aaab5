"""The Levenberg-Marquardt iteration of both fits."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeVar

Point = TypeVar("Point")


class Damping(NamedTuple):
    """From `first`, lambda becomes max(lambda / `fall`, `least`) after a step that lowers the
    misfit, and max(10 lambda, `retry`) after one that does not.
    """

    first: float
    fall: float
    least: float = 0.0
    retry: float = 0.0


def levenberg_marquardt(
    point: Point,
    attempt: Callable[[Point, float], tuple[Point, float]],
    rule: Damping,
    *,
    steps: int,
    tolerance: float,
) -> Point:
    """Descend until a step changes the misfit by less than `tolerance`.

    `attempt(point, lambda)` solves (J^T W J + P + lambda D) s = J^T W r - P x, for the Jacobian
    J, inverse variances W, residuals r, prior precisions P and its own diagonal scale D. It returns
    the point x + s within its bounds, and the fall in the misfit r^T W r + x^T P x.
    """
    damping = rule.first
    for _ in range(steps):
        trial, gain = attempt(point, damping)
        if gain > 0:
            point, damping = trial, max(damping / rule.fall, rule.least)
        else:
            damping = max(10 * damping, rule.retry)
        if abs(gain) < tolerance:
            break
    return point
