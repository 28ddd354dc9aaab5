"""Do the error bars cover the truth, and is a wrong answer ever called reliable?

Run `python -m benchmarks.recovery_trust` from the checkout.
"""

from __future__ import annotations

import argparse
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.spectra import (
    DEFAULT_FOLDER,
    Lines,
    draw_times,
    measure,
    random_lines,
    reference,
)
from cqpe_hw.planning.times.rule import paper_rule
from cqpe_hw.recovery import Readout, Samples, Spectrum, recover

LENGTH = 1000


@dataclass(frozen=True)
class Trial:
    lines: Lines
    samples: Samples
    options: dict


def random_trial(
    rng: np.random.Generator,
    *,
    starved: bool = False,
    contrast: float = 1.0,
    decay: float = 0.0,
    count_known: bool = True,
) -> Trial:
    """1 to 8 levels, up to 30% in weak lines, and shots that vary ninefold between samples.

    The budget is the paper's for two lines more than there are levels, and at least for four.
    Starving keeps 10-70% of the times and 1-100% of the shots. `decay` is in e-folds at T_max.
    """
    levels = int(rng.integers(1, 9))
    lines = random_lines(rng, levels=levels, weak=rng.uniform(0, 0.3), gap=2 * np.pi / LENGTH)
    count, shots = paper_rule(max(levels + 2, 4), LENGTH)
    if starved:
        count, shots = round(count * rng.uniform(0.1, 0.7)), shots * 10 ** rng.uniform(-2, 0)
    times = draw_times(rng, count, LENGTH, 1.0)
    signal = contrast * np.exp(-decay * times / times[-1]) * lines.signal(times)
    samples = measure(rng, times, signal, np.ceil(shots * 3 ** rng.uniform(-1, 1, count)))
    return Trial(lines, samples, {"levels": levels if count_known else None, "time_step": 1.0})


def dominant_trial(rng: np.random.Generator, *, exported: bool = False) -> Trial:
    """One line of weight 0.8-1, 15-40 times, 8-300 shots, N from 30 to 100,000."""
    lines = random_lines(rng, levels=1, weak=max(rng.uniform(-0.05, 0.2), 0), gap=0)
    length = round(10 ** rng.uniform(np.log10(30), 5))
    times = draw_times(rng, min(int(rng.integers(15, 41)), length), length, 1.0)
    shift = 0.3 if exported else 0.0
    shots = round(10 ** rng.uniform(0.9, 2.5))
    samples = measure(rng, times, lines.signal(times, shift), shots)
    samples = replace(samples, values=samples.values * np.exp(-1j * shift * times))
    return Trial(lines, samples, {"levels": 1, "time_step": 1.0})


def pair_trial(rng: np.random.Generator, *, misread: bool = False, calibrated: int = 0) -> Trial:
    """Two lines at 16 times of 200 shots. A misreading ancilla flips 2% of 0s and 12% of 1s."""
    lines = random_lines(rng, levels=2, weak=0, gap=2 * np.pi / LENGTH)
    times = draw_times(rng, 16, LENGTH, 1.0)
    zero, one = (0.02, 0.12) if misread else (0.0, 0.0)
    signal = (1 - zero - one) * lines.signal(times) + (one - zero) * (1 + 1j)
    samples = measure(rng, times, signal, 200)
    if calibrated:
        zero_errors, one_errors = map(int, rng.binomial(calibrated, [zero, one]))
        samples = replace(samples, readout=Readout(calibrated, zero_errors, calibrated, one_errors))
    return Trial(lines, samples, {"levels": 2, "time_step": 1.0})


def close_trial(rng: np.random.Generator, *, count_known: bool = True) -> Trial:
    """Three levels, two of them 0.1 to 6 times 1/T_max apart, and 10% in weak lines."""
    lines = random_lines(rng, levels=3, weak=0.1, gap=0.05)
    lines.energies[1] = lines.energies[0] + 10 ** rng.uniform(-1, 0.8) / LENGTH
    count, shots = paper_rule(4, LENGTH)
    times = draw_times(rng, count, LENGTH, 1.0)
    samples = measure(rng, times, lines.signal(times), shots)
    return Trial(lines, samples, {"levels": 3 if count_known else None, "time_step": 1.0})


def short_trial(rng: np.random.Generator, *, lines: Lines) -> Trial:
    """The paper's budget for s = 8 at N from 60 to 600, where H8's levels start to resolve."""
    length = round(60 * 10 ** rng.uniform(0, 1))
    count, shots = paper_rule(8, length)
    times = draw_times(rng, count, length, 1.0)
    center = float(lines.targets.mean())
    samples = measure(rng, times, lines.signal(times, center), shots, shift=center)
    return Trial(lines, samples, {"levels": 4, "time_step": 1.0, "center": center})


