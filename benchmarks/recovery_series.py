"""Recovery from evenly spaced series that ideal lines do not describe, and from ones that they do.

Run `python -m benchmarks.recovery_series` from the checkout. Each series is simulated, with two
lines at least three Fourier bins from each other and from zero, and both are asked for.
"""

from __future__ import annotations

import argparse
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.common import table_header, table_row
from cqpe_hw import Samples, recover


@dataclass(frozen=True, eq=False)
class Series:
    samples: Samples
    energies: np.ndarray
    decays: np.ndarray
    baseline: complex

    def recovered(self):
        return recover(self.samples, levels=2, method="fit", time_step=1.0)


def simulated(
    seed: int,
    *,
    size=1.0,
    baseline=0.0,
    decays=(0.0, 0.0),
    turn=0.0,
    wander=0.0,
    real_only=False,
    shots=None,
) -> Series:
    """50 to 120 times. Without `shots` the noise is 0.02, and is not stated.

    `decays` bounds each line's rate times the longest time, `turn` its phase, and `wander` is the
    standard deviation by which that phase walks over the series.
    """
    rng = np.random.default_rng(seed)
    times = np.arange(1.0, rng.integers(51, 122))
    count, apart = len(times), 6 * np.pi / times[-1]
    energies = np.zeros(2)
    while min(*np.abs(energies), abs(np.diff(np.abs(energies))[0])) < apart:
        energies = np.sort(rng.uniform(0 if real_only else -2.7, 2.7, 2))
    share = rng.uniform(0.35, 0.65)
    rates = rng.permutation([rng.uniform(decays[0] / 2, decays[0]), rng.uniform(*decays)]) / count
    phases = rng.uniform(-turn, turn, 2) + rng.normal(0, wander / count**0.5, (count, 2)).cumsum(0)
    waves = np.exp(-np.outer(times, 1j * energies + rates) + 1j * phases)
    constant = baseline * rng.uniform(0.5, 1) * np.exp(2j * np.pi * rng.uniform())
    if real_only:
        constant = np.copysign(abs(constant), constant.real)
    signal = waves @ (size * np.array([share, 1 - share])) + constant
    parts = np.array([signal.real, signal.imag])
    if shots:
        parts = 2 * rng.binomial(shots, (1 + parts.clip(-1, 1)) / 2) / shots - 1
    else:
        parts += rng.normal(0, 0.02, parts.shape)
    counts = np.full(count, shots or 1)
    samples = Samples(
        times,
        parts[0] + 1j * parts[1] * (not real_only),
        counts,
        counts * (not real_only),
        real_only=real_only,
        counted=bool(shots),
    )
    return Series(samples, energies, rates, constant)


CASES = {
    "clean": partial(simulated, shots=1000),
    "clean-real": partial(simulated, real_only=True),
    "dim": partial(simulated, size=0.4, shots=1000),
    "baseline-real": partial(simulated, size=0.5, baseline=0.5, turn=1.0, real_only=True),
    "baseline": partial(simulated, size=0.5, baseline=0.5, decays=(2.0, 2.0)),
    "own-decays": partial(simulated, decays=(0.5, 8.0)),
    "own-decays-real": partial(simulated, decays=(0.5, 8.0), real_only=True),
    "everything": partial(simulated, size=0.6, baseline=0.4, decays=(0.5, 6.0), turn=np.pi),
    "turned": partial(simulated, size=0.7, turn=0.15, shots=200),
    "wandering": partial(simulated, size=0.6, wander=0.3, shots=4000),
}


def score(everything) -> list:
    """A series is right if both levels are within half a Fourier bin."""
    right, pulls, errors, sigmas = 0, [], [], []
    for series in everything:
        spectrum = series.recovered()
        if len(spectrum.levels) < 2:
            continue
        misses = np.abs([level.energy for level in spectrum.levels] - series.energies)
        bars, half_bin = [one.sigma for one in spectrum.levels], np.pi / series.samples.times[-1]
        right += misses.max() < half_bin
        if spectrum.reliable:
            pulls += list(misses / bars)
            errors += list(misses / half_bin)
            sigmas += list(np.array(bars) / half_bin)
    if not pulls:
        return [right, 0, "-", 0, "-", "-"]
    covered, far = f"{np.mean(np.array(pulls) < 2):.0%}", int(np.sum(np.array(pulls) > 5))
    medians = (f"{np.median(column):.2g}" for column in (errors, sigmas))
    return [right, len(pulls) // 2, covered, far, *medians]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="run only the cases of these names")
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=100_000)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    table_header("Case", "Right", "Reliable", "Within 2 sigma", "5 sigma off", "Error", "Sigma")
    for name in options.only or CASES:
        table_row(name, *score(map(CASES[name], seeds)))


if __name__ == "__main__":
    main()
