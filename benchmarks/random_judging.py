"""What is wrong with a result, by what the docs promise and by the exact answer.

A number is off if it misses by more than both the precision and five of its own sigma.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks.random_draws import Draw
from benchmarks.random_reference import EQUAL, Exact

SIGMAS, DEFAULT_PRECISION = 5, 1e-3
# Levels closer than this share of the precision may count as one, or change places.
CLOSEST = 0.05
# A strength is promised to this share, from so many times the weakest that is wanted.
STRENGTH_SHARE, BRIGHT, MAX_TRANSITIONS = 0.1, 2.5, 24


@dataclass(frozen=True)
class TrueLevel:
    """`rank` counts the levels of its spin and symmetry from 1, and is None where that is moot."""

    energy: float
    spins: frozenset
    symmetries: frozenset
    degeneracy: int
    rank: int | None

    def is_named_by(self, level) -> bool:
        """A name may be absent. One that is given must be right."""
        rank = int(level.label.split()[0]) if level.label else None
        is_ranked = self.rank and (level.symmetry is None) == (None in self.symmetries)
        return (
            (level.spin is None or self.spins == {level.spin})
            and (level.symmetry is None or self._has(level.symmetry))
            and level.degeneracy in (None, self.degeneracy)
            and (not is_ranked or rank in (None, self.rank))
        )

    def _has(self, symmetry: str) -> bool:
        return self.symmetries in ({None}, {symmetry}, set(symmetry.split("+")))


def distinct(exact: Exact, blur: float, equal: float, least: int = 0) -> list[TrueLevel]:
    """States of one spin within `blur` are one level, as are any within `equal`.

    Those whose 2S is below the `least` of `plan.spins` need not be counted.
    """
    members: list[list[int]] = []
    for state, (energy, spin) in enumerate(zip(exact.energies, exact.spins, strict=True)):
        if spin is not None and spin < least:
            continue
        for level in members[:-10:-1]:
            if energy - exact.energies[level[0]] <= (
                max(blur, equal) if spin == exact.spins[level[0]] else equal
            ):
                level.append(state)
                break
        else:
            members.append([state])
    levels, ranks, moot = [], {}, set()
    for level in members:
        spins, names = (frozenset(one[i] for i in level) for one in (exact.spins, exact.symmetries))
        ranks[spins, names] = ranks.get((spins, names), 0) + 1
        moot |= spins if len(spins) > 1 or len(names) > 1 else set()
        rank = None if spins & moot else ranks[spins, names]
        levels.append(TrueLevel(exact.energies[level].mean(), spins, names, len(level), rank))
    return levels


def faults(drawn: Draw, result) -> list[str]:
    """Each begins with its kind: "missing", "mislabelled" or "off"."""
    precision = drawn.campaign["plan"].get("precision", DEFAULT_PRECISION)
    if not result.levels:
        return ["missing: there is no level"]
    if drawn.lines:
        return list(_of_spectrum(drawn, result, precision))
    # Close states may be merged or parted, but a precision too coarse for the whole spectrum
    # does not make it one level.
    width = np.ptp(drawn.exact.energies)
    blur, tight = min(CLOSEST * precision, 1e-3 * width), EQUAL * width
    readings = [(0, tight), *((b, min(1e-6, 1e-6 * width)) for b in (0, blur / 5, blur))]
    found = (
        list(_of_levels(drawn, result.levels, distinct(drawn.exact, *reading, least), precision))
        for least in {0, min(drawn.campaign["plan"].get("spins", [0]))}
        for reading in readings
    )
    return min(found, key=len)


def _allowed(sigma: float, precision: float) -> float:
    return max(precision, SIGMAS * sigma)


def _of_levels(drawn: Draw, levels, truth: list[TrueLevel], precision: float) -> Iterator[str]:
    plan = drawn.campaign["plan"]
    count = plan.get("levels", 1)
    if "lowest" in plan:
        truth = [one for one in truth if one.spins & set(plan.get("spins", one.spins))]
        count = min(plan["lowest"], len(truth))
        truth = [
            one for one in truth if one.energy <= truth[count - 1].energy + CLOSEST * precision
        ]
    if len(levels) < count or len(levels) > len(truth):
        yield f"missing: {len(levels)} levels are given for {count}"
        return
    allowed = np.array([_allowed(level.sigma, precision) for level in levels])
    misses = np.subtract.outer([level.energy for level in levels], [one.energy for one in truth])
    is_far = np.abs(misses) > allowed[:, None]
    is_misnamed = np.array([[not one.is_named_by(level) for one in truth] for level in levels])
    costs = 1e4 * is_far + 1e2 * is_misnamed + np.log1p((misses / precision) ** 2)
    columns = linear_sum_assignment(costs)[1]
    for row, (level, column) in enumerate(zip(levels, columns, strict=True)):
        true, gap = truth[column], truth[column].energy - truth[columns[0]].energy
        sigma = level.excitation_sigma
        is_identified = "lowest" in plan or (~is_far[[0, row]]).sum() == 2
        if is_far[row, column]:
            is_higher = "lowest" in plan and misses[row, column] > 0
            is_level = np.abs(drawn.exact.energies - level.energy).min() <= allowed[row]
            kind = "missing" if is_higher and is_level else "off"
            yield f"{kind}: {level.energy:.8g} +- {level.sigma:.2g} stands for {true.energy:.8g}"
        elif is_misnamed[row, column]:
            names = (level.label, level.spin, level.symmetry, level.degeneracy)
            yield f"mislabelled: {names} is given for {true}"
        elif is_identified and abs(level.excitation - gap) > _allowed(sigma, precision):
            yield f"off: the excitation {level.excitation:.8g} +- {sigma:.2g} is {gap:.8g}"
    for energy in _exact_roots(drawn):
        if (np.abs([level.energy - energy for level in levels]) > allowed).all():
            yield f"missing: the root at {energy:.8g}"


def _exact_roots(drawn: Draw) -> np.ndarray:
    state, spin = drawn.campaign.get("state", {}), drawn.campaign["hamiltonian"].get("spin")
    energies = drawn.exact.energies[[spin in (None, one) for one in drawn.exact.spins]]
    return energies[state["roots"] if state.get("method") == "fci" else []]


def _of_spectrum(drawn: Draw, result, precision: float) -> Iterator[str]:
    ground, excitations, strengths = drawn.lines
    first, section = result.levels[0], drawn.campaign["spectrum"]
    if abs(first.energy - ground) > _allowed(first.sigma, precision):
        yield f"off: the ground level {first.energy:.8g} +- {first.sigma:.2g} is {ground:.8g}"
    bright = BRIGHT * (0.02 if section["operator"] == "dipole" else 0.01 * strengths.sum())
    is_seen = np.zeros(len(excitations), dtype=bool)
    for line in result.transitions:
        is_near = np.abs(excitations - line.excitation) <= _allowed(
            line.excitation_sigma, precision
        )
        is_seen |= is_near
        words = f"the line at {line.excitation:.8g} +- {line.excitation_sigma:.2g}"
        if not is_near.any():
            nearest = excitations[np.abs(excitations - line.excitation).argmin()]
            yield f"off: {words} is nearest to {nearest:.8g}"
            continue
        # Any run of neighbours among the near lines may have been measured as one.
        totals = np.cumsum([0, *strengths[is_near]])
        sums = (totals - totals[:, None])[np.triu_indices(len(totals), 1)]
        true = sums[np.abs(sums - line.strength).argmin()]
        promised = STRENGTH_SHARE * max(abs(true), bright)
        if abs(line.strength - true) > _allowed(line.strength_sigma, promised):
            measured = f"{line.strength:.4g} +- {line.strength_sigma:.2g}"
            yield f"off: {words} has {measured} for {true:.4g}"
    top = section.get("up_to", np.inf)
    if len(result.transitions) == MAX_TRANSITIONS:
        top = result.transitions[-1].excitation
    is_wanted = (np.abs(strengths) >= bright) & (excitations < top - precision)
    for line in np.flatnonzero(is_wanted & ~is_seen):
        yield f"missing: the line at {excitations[line]:.8g}, of strength {strengths[line]:.3g}"