def ladder_trial(rng: np.random.Generator, *, lines: Lines, boost: int = 1) -> Trial:
    """30 early times of 60 shots, then 12 of 9 shots atop each of up to five doubled ranges.

    `boost` multiplies the shots.
    """
    first, step = 62, 1.0
    rungs = [draw_times(rng, 30, first, step)]
    for rung in range(1, int(rng.integers(0, 6)) + 1):
        top = first * 2**rung
        rungs.append(step * top - draw_times(rng, 12, round(0.3 * top), step))
    times = np.concatenate(rungs)
    center = float(lines.targets.mean())
    shots = boost * np.where(np.arange(len(times)) < 30, 60, 9)
    samples = measure(rng, times, lines.signal(times, center), shots, shift=center)
    return Trial(lines, samples, {"levels": 4, "time_step": step, "center": center})


def noise_trial(rng: np.random.Generator) -> Trial:
    """Fair coins: 8-200 times, 1-1000 shots."""
    times = draw_times(rng, round(10 ** rng.uniform(0.9, 2.3)), LENGTH, 1.0)
    samples = measure(rng, times, np.zeros(len(times), complex), round(10 ** rng.uniform(0, 3)))
    return Trial(Lines(np.empty(0), np.empty(0), np.empty(0, bool)), samples, {"time_step": 1.0})


def scenarios(folder: Path) -> dict[str, Callable[[np.random.Generator], Trial]]:
    noisy = {"contrast": 0.8, "decay": 1.0}
    return {
        "random": random_trial,
        "random-uncounted": partial(random_trial, count_known=False),
        "starved": partial(random_trial, starved=True),
        "starved-uncounted": partial(random_trial, starved=True, count_known=False),
        "decay": partial(random_trial, **noisy),
        "decay-starved": partial(random_trial, starved=True, **noisy),
        "dominant": dominant_trial,
        "dominant-exported": partial(dominant_trial, exported=True),
        "pair": pair_trial,
        "pair-misread": partial(pair_trial, misread=True),
        "pair-calibrated": partial(pair_trial, misread=True, calibrated=200),
        "close": close_trial,
        "close-uncounted": partial(close_trial, count_known=False),
        "short-h8": lambda rng: short_trial(rng, lines=reference("h8", folder)),
        "ladder-lih": lambda rng: ladder_trial(rng, lines=reference("lih", folder)),
        "ladder-h8": lambda rng: ladder_trial(rng, lines=reference("h8", folder), boost=8),
        "noise": noise_trial,
    }


def deviations(trial: Trial, spectrum: Spectrum) -> np.ndarray:
    """Each reported level's error in sigmas.

    With all the wanted levels reported, they are paired in order, so a true but unwanted line
    counts as wrong. Otherwise each is set against the nearest true line of a like weight.
    """
    energies = np.array([level.energy for level in spectrum.levels])
    sigmas = np.array([level.sigma for level in spectrum.levels])
    if len(energies) == trial.options.get("levels"):
        return np.abs(energies - trial.lines.targets) / sigmas
    weights = np.array([level.weight for level in spectrum.levels])
    distances = np.abs(energies[:, None] - trial.lines.energies)
    alike = trial.lines.weights > weights[:, None] / 3
    return distances.min(axis=1, where=alike, initial=np.inf) / sigmas


@dataclass
class Tally:
    runs: int = 0
    with_levels: int = 0
    reliable: int = 0
    confidently_wrong: int = 0
    deviations: list[float] = field(default_factory=list)
    problems: Counter = field(default_factory=Counter)

    def add(self, trial: Trial, spectrum: Spectrum) -> None:
        self.runs += 1
        self.with_levels += bool(spectrum.levels)
        self.problems.update(spectrum.problems)
        if spectrum.reliable:
            errors = deviations(trial, spectrum)
            self.reliable += 1
            self.confidently_wrong += bool(errors.max() > 5)
            self.deviations.extend(errors)

    @property
    def coverage(self) -> float:
        """The share of the levels of reliable runs that lie within two sigma."""
        return float(np.mean(np.array(self.deviations) < 2)) if self.deviations else np.nan


def tally(make: Callable[[np.random.Generator], Trial], seeds: range, method: str = "fit") -> Tally:
    total = Tally()
    for seed in seeds:
        trial = make(np.random.default_rng(seed))
        total.add(trial, recover(trial.samples, method=method, **trial.options))
    return total


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="scenarios to run (default: all)")
    parser.add_argument("--seeds", type=int, default=400)
    parser.add_argument("--first-seed", type=int, default=100_000)
    parser.add_argument("--method", default="fit")
    parser.add_argument("--spectra", type=Path, default=DEFAULT_FOLDER)
    args = parser.parse_args()
    known = scenarios(args.spectra)
    if unknown := set(args.names) - set(known):
        parser.error(f"no scenario {unknown.pop()}; choose from {', '.join(known)}")
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    print("| Scenario | Any level | Reliable | Within 2 sigma | Reliable, 5 sigma off |")
    print("|---|---|---|---|---|")
    for name in args.names or known:
        total = tally(known[name], seeds, args.method)
        print(
            f"| {name} | {total.with_levels / total.runs:.1%} | {total.reliable / total.runs:.1%} "
            f"| {total.coverage:.1%} | {total.confidently_wrong} of {total.runs} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
