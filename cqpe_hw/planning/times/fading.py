"""On a fading signal: the cheapest candidate that reaches the precision, or the best there is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cqpe_hw.bounds import MAX_LEVELS
from cqpe_hw.devices.limits import Limits
from cqpe_hw.planning.noise import NoisePerStep
from cqpe_hw.planning.plan import Choice, Offer, Point, Round
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.shallow import summary
from cqpe_hw.planning.times.depth import DepthSearch, Option
from cqpe_hw.planning.times.twirls import TWIRL_SHOTS, Twirling, in_twirls, scaled

# Looser precisions are tried from these mantissas, up to this share of the energy window.
LOOSER, LOOSEST = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8), 0.05
# The share of all shots that is not calibration.
SIGNAL_SHARE = 0.9
PILOT_SHARE = 1 / 8


def cheapest_option(
    request: Request, searches: Sequence[DepthSearch]
) -> tuple[DepthSearch, Option, Choice] | None:
    """None means that the user's own values allow no plan at all."""
    given = request.plan
    most = SIGNAL_SHARE * request.most_shots
    # Further lines are expected only so that the levels asked for are among the strongest.
    asked = searches[0].candidate.problem.catalogue.lowest

    def weigh(
        precision: float, shots: float, lowest: int | None = None
    ) -> list[Option | None] | None:
        options = [search.cheapest(precision, shots, lowest=lowest or asked) for search in searches]
        return options if any(options) else None

    reach = next(
        (one for one in _precisions(given.precision, searches[0]) if weigh(one, most)), None
    )
    lowest = None
    if reach != given.precision:
        # The lowest levels stand apart from the crowd, and matter most, so they keep the precision.
        counts = range(
            min(searches[0].expected.wanted, asked or MAX_LEVELS) - 1, bool(given.gap), -1
        )
        lowest = next((count for count in counts if weigh(given.precision, most, count)), None)
    options = weigh(given.precision if lowest else reach or given.precision, most, lowest)
    if options is None:
        lightest = min(searches, key=lambda one: one.noise.loss[1])
        options = [search.token() if search is lightest else None for search in searches]
    best = min(filter(None, options), key=lambda option: option.price, default=None)
    if best is None:
        return None
    choice = _choice(request, best, reach, lowest, _offers(searches, options, best))
    return searches[options.index(best)], best, choice


def _precisions(asked: float, search: DepthSearch) -> list[float]:
    prior = search.candidate.prior
    width = float(np.ptp(prior.energies))
    if width <= asked and prior.survey:  # an eigenstate has one line, and no window to go by
        width = prior.survey.scale
    loosest, decade = LOOSEST * width, math.floor(math.log10(asked))
    looser = (float(f"{mantissa}e{decade + n}") for n in range(14) for mantissa in LOOSER)
    return [asked, *(precision for precision in looser if asked < precision <= loosest)]


def _offers(
    searches: Sequence[DepthSearch], options: Sequence[Option | None], best: Option
) -> tuple[Offer, ...]:
    """The choice first, and then the runners-up by price."""
    offers = []
    for search, option in zip(searches, options, strict=True):
        offer = Offer(
            summary(search.candidate), search.candidate.qubits, round(search.noise.gates[1])
        )
        if option is not None:
            offer = replace(
                offer,
                trotter_step=option.step.lengths[0],
                fine_step=option.step.lengths[1] if option.step.extrapolated else None,
                two_qubit_gates_max=option.gates,
                shots=option.total_shots,
                relative_cost=option.price / best.price,
            )
        offers.append(offer)
    return tuple(sorted(offers, key=lambda offer: offer.relative_cost or math.inf))


def life_in_gates(noise: NoisePerStep) -> str:
    held = noise.gates[1] / max(noise.loss[1], 1e-12)
    return (
        f"a step takes {noise.gates[1]:,.0f} two-qubit gates, and the device holds a signal for "
        f"about {float(f'{held:.2g}'):,.0f}"
        + f", but takes only {max(noise.most_steps, 0):,} steps in a circuit"
        * (noise.most_steps * noise.gates[1] < held)
    )


def _choice(
    request: Request,
    best: Option,
    reach: float | None,
    lowest: int | None,
    offers: tuple[Offer, ...],
) -> Choice:
    given = request.plan
    asked, facts = given.precision, life_in_gates(best.noise)
    sigma = tuple(best.sigma.tolist())
    if reach == asked:
        return Choice(offers, sigma, True, f"{facts}; the largest circuit has {best.gates:,}")
    within = f"up to {request.most_shots:,} shots"
    if keys := request.given_keys:
        within += f" and your {', '.join(keys)}"
    fewer = "ask for fewer plan.levels, start from a state that is nearer to them"
    fewer = "lower plan.lowest" if request.plan.lowest else fewer
    advice = f"no precision is within reach; {fewer}, or take a smaller problem or a better device"
    outcome = "the levels would not stand clear"
    if reach is not None:
        advice = (
            f"the best precision within reach is {given.stated(reach)}; "
            f"ask for it with --set {given.binding_key}={given.stated(reach).replace(' ', '')}"
        )
        outcome = f"no plan reaches {given.stated()}, and this one is for {given.stated(reach)}"
    if lowest:
        count = request.plan.lowest or len(sigma)
        outcome = f"only the lowest {lowest} of the {count} levels reach {given.stated()}"
    return Choice(offers, sigma, False, f"{facts}, so with {within} {outcome}", advice)


def first_rounds(
    request: Request, best: Option, twirling: Twirling | None, limits: Limits
) -> tuple[Round, tuple[Point, ...]]:
    """The first round, and the samples that are planned to follow a pilot."""
    given = request.plan
    points: Sequence[Point] = [
        Point(int(index), shots, refinement)
        for refinement, (grid, shots) in enumerate(
            zip(best.grids, best.shots, strict=True), start=1
        )
        for index in grid.indices
    ]
    if given.shots or given.signal_length or given.samples:
        if twirling is not None:
            points = (
                twirling.spread(points, keep_shots=True)
                if given.shots
                else in_twirls(points, twirling)
            )
        return Round(tuple(points), "the times and shots that [plan] leaves to choose"), ()
    pilot, main = (
        scaled(points, share, fewest=limits.min_shots) for share in (PILOT_SHARE, 1 - PILOT_SHARE)
    )
    # The scatter between groups takes two of them to measure, and shows only with many shots.
    groups = 2 if max(point.shots for point in pilot) > TWIRL_SHOTS else 1
    first = Round(
        in_twirls(pilot, twirling, groups=groups), "a pilot, to measure how fast the signal fades"
    )
    return first, in_twirls(main, twirling)
