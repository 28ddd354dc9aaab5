"""The error of every method on the same samples of LiH and H8, at the paper's budget.

Run `python -m benchmarks.recovery_accuracy` from the checkout.
"""

from __future__ import annotations

import argparse
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.spectra import (
    DEFAULT_FOLDER,
    Lines,
    cramer_rao,
    draw_times,
    measure,
    reference,
)
from cqpe_hw.planning.times.rule import paper_rule
from cqpe_hw.recovery import IvdstOptions, Samples, recover

# The median of |x| for a unit normal x.
MEDIAN_OF_NORMAL = 0.6745
GUESS_ERROR = 0.003


@dataclass(frozen=True)
class Case:
    step: float
    length: int
    sparsity: int
    center: float

    def samples(self, lines: Lines, rng: np.random.Generator) -> Samples:
        count, shots = paper_rule(self.sparsity, self.length)
        times = draw_times(rng, count, self.length, self.step)
        return measure(rng, times, lines.signal(times, self.center), shots, shift=self.center)


CASES = {"lih": Case(0.125, 2000, 4, -7.0), "h8": Case(1.0, 1200, 8, -3.0)}
# Each row's method and IVDST start. Only the informed start is given guesses.
ROWS = {
    "auto": ("auto", None),
    "fit": ("fit", None),
    "ivdst-music-data": ("ivdst-music", "data"),
    "ivdst-music-informed": ("ivdst-music", "informed"),
    "ivdst-music-plain": ("ivdst-music", "plain"),
    "esprit": ("esprit", None),
    "qmegs": ("qmegs", None),
    "fft": ("fft", None),
}


@dataclass(frozen=True)
class Errors:
    """A row for each seed and a column for each level. A missing level is infinitely wrong."""

    errors: np.ndarray
    music: np.ndarray
    bounds: np.ndarray
    reliable: np.ndarray
    seconds: float

    @property
    def over_bound(self) -> float:
        return float(np.median(self.errors / self.bounds) / MEDIAN_OF_NORMAL)


def run(case: Case, lines: Lines, row: str, seeds: range) -> Errors:
    method, start = ROWS[row]
    targets = lines.targets
    errors, music = np.full((2, len(seeds), len(targets)), np.inf)
    bounds, reliable, seconds = [], [], []
    for index, seed in enumerate(seeds):
        rng = np.random.default_rng(seed)
        samples = case.samples(lines, rng)
        guesses = rng.normal(targets, GUESS_ERROR) if start == "informed" else ()
        began = time.process_time()
        spectrum = recover(
            samples,
            levels=len(targets),
            center=case.center,
            guesses=guesses,
            method=method,
            time_step=case.step,
            signal_length=case.length,
            ivdst=IvdstOptions(start=start),
        )
        seconds.append(time.process_time() - began)
        if len(spectrum.levels) == len(targets):
            errors[index] = np.abs([level.energy for level in spectrum.levels] - targets)
            peaks = [level.music_energy or np.inf for level in spectrum.levels]
            music[index] = np.abs(peaks - targets)
        bounds.append(cramer_rao(lines, samples))
        reliable.append(spectrum.reliable)
    return Errors(errors, music, np.array(bounds), np.array(reliable), float(np.median(seconds)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=100_000)
    parser.add_argument("--spectra", type=Path, default=DEFAULT_FOLDER)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    print("| Case | Method | Error (mHa) | All within 1 mHa | Error / bound | Reliable | s a run |")
    print("|---|---|---|---|---|---|---|")
    for name in args.cases:
        lines = reference(name, args.spectra)
        for row in args.rows:
            result = run(CASES[name], lines, row, seeds)
            error = f"{1e3 * np.median(result.errors.mean(axis=1)):.3g}"
            if row == "auto":
                error += f" (its MUSIC: {1e3 * np.median(result.music.mean(axis=1)):.3g})"
            print(
                f"| {name} | {row} | {error} | {np.mean(result.errors.max(axis=1) < 1e-3):.1%} "
                f"| {result.over_bound:.2f} | {result.reliable.mean():.1%} "
                f"| {result.seconds:.2f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
