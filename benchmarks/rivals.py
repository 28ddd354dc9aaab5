"""Run the methods that an estimate sets beside a campaign, at the parameters that it gives them."""

import numpy as np
from scipy.signal.windows import dpss
from scipy.stats import truncnorm

from benchmarks.common import arguments, table_header, table_row
from cqpe_hw.planning import rivals

# Energies, weights and the number of levels. The grid's spacing is 1, and the error 0.01.
SPECTRA = {
    "an eigenstate": ([0.3], [1.0], 1),
    "one level of 0.8": ([0.3, 1.1, 2.0], [0.8, 0.12, 0.08], 1),
    "four equal levels": ([-1.4, -0.84, 0.98, 1.38], [0.26, 0.26, 0.24, 0.24], 4),
}
ERROR = 0.01


def hadamard(energies, weights, times, shots, generator):
    signal = np.exp(-1j * np.outer(times, energies)) @ weights
    real, imaginary = (
        2 * generator.binomial(shots, np.clip((1 + part) / 2, 0, 1)) / shots - 1
        for part in (signal.real, signal.imag)
    )
    return real + 1j * imaginary


def windowed(energies, weights, levels, generator, scale):
    design = rivals.windowed_qpe(weights[:levels], scale * ERROR)
    points = round(design.length)
    window = dpss(points, points * scale * ERROR / (2 * np.pi), norm=2)
    chances = np.abs(np.fft.fft(window, 2**14)) ** 2
    offsets = 2 * np.pi * np.fft.fftfreq(2**14)
    read = generator.choice(energies, design.runs, p=weights)
    read += generator.choice(offsets, design.runs, p=chances / chances.sum())
    nearest = np.abs(read[:, None] - energies).argmin(axis=1)
    return [np.median(read[nearest == n]) if n in nearest else np.inf for n in range(levels)]


def robust(energies, weights, levels, generator, scale):
    design, found = rivals.robust_phase_estimation(weights, scale * ERROR, 1.0), 0.0
    values = hadamard(energies, weights, design.times, np.array(design.shots), generator)
    for time, value in zip(design.times, values, strict=True):
        found -= np.angle(value * np.exp(1j * found * time)) / time
    return [found]


def gaussian(energies, weights, levels, generator, scale):
    gap = np.diff(energies).min(initial=2 * np.pi)
    design = rivals.qmegs(weights[:levels], scale * ERROR, gap=gap, window=2 * np.pi)
    cut, width = design.cut, design.width
    times = truncnorm.rvs(-cut, cut, scale=width, size=design.samples, random_state=generator)
    values = hadamard(energies, weights, times, 1, generator)
    grid, found = np.arange(-np.pi, np.pi, 0.5 / width), []
    heights = np.abs(np.exp(1j * np.outer(grid, times)) @ values)
    for _ in range(levels):
        near = grid[heights.argmax()] + np.linspace(-0.5, 0.5, 41) / width
        found.append(near[np.abs(np.exp(1j * np.outer(near, times)) @ values).argmax()])
        heights[np.abs(grid - found[-1]) < min(5 / width, gap * 0.75)] = 0
    return sorted(found)


METHODS = {"QPE, optimal window": windowed, "Robust phase estimation": robust, "QMEGS": gaussian}


def share_within(method, spectrum, seeds, *, scale=1.0):
    """With `scale`, the method is sized for so many times the error."""
    energies, weights, levels = spectrum
    hits = 0
    for seed in seeds:
        generator = np.random.default_rng(seed)
        moved = np.array(energies) + generator.uniform(-0.05, 0.05, len(energies))
        found = method(moved, weights, levels, generator, scale)
        hits += np.abs(found - moved[:levels]).max() <= ERROR
    return hits / len(seeds)


if __name__ == "__main__":
    options = arguments(__doc__, seeds=400)
    table_header("Method", *SPECTRA)
    for name, method in METHODS.items():
        shares = (
            f"{share_within(method, one, options.seeds):.1%}"
            if method is not robust or one[2] == 1
            else "-"
            for one in SPECTRA.values()
        )
        table_row(name, *shares)
