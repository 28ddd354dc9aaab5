"""The mean over the twirls of each circuit, and its variance.

Twirls differ by more than their shots explain, and more shots do not reduce that part. It is
measured between groups of twirls. One circuit has too few groups to measure it well, so both parts
and the neighbouring times are pooled.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.analysis.measure.calibration import Reading, Reals
from cqpe_hw.bounds import TWIRL_GROUP

# Times are pooled until the scatter has this many degrees of freedom.
FREEDOM = 40


@dataclass(frozen=True)
class Twirl:
    instance: int
    reading: Reading


@dataclass(frozen=True, eq=False)
class PooledPart:
    """One part of the signal at each time. Where it is unmeasured, all is zero."""

    values: Reals
    variances: Reals
    shots: NDArray[np.int64]
    shifts: Reals


def pooled(
    parts: Sequence[Sequence[Sequence[Twirl]]], bits: int, *, verified: bool = False
) -> list[PooledPart]:
    """From the twirls of each part and time, by rising time. `bits` are the qubits calibrated."""
    everything = [twirls for part in parts for twirls in part]
    # With one group a circuit, single twirls give an upper bound on the scatter of a group.
    groups = max(
        (len({one.instance // TWIRL_GROUP for one in twirls}) for twirls in everything), default=0
    )
    size = TWIRL_GROUP if groups > 1 else 1
    rows = np.array([_summary(twirls, size, bits, verified) for twirls in everything])
    rows = rows.reshape(len(parts), -1, 7 + 2 * bits)
    excess = _smoothed(*rows[:, :, 4:7].sum(axis=0).T)
    return [
        PooledPart(
            row[:, 1], row[:, 2] + excess * row[:, 3], row[:, 0].astype(np.int64), row[:, 7:]
        )
        for row in rows
    ]


def _summary(twirls: Sequence[Twirl], size: int, bits: int, verified: bool) -> Reals:
    """Shots, mean, shot variance, the mean's share of a group's variance, then the terms of
    DerSimonian and Laird's estimate of that variance, then the calibration's shifts.
    """
    if not twirls:
        return np.zeros(7 + 2 * bits)
    shots, means, squares = np.array(
        [(t.reading.shots, t.reading.mean, t.reading.square) for t in twirls]
    ).T
    total, shares = shots.sum(), shots / shots.sum()
    mean = shares @ means
    # Near +/-1, or where few shots pass, the noise is a few rare events that may not have shown.
    spread = max(shares @ squares - mean**2, 0.02 * (shares @ squares), min(2 / total, 1.0))
    if total < 1000 and not verified:  # so few shots would weigh each value by its own luck
        spread = (spread * total + 100 * (shares @ squares)) / (total + 100)
    _, group = np.unique([twirl.instance // size for twirl in twirls], return_inverse=True)
    weights = np.bincount(group, shares)
    scatter = weights @ (np.bincount(group, shares * means) / weights - mean) ** 2
    freedom, lumpiness = len(weights) - 1, weights @ weights
    terms = (scatter - freedom * spread / total, 1 - lumpiness, freedom)
    shifts = shares @ np.array([twirl.reading.shifts for twirl in twirls])
    return np.concatenate([[total, mean, spread / total, lumpiness, *terms], shifts])


def _smoothed(surplus: Reals, scale: Reals, freedom: Reals) -> Reals:
    """The variance between groups at each time, beyond that of the shots."""
    sums = np.cumsum(np.pad([surplus, scale, freedom], ((0, 0), (1, 0))), axis=1)
    found = np.zeros(len(surplus))
    for time in range(len(found) if freedom.any() else 0):
        reach = 1
        while True:
            window = sums[:, min(time + reach + 1, len(found))] - sums[:, max(time - reach, 0)]
            if window[2] >= FREEDOM or reach >= len(found):
                break
            reach += 1 + reach // 2
        found[time] = max(window[0], 0.0) / window[1]
    return found
