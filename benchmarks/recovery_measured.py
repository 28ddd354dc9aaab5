"""Recovery against the highest FFT peak, on signals that a real device has left.

Run `python -m benchmarks.recovery_measured` from the checkout. All but "manila" are simulated.

"manila" holds Hadamard tests that Steckmann et al. measured on ibmq_manila (arXiv:2112.05688) and
published in kemperlab/Cartan_DMFT, copyright 2021 kemper-lab, under the BSD-2-Clause Plus Patent
License. They are not part of this project, and the case is skipped where they are absent. `--data`
names a folder with series.csv (series, time, real) and index.csv (series, time_step, low_line,
high_line).
"""

from __future__ import annotations

import argparse
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import cqpe_hw
from benchmarks.common import ROOT, table_header, table_row

MANILA = ROOT.parent / "shared" / "data" / "manila"


@dataclass(frozen=True, eq=False)
class Series:
    """Real parts at evenly spaced times, and the true lines."""

    times: np.ndarray
    values: np.ndarray
    step: float
    lines: np.ndarray

    @property
    def half_bin(self) -> float:
        return np.pi / (len(self.times) * self.step)

    def miss(self, energy: float) -> float:
        """The distance to the nearest true line, its mirror image, or an alias of either."""
        width = 2 * np.pi / self.step
        gaps = energy - np.append(self.lines, -self.lines)
        return float(np.abs(gaps - width * np.round(gaps / width)).min(initial=np.inf))

    def fft_peak(self) -> float:
        """Without the mean, and padded sixteenfold."""
        size = 16 * len(self.values)
        power = np.abs(np.fft.rfft(self.values - self.values.mean(), size))
        return 2 * np.pi * power.argmax() / (size * self.step)

    def analyzed(self) -> cqpe_hw.Result:
        """`analyze --levels 1` on a file with the columns time and real."""
        with tempfile.TemporaryDirectory() as folder:
            path, table = Path(folder) / "series.csv", np.column_stack([self.times, self.values])
            np.savetxt(path, table, "%.10g", ",", header="time,real", comments="")
            return cqpe_hw.analyze(path, levels=1, method="fit")


def manila(folder: Path = MANILA) -> Iterator[Series]:
    index, rows = (
        np.genfromtxt(folder / name, delimiter=",", names=True)
        for name in ("index.csv", "series.csv")
    )
    for one in index:
        own, lines = rows[rows["series"] == one["series"]], [one["low_line"], one["high_line"]]
        yield Series(own["time"], own["real"], one["time_step"], np.array(lines))


def simulated(seed: int, *, noise=0.02, clarity=(3, 15), turn=np.pi, drift=0.0, lines=2) -> Series:
    """60 to 300 times. The first line is `clarity` standard errors high, and the second lower.

    `drift` is the size, against the white noise, of an offset and of noise that lasts ten steps.
    """
    rng = np.random.default_rng(seed)
    times = np.arange(float(rng.integers(60, 301)))
    height = noise * np.sqrt(2 / len(times)) * np.exp(rng.uniform(*np.log(clarity)))
    weights = height * np.array([1, rng.uniform(0.2, 1)])[:lines]
    energies, phases = rng.uniform(0, np.pi, lines), rng.uniform(-turn, turn, lines)
    white, slow = rng.normal(0, noise, (2, len(times)))
    wander = lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], slow) + rng.normal(0, noise)
    values = np.cos(np.outer(times, energies) + phases) @ weights + white + drift * wander
    return Series(times, values, 1.0, energies)


CASES = {
    "faint": simulated,
    "faint-in-phase": partial(simulated, turn=0.0),
    "faint-drifting": partial(simulated, drift=0.5),
    "strong": partial(simulated, noise=0.1, clarity=(12, 25), turn=1.0),
    "noise": partial(simulated, lines=0),
    "noise-drifting": partial(simulated, lines=0, drift=0.5),
}


@dataclass(frozen=True, eq=False)
class Score:
    """For each series. An answer is right within half a bin of a true line."""

    fft: np.ndarray
    right: np.ndarray
    reliable: np.ndarray
    pulls: np.ndarray

    @classmethod
    def of(cls, everything: Iterator[Series]) -> Score:
        rows = []
        for series in everything:
            result = series.analyzed()
            miss = min((series.miss(level.energy) for level in result.levels), default=np.inf)
            pull = miss / result.levels[0].sigma if result.levels else np.inf
            fft = series.miss(series.fft_peak())
            rows.append((fft < series.half_bin, miss < series.half_bin, result.reliable, pull))
        return cls(*map(np.array, zip(*rows, strict=True)))

    def cells(self) -> list:
        pulls = self.pulls[self.reliable]
        counts = self.fft, self.right, self.reliable, self.right & self.reliable
        covered = f"{np.mean(pulls < 2):.0%}" if len(pulls) else "-"
        return [len(self.fft), *(int(one.sum()) for one in counts), covered, int(np.sum(pulls > 5))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="run only the cases of these names")
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first-seed", type=int, default=100_000)
    parser.add_argument("--data", type=Path, default=MANILA)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    table_header(
        *("Case", "Series", "FFT right", "Right", "Reliable", "Reliable and right"),
        *("Within 2 sigma", "Reliable, 5 sigma off"),
    )
    for name in options.only or [*CASES, "manila"]:
        if name != "manila":
            table_row(name, *Score.of(map(CASES[name], seeds)).cells())
        elif (options.data / "series.csv").is_file():
            table_row(name, *Score.of(manila(options.data)).cells())
        else:
            print(f"manila is skipped: there is no series.csv in {options.data}")


if __name__ == "__main__":
    main()
