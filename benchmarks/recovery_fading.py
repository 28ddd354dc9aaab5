"""Do the error bars cover the truth on twirled signals that fade?

Run `python -m benchmarks.recovery_fading` from the checkout.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from benchmarks.common import table_header, table_row
from benchmarks.twirled import dimer, evolve, ising, measure, molecule, xxz
from cqpe_hw.recovery import recover
from cqpe_hw.recovery.fading import forecast_errors

# Consecutive seeds share a Hamiltonian and a device, and differ in the plan and the noise.
SEEDS_A_SIGNAL = 2


@dataclass(frozen=True)
class Case:
    """The pairs are ranges, drawn evenly in the logarithm."""

    chain: Callable
    control: str
    levels: int
    step: tuple[float, float]
    decay: tuple[float, float]
    shots: tuple[float, float] = (5e5, 1e7)


CASES = {
    "xxz6": Case(partial(xxz, 6), "reference", 2, (0.4, 1.0), (0.08, 0.2)),
    "xxz8": Case(partial(xxz, 8), "reference", 2, (0.4, 1.0), (0.1, 0.2), (2e6, 1e7)),
    "xxz6-target": Case(partial(xxz, 6), "reference", 2, (0.5, 0.5), (0.11, 0.13), (5e6, 5e6)),
    "xxz8-target": Case(partial(xxz, 8), "reference", 2, (0.5, 0.5), (0.15, 0.18), (5e6, 5e6)),
    "xxz6-unverified": Case(partial(xxz, 6), "directional", 2, (0.4, 0.9), (0.05, 0.15)),
    "ising6": Case(partial(ising, 6), "directional", 1, (0.2, 0.3), (0.15, 0.4)),
    "dimer": Case(dimer, "directional", 2, (0.3, 0.6), (0.05, 0.25)),
    "molecule": Case(molecule, "directional", 1, (0.8, 1.6), (0.01, 0.05)),
    "molecule-verified": Case(molecule, "controlled", 1, (0.8, 1.6), (0.01, 0.05)),
    "quiet": Case(partial(xxz, 6), "reference", 2, (0.4, 0.6), (0.01, 0.03)),
    "pilot": Case(partial(xxz, 8), "reference", 2, (0.4, 1.0), (0.1, 0.25), (5e4, 5e5)),
    "xxz10": Case(partial(xxz, 10), "reference", 2, (0.6, 1.0), (0.15, 0.3)),
    "blurred": Case(partial(xxz, 8), "reference", 2, (0.4, 1.0), (0.3, 0.7)),
    "gone": Case(partial(xxz, 6), "reference", 2, (0.8, 1.0), (0.8, 1.5)),
    "inner": Case(partial(xxz, 8, anisotropy=(0.5, 1.0)), "reference", 2, (0.4, 1.0), (0.1, 0.2)),
    "crowded": Case(partial(xxz, 8), "reference", 4, (0.4, 1.0), (0.1, 0.25)),
}


def between(limits, rng):
    return float(np.exp(rng.uniform(*np.log(limits))))


@cache
def signal_of(name, number):
    case, rng = CASES[name], np.random.default_rng([number, list(CASES).index(name)])
    step, decay = between(case.step, rng), between(case.decay, rng)
    count = max(8, round(3 / (decay * step)))
    return evolve(case.chain(rng), step, decay, count, rng, control=case.control)


def draw(name, seed):
    """A signal, its samples and their contrast. A quarter of the seeds have a phase offset."""
    signal, rng = signal_of(name, seed // SEEDS_A_SIGNAL), np.random.default_rng([seed, 99])
    length = max(8, round(len(signal.values) * rng.uniform(0.65, 1.0)))
    indices = 1 + np.sort(rng.choice(length, min(length, 40), replace=False))
    contrast, turn = rng.uniform(0.75, 0.95), rng.normal(0, 0.1) * (rng.random() < 0.25)
    shots = between(CASES[name].shots, rng)
    return signal, measure(signal, indices, shots, rng, contrast=contrast, turn=turn), contrast


@dataclass(frozen=True, eq=False)
class Outcome:
    reliable: bool
    errors: np.ndarray
    sigmas: np.ndarray
    forecast: np.ndarray
    clarity: float
    decay: float
    seconds: float


def trial(name, seed):
    signal, samples, contrast = draw(name, seed)
    levels, width = CASES[name].levels, 2 * np.pi / signal.step
    center = (signal.energies[:levels].min() + signal.energies[:levels].max()) / 2
    start = time.process_time()
    found = recover(samples, levels=levels, center=center, time_step=signal.step)
    seconds = time.process_time() - start
    # A line that ties with the weakest wanted one may stand in for it.
    fair = signal.energies[signal.weights > 0.6 * signal.weights[levels - 1]]
    misses = np.array([level.energy for level in found.levels])[:, None] - fair
    misses = (misses + width / 2) % width - width / 2
    errors = np.array([row[np.abs(row).argmin()] for row in misses])
    scatter = samples.scatter
    sigmas, clarity = forecast_errors(
        signal.energies,
        contrast * signal.weights,
        levels,
        found.decay_rate,  # a planner measures it too
        samples.times,
        (scatter.real_variances + scatter.imag_variances) / 2,
        verified=signal.verified,
        width=width,
    )
    return Outcome(
        found.reliable,
        errors,
        np.array([level.sigma for level in found.levels]),
        np.where(clarity.min() > 5, sigmas[np.argsort(signal.energies[:levels])], np.nan),
        clarity.min(),
        found.decay_rate / signal.decay,
        seconds,
    )


def summary(outcomes):
    good = [one for one in outcomes if one.reliable]
    cells = [f"{len(good) / len(outcomes):.0%}", *["-"] * 5]
    if good:
        errors, sigmas, forecast = (
            np.concatenate([getattr(one, field) for one in good])
            for field in ("errors", "sigmas", "forecast")
        )
        pulls = np.abs(errors / sigmas)
        cells[1:] = [
            f"{np.mean(pulls < 2):.1%}",
            f"{np.sqrt(np.mean(pulls**2)):.2f}",
            f"{np.sqrt(np.mean(errors**2)):.2g}",
            f"{np.median(sigmas):.2g}",
            "{:.2f}-{:.2f}".format(*np.nanquantile(forecast / sigmas, [0.1, 0.9]))
            if np.isfinite(forecast).any()
            else "-",
        ]
    wrong = sum(bool(np.any(np.abs(one.errors) > 5 * one.sigmas)) for one in good)
    return (
        *cells,
        f"{np.mean([one.clarity > 5 for one in outcomes]):.0%}",
        "{:.2f}-{:.2f}".format(*np.quantile([one.decay for one in outcomes], [0.05, 0.95])),
        f"{wrong} of {len(outcomes)}",
        f"{np.mean([one.seconds for one in outcomes]):.2f}",
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=32)
    parser.add_argument("--first-seed", type=int, default=100_000)
    parser.add_argument("only", nargs="*", help="run only the cases of these names")
    options = parser.parse_args()
    table_header(
        "Case",
        "Reliable",
        "Within 2 sigma",
        "Error / sigma",
        "Error",
        "Sigma",
        "Forecast / sigma",
        "Clarity over 5",
        "Decay / nominal",
        "Reliable, 5 sigma off",
        "s a run",
    )
    everything = []
    for name in options.only or CASES:
        outcomes = [trial(name, options.first_seed + seed) for seed in range(options.seeds)]
        table_row(name, *summary(outcomes))
        everything += outcomes
    table_row("all", *summary(everything))


if __name__ == "__main__":
    main()
