"""The method `ivdst-music` on its own, with and without guesses, in both variants.

Run `python -m benchmarks.recovery_ivdst` from the checkout. Times are CPU times on one thread.
"""

from __future__ import annotations

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import table_header, table_row
from benchmarks.recovery_accuracy import CASES
from benchmarks.recovery_trust import Trial, ladder_trial, random_trial
from benchmarks.spectra import DEFAULT_FOLDER, Lines, reference
from cqpe_hw.recovery import IvdstOptions, recover

GUESS_ERROR = 0.01
# Each row's method, variant, and whether it gets guesses.
ROWS = {
    "fit": ("fit", "convex", False),
    "convex": ("ivdst-music", "convex", False),
    "convex-guessed": ("ivdst-music", "convex", True),
    "paper": ("ivdst-music", "paper", False),
    "paper-guessed": ("ivdst-music", "paper", True),
}
Maker = Callable[[np.random.Generator], Trial]


def molecule_trial(rng: np.random.Generator, *, name: str, lines: Lines) -> Trial:
    case = CASES[name]
    options = {"center": case.center, "time_step": case.step, "signal_length": case.length}
    return Trial(lines, case.samples(lines, rng), {"levels": 4, **options})


def without_shots(make: Maker) -> Maker:
    def uncounted(rng: np.random.Generator) -> Trial:
        trial = make(rng)
        return replace(trial, samples=replace(trial.samples, counted=False))

    return uncounted


def cases(folder: Path) -> dict[str, Maker]:
    lih = partial(molecule_trial, name="lih", lines=reference("lih", folder))
    return {
        "lih": lih,
        "lih-no-shots": without_shots(lih),
        "lih-ladder": partial(ladder_trial, lines=reference("lih", folder)),
        "h8": partial(molecule_trial, name="h8", lines=reference("h8", folder)),
        "random": random_trial,
        "decay": partial(random_trial, contrast=0.8, decay=1.0),
    }


def attempt(make: Maker, row: str, seed: int) -> tuple[float, float, int, float]:
    """The mean and the largest error, the iterations, and the seconds of one recovery."""
    method, variant, guessed = ROWS[row]
    rng = np.random.default_rng(seed)
    trial = make(rng)
    truth = trial.lines.targets
    guesses = truth + GUESS_ERROR * rng.choice([-1, 1], len(truth)) if guessed else ()
    options = {"method": method, "guesses": guesses, "ivdst": IvdstOptions(variant=variant)}
    began = time.process_time()
    spectrum = recover(trial.samples, **trial.options, **options)
    seconds = time.process_time() - began
    found = [level.energy for level in spectrum.levels]
    errors = np.abs(found - truth) if len(found) == len(truth) else np.array([np.inf])
    return errors.mean(), errors.max(), len(spectrum.convergence), seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="cases to run (default: all)")
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=100_000)
    parser.add_argument("--spectra", type=Path, default=DEFAULT_FOLDER)
    args = parser.parse_args()
    known = cases(args.spectra)
    if unknown := set(args.names) - set(known):
        parser.error(f"no case {unknown.pop()}; choose from {', '.join(known)}")
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    table_header("Case", "Row", "All within 1 mHa", "Error (mHa)", "Iterations", "s a run")
    for name in args.names or known:
        for row in args.rows:
            means, worst, iterations, seconds = np.transpose(
                [attempt(known[name], row, seed) for seed in seeds]
            )
            table_row(
                name,
                row,
                f"{np.sum(worst < 1e-3)} of {len(seeds)}",
                f"{1e3 * np.median(means):.3g}",
                f"{np.median(iterations):.0f}" if iterations.any() else "-",
                f"{np.median(seconds):.2f} (at most {seconds.max():.2f})",
            )


if __name__ == "__main__":
    main()
