"""Rounds on a signal that lasts, each with the longest times that the last one has made safe.

A shot at time t brings information in proportion to t^2 and costs t, so the best time is the
longest that is safe. It is safe while the error bars still fix each level's phase there.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.campaign.model import MAX_SHOTS, MAX_SIGNAL_LENGTH
from cqpe_hw.planning.forecast import chance_within, forecast
from cqpe_hw.planning.plan import Plan, Point, Round
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.rounds.evidence import CONFIDENCE, Ending, Evidence
from cqpe_hw.planning.times.strengths import StrengthScheduler

# A level's error, as a phase at the next time: a slip by one turn is then over four sigma away.
SAFE_PHASE = 0.72
# Precision x time of the last round. Later, the rounds that lead up to it cost more than it saves.
# The second is for a search, and for levels so strong that the least round is more than enough.
LAST_PHASES, STRONG = (1.55, 1.3), 0.35
# Strides of r cost 1 + r in all, so the last ones are short. Far from the end a round is cheap.
LAST_STRIDE, FAR_STRIDE, NEAR = 2.2, 4, 3.5
# A round that costs this many times what one clean line would take is set beside other kinds.
DEAR = 4
# The fewest shots of a circuit, and the fewest times of a round, or of one that only tops up.
FEWEST_SHOTS, FEWEST_TIMES, FEWEST_AGAIN = 4, 12, 3
# A round draws its times from this share of its longest time, upward.
BAND = 0.7
FIRST_RATIO = 8.0
# Its shots fall as this power of the time, since short circuits measure the weights cheaply.
FIRST_TAPER = 0.5
# In a search each level's weight is this many of its errors in every round. With fewer shots, a
# faint line's error has long tails.
SEARCH_RATIO = 3.0
MAX_REMEDIES, MAX_POINTS, DRAWS = 4, 400, 6

_TROUBLES = {
    "missing": "a level is missing",
    "unresolved": "two levels are not resolved",
    "faint": "a strength is not accurate yet",
}


def first_round(request: Request, plan: Plan, *, min_shots: int) -> Round:
    """Just long enough, and just enough shots, to tell the expected lines apart."""
    if plan.expected.signal_to_noise:
        return _for_strengths(request, plan, min_shots)
    energies, weights = np.array(plan.expected.energies), np.array(plan.expected.weights)
    wanted = plan.expected.wanted
    weakest = weights[:wanted].min()
    strong = weights >= weakest / 8
    # Two other lines that outweigh a level together must be parted too, or their blend is followed.
    lines, shares = energies[strong], weights[strong]
    matters = (np.flatnonzero(strong) < wanted)[:, None] | (shares[:, None] + shares > weakest)
    phases = np.abs(np.angle(np.exp(1j * plan.time_step * (lines[:, None] - lines))))[matters]
    closest = phases[phases > 0].min(initial=np.pi)
    length = max(12, 5 * int(strong.sum()), math.ceil(1.2 * np.pi / closest))
    length = min(length, longest_index(request, plan.time_step))
    background = plan.expected.background + (weights[~strong] ** 2).sum() / 2
    needed = (FIRST_RATIO / weakest) ** 2
    count = max(6 * int(strong.sum()) + 3 * math.log(length), 3 * needed * background)
    count = min(math.ceil(count), length, MAX_POINTS)
    shots = math.ceil(1 / max(count / needed - background, 0.2 * count / needed))
    indices = _generator(request, 0).choice(length, count, replace=False) + 1
    each = np.ceil(shots * (np.median(indices) / indices) ** FIRST_TAPER).clip(max(min_shots, 12))
    points = tuple(Point(int(index), int(n)) for index, n in zip(indices, each, strict=True))
    return Round(points, f"a short first look, up to t = {length * plan.time_step:.4g}")


def _for_strengths(request: Request, plan: Plan, min_shots: int) -> Round:
    """A spectrum's strengths are cheapest at the shortest times that resolve its lines."""
    bias = np.array(plan.trotter_bias)
    found = StrengthScheduler(
        request.plan, plan.expected, plan.time_step, bias, None, min_shots, request.seed, rough=True
    ).schedule()
    points = tuple(Point(int(index), found.shots) for index in found.indices)
    return Round(points, f"the strengths, up to t = {found.length * plan.time_step:.4g}")


