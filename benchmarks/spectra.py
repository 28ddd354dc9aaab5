"""Known spectra, and simulated Hadamard tests on them, for the recovery benchmarks and tests."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.common import CAMPAIGNS
from cqpe_hw import load_campaign
from cqpe_hw.api.setup import campaign_problem
from cqpe_hw.evolution.exact import spectral_lines
from cqpe_hw.evolution.formula import Formula
from cqpe_hw.evolution.sector import Sector, reachable
from cqpe_hw.planning.candidates import arranged
from cqpe_hw.recovery import Samples

DEFAULT_FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data" / "spectra"


@dataclass(frozen=True, eq=False)
class Lines:
    """Every line of a signal, and which of them are wanted."""

    energies: np.ndarray
    weights: np.ndarray
    wanted: np.ndarray

    @property
    def targets(self) -> np.ndarray:
        return np.sort(self.energies[self.wanted])

    def signal(self, times: np.ndarray, shift: float = 0.0) -> np.ndarray:
        return np.exp(-1j * np.outer(times, self.energies - shift)) @ self.weights


def reference(name: str, folder: Path = DEFAULT_FOLDER) -> Lines:
    """The spectrum "lih" or "h8", from a CSV file with the columns energy, weight, target.

    Without one it comes from the example campaign, whose roots have other signs and so
    slightly other weights.
    """
    path = folder / f"{name}.csv"
    if not path.is_file():
        return _from_campaign(name)
    energies, weights, wanted = np.loadtxt(path, delimiter=",", skiprows=1).T
    return Lines(energies, weights, wanted > 0)


@cache
def _from_campaign(name: str) -> Lines:
    problem = arranged(campaign_problem(load_campaign(CAMPAIGNS / f"{name}.toml")))
    formula = Formula(problem.hamiltonian, 2)
    states = reachable(formula, problem.state, max_states=10**4, max_pairs=10**7)
    energies, weights = spectral_lines(Sector(formula, states), problem.state)
    return Lines(energies + problem.constant, weights, weights >= np.sort(weights)[-problem.levels])


def random_lines(rng: np.random.Generator, *, levels: int, weak: float, gap: float) -> Lines:
    """Levels in (-2.8, 2.8) at least `gap` apart, and 10 to 1000 weak lines that hold `weak`.

    Levels differ in weight by up to a factor of 3. Weak lines fall anywhere in (-pi, pi), on top
    of levels too, with exponentially distributed weights of at most half the weakest level's.
    """
    energies = np.sort(rng.uniform(-2.8, 2.8 - gap * (levels - 1), levels))
    energies += gap * np.arange(levels)
    weights = rng.uniform(1, 3, levels)
    weights *= (1 - weak) / weights.sum()
    count = int(10 ** rng.uniform(1, 3))
    while (faint := weak * rng.dirichlet(np.ones(count))).max() > weights.min() / 2:
        count += 1
    return Lines(
        np.append(energies, rng.uniform(-np.pi, np.pi, count)),
        np.append(weights, faint),
        np.arange(levels + count) < levels,
    )


def draw_times(rng: np.random.Generator, count: int, length: int, step: float) -> np.ndarray:
    return step * np.sort(1 + rng.choice(length, count, replace=False))


def measure(
    rng: np.random.Generator,
    times: np.ndarray,
    signal: np.ndarray,
    shots: int | np.ndarray,
    *,
    shift: float = 0.0,
) -> Samples:
    """Binomial estimates of a signal that is given in the frame of the circuits."""
    counts = np.broadcast_to(shots, times.shape).astype(np.int64)
    real, imag = (
        2 * rng.binomial(counts, np.clip((1 + part) / 2, 0, 1)) / counts - 1
        for part in (signal.real, signal.imag)
    )
    return Samples(times, real + 1j * imag, counts, counts, shift)


def cramer_rao(lines: Lines, samples: Samples) -> np.ndarray:
    """The least standard error of each target under shot noise, were the weak lines known."""
    order = np.argsort(lines.energies[lines.wanted])
    times = samples.times[:, None]
    waves = np.exp(-1j * times * (lines.targets - samples.shift))
    slopes = np.hstack([-1j * times * lines.weights[lines.wanted][order] * waves, waves])
    signal = lines.signal(samples.times, samples.shift)
    information = sum(
        part(slopes).T * (shots / (1 - part(signal) ** 2)) @ part(slopes)
        for part, shots in ((np.real, samples.real_shots), (np.imag, samples.imag_shots))
    )
    return np.sqrt(np.diag(np.linalg.inv(information))[: len(order)])