@dataclass(frozen=True, eq=False)
class LongerTimes:
    """`takes` says whether the device can run a grid point's circuit."""

    request: Request
    plan: Plan
    min_shots: int
    takes: Callable[[int], bool]

    def propose(self, rounds: Sequence[Round], evidence: Evidence, bias: NDArray) -> Round | Ending:
        if evidence.problems:
            return self._remedy(rounds, evidence)
        return self._refine(rounds, evidence, bias)

    def _remedy(self, rounds: Sequence[Round], evidence: Evidence) -> Round | Ending:
        """Times all over a doubled range, which resolve lines and presume nothing of them."""
        trouble = next(
            (text for code, text in _TROUBLES.items() if code in evidence.problems),
            f"the fit is in doubt ({', '.join(evidence.problems).replace('_', ' ')})",
        )
        if sum(one.is_remedy for one in rounds) >= MAX_REMEDIES:
            return Ending(
                "futile", f"more cannot help: {trouble} after {MAX_REMEDIES} wider searches"
            )
        indices, shots = columns(rounds)
        length = self._allowed(2 * int(indices.max()), evidence)
        count = min(max(len(rounds[0].points) * 3 // 2, len(indices) // 2), length, MAX_POINTS)
        total = 0.6 * shots.sum()
        if not self.request.plan.min_weight:
            # Most shots so far were short, and as many long ones would cost several whole runs. So
            # this round takes twice the runtime so far, or less if it is only to rule out a rival.
            share = 0.6 if evidence.problems == ("rival",) else 2
            total = min(total, share * int(shots @ indices) / (length / 2))
        each = max(math.ceil(total / count), self.min_shots)
        drawn = _generator(self.request, len(rounds)).choice(length, count, replace=False) + 1
        reason = f"widening the search to t = {length * self.plan.time_step:.4g}, since {trouble}"
        return Round(tuple(Point(int(index), each) for index in drawn), reason, is_remedy=True)

    def _refine(self, rounds: Sequence[Round], evidence: Evidence, bias: NDArray) -> Round | Ending:
        precision, spacing = self.request.plan.precision, self.plan.time_step
        sigma = np.array(evidence.sigma)
        if bias.max() > 0.8 * precision and sigma.max() < bias.max() / 3:
            return Ending(
                "futile", "more cannot help: the Trotter bias alone takes up the precision"
            )
        bias = np.minimum(bias, 0.8 * precision)

        def is_final(errors: NDArray) -> bool:
            # With a little to spare, since falling short costs a whole further round.
            return chance_within(1.05 * errors, bias, precision) >= CONFIDENCE

        is_search = bool(self.request.plan.min_weight)
        weakest = min(evidence.expected.weights[: evidence.expected.wanted])
        is_coarse = is_search or weakest > STRONG
        goal = self._allowed(math.ceil(LAST_PHASES[is_coarse] / (precision * spacing)), evidence)
        safe = max(int(2 * SAFE_PHASE / (1 + BAND) / (sigma.max() * spacing)), 1)
        indices, shots = columns(rounds)
        top = min(max(safe, int(indices.max())), goal)

        def making_safe(following: int) -> Callable[[NDArray], bool]:
            target = 2 * SAFE_PHASE / (1 + BAND) / (following * spacing)
            return lambda errors: bool(errors.max() <= target) or is_final(errors)

        suffices: Callable[[NDArray], bool] = is_final
        aim, following = "meet the precision", goal
        # A search's rounds have a least size, so a further one costs it more.
        if top < (0.5 if is_search else 0.8) * goal:
            following = _following(top, goal, is_coarse=is_coarse)
            aim, suffices = f"make t = {following * spacing:.4g} safe", making_safe(following)
        points = self._cheapest(rounds, evidence, top, suffices)

        # One line of weight p takes (r / p SAFE_PHASE)^2 shots for a stride of r.
        clean = top * (max(following / top, 2) / (weakest * SAFE_PHASE)) ** 2
        wider = self._allowed(min(2 * top, goal), evidence)
        if not is_search and _runtime(points) > DEAR * clean:
            # Lines that are hardly parted, or too weak to fit, hold the errors up. Shots cure that
            # slowly, and longer times at once. Times all over the range presume nothing.
            spread = self._cheapest(rounds, evidence, wider, suffices, band=0.0)
            if spread is None and wider > top:
                spread = self._cheapest(rounds, evidence, wider, making_safe(wider), band=0.0)
            if spread and _runtime(spread) < _runtime(points):
                reason = f"close lines hold the errors at {sigma.max():.2g}"
                return Round(
                    spread, f"{reason}; times all over t < {wider * spacing:.4g} part them"
                )
        if points is None and evidence.expected.background * shots.sum() / len(set(indices)) < 10:
            # Shot noise still dominates, and the background that it shows may be chance.
            quiet = replace(evidence, expected=replace(evidence.expected, background=0.0))
            points = self._cheapest(rounds, quiet, top, lambda e: e.max() <= sigma.max() / 3)
            aim = "tell weak lines from shot noise"
        if points is None:
            return Ending(
                "futile",
                f"more cannot help: up to t = {top * spacing:.4g}, the longest that is safe and "
                f"allowed, weak lines or noise hold the error near {sigma.max():.2g}",
            )
        reason = f"errors of up to {sigma.max():.2g} allow t = {top * spacing:.4g}"
        return Round(points, f"{reason}; enough shots to {aim}")

    def _cheapest(
        self,
        rounds: Sequence[Round],
        evidence: Evidence,
        top: int,
        suffices: Callable[[NDArray], bool],
        *,
        band: float = BAND,
    ) -> tuple[Point, ...] | None:
        """Of several draws of times below `top`, the one that suffices at the least runtime."""
        indices, shots = columns(rounds)

        def errors(new: NDArray[np.int64], each: int) -> NDArray:
            all_indices, position = np.unique(np.append(indices, new), return_inverse=True)
            counts = np.bincount(position, np.append(shots, np.full(len(new), each)))
            left = np.exp(-evidence.decay_rate * self.plan.time_step * all_indices)
            expected = evidence.expected
            return forecast(expected, self.plan.time_step, all_indices, counts, contrast=left).sigma

        # The fit's own error bars know of things that the forecast does not.
        scale = np.clip(
            np.array(evidence.sigma) / errors(indices[:0], 0), 1.0, 1.5 * self.plan.amplification
        )
        generator = _generator(self.request, len(rounds))
        count = max(
            FEWEST_TIMES, 3 * min(len(evidence.expected.weights), 2 * evidence.expected.wanted) + 4
        )
        weakest = min(evidence.expected.weights[: evidence.expected.wanted])
        seen = (SEARCH_RATIO / weakest) ** 2 if self.request.plan.min_weight else 0
        # Among few times a level has aliases, unless an earlier round has covered their band.
        fewest = FEWEST_AGAIN if indices.max() > 0.9 * top else FEWEST_TIMES
        offers: list[tuple[int, int, NDArray[np.int64]]] = []
        # More times are worth trying while the shots at each would be lost in the background.
        while True:
            low = min(int(band * top), max(top - count, 0))
            for _ in range(DRAWS):
                new = low + 1 + generator.choice(top - low, min(count, top - low), replace=False)
                least = max(self.min_shots, math.ceil(seen / len(new)), FEWEST_SHOTS)
                each = _fewest(lambda n: suffices(scale * errors(new, n)), least)  # noqa: B023
                if each:
                    # The last times are dropped if they can be, since whole shots are coarse.
                    while not seen and len(new) > fewest and each <= 3 * least:
                        if not suffices(scale * errors(new[:-1], each)):
                            break
                        new = new[:-1]
                    offers.append((each * int(new.sum()), each, new))
            best = min(offers, key=lambda offer: offer[0], default=None)
            # Over the whole range, the lines that are too weak to fit are a background too.
            is_quiet = best and best[1] * max(evidence.expected.background, 0.01 * (not band)) < 0.1
            if count >= min(top, MAX_POINTS) or is_quiet:
                return tuple(Point(int(index), best[1]) for index in best[2]) if best else None
            count *= 2

    def _allowed(self, index: int, evidence: Evidence) -> int:
        """The grid point, or the last before it that max_time, the decay and the device allow."""
        index = min(index, longest_index(self.request, self.plan.time_step))
        if evidence.decay_rate > 0:
            # Information for its cost goes as t exp(-2 rate t), and peaks at the band's middle.
            index = min(index, math.ceil(0.6 / (evidence.decay_rate * self.plan.time_step)))
        while index > 1 and not self.takes(index):
            index = int(0.9 * index)
        return index


def longest_index(request: Request, spacing: float) -> int:
    most = (request.plan.max_time or math.inf) / spacing + 1e-9
    return max(int(min(most, MAX_SIGNAL_LENGTH)), 1)


def _following(top: int, goal: int, *, is_coarse: bool) -> int:
    """The longest time of the round after this one, on the way from `top` to `goal`."""
    if is_coarse:
        return goal if goal <= 2.5 * top else min(FAR_STRIDE * top, goal // 2)
    if goal > 2 * NEAR * top:
        return min(FAR_STRIDE * top, math.ceil(goal / NEAR))
    strides = math.ceil(math.log(goal / top, LAST_STRIDE))
    return math.ceil(top * (goal / top) ** (1 / strides))


def _runtime(points: Sequence[Point] | None) -> float:
    return sum(point.shots * point.index for point in points) if points else math.inf


def _generator(request: Request, number: int) -> np.random.Generator:
    return np.random.default_rng([request.seed, 0, number])


def columns(rounds: Sequence[Round]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The samples so far. An extrapolation has the same ones at its fine step."""
    points = (point for one in rounds for point in one.points if point.refinement == 1)
    indices, shots = np.array([(point.index, point.shots) for point in points]).T
    return indices, shots


def _fewest(suffices: Callable[[int], bool], least: int) -> int | None:
    """The fewest shots that suffice, by doubling and then bisection."""
    low, high = least - 1, least
    while not suffices(high):
        low, high = high, 4 * high
        if high > MAX_SHOTS / 100:
            return None
    while high - low > max(1, high // 50):
        middle = (low + high) // 2
        low, high = (low, middle) if suffices(middle) else (middle, high)
    return high
