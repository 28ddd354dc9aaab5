"""The figures of a run's report."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.recovery import Samples, Spectrum, corrected, periodogram
from cqpe_hw.report.style import BLUE, GREEN, GREY, ORANGE, Plate, energy_name, new_figure

CURVE_POINTS = 4000
PARTS = (("real", np.real, BLUE), ("imaginary", np.imag, GREEN))


def plates(samples: Samples, spectrum: Spectrum, unit: str) -> Iterator[Plate]:
    """Those that the data allow: a run with no samples has none."""
    if len(samples) < 2:
        return
    yield _spectrum(samples, spectrum, unit)
    samples = corrected(samples)
    time = "time (atomic units)" if unit == "hartree" else "time (1 / unit of energy)"
    yield _signal(samples, spectrum, time)
    yield _residuals(samples, spectrum, time)
    if spectrum.convergence:
        yield _convergence(spectrum)


def _spectrum(samples: Samples, spectrum: Spectrum, unit: str) -> Plate:
    is_imaged = spectrum.imaging is not None
    figure, axes = new_figure(rows=1 + is_imaged, height=4.4 if is_imaged else 2.8)
    peaks = [level.energy for level in spectrum.levels]
    energies = np.sort(np.append(np.linspace(*spectrum.window, CURVE_POINTS), peaks))
    axes[-1].plot(energies, periodogram(samples, energies), color=GREY, linewidth=0.8)
    axes[-1].set(ylabel="Fourier transform", xlabel=energy_name(unit), xlim=spectrum.window)
    caption = (
        "Each level that the initial state contains makes a peak, and dotted lines mark those "
        "reported. This is not an absorption spectrum. The grey curve is the plain Fourier "
        "transform of the measurements, which has many false peaks because few times were measured."
    )
    if spectrum.imaging is not None:
        axes[0].semilogy(*spectrum.imaging, color=BLUE, linewidth=1)
        axes[0].set_ylabel("peak finder (MUSIC)")
        caption += (
            " The blue curve is a sharper search, made after the missing times were filled in. "
            "Only the places of its peaks have a meaning, and it should have one at each level."
        )
    for one in axes:
        for peak in peaks:
            one.axvline(peak, color=ORANGE, linewidth=1, linestyle=":", zorder=0)
    return Plate("spectrum", "The levels as peaks", caption, figure)


def _shots(samples: Samples) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    return samples.real_shots, samples.imag_shots


def _noise(samples: Samples, spectrum: Spectrum) -> list[NDArray[np.float64]]:
    """The standard error of each real part, and of each imaginary one."""
    if samples.scatter is not None:
        return [np.sqrt(samples.scatter.real_variances), np.sqrt(samples.scatter.imag_variances)]
    model = spectrum.signal(samples.times)
    counts = (np.maximum(shots, 1) for shots in _shots(samples))
    return [
        np.sqrt(np.maximum(1 - part**2, 1 / shots) / shots)
        for part, shots in zip((model.real, model.imag), counts, strict=True)
    ]


def _signal(samples: Samples, spectrum: Spectrum, time: str) -> Plate:
    figure, axes = new_figure(rows=2, height=4.4)
    # Seen from the levels' own mean the signal turns slowly enough to draw.
    centre = sum(spectrum.window) / 2
    if spectrum.levels:
        centre = (spectrum.levels[0].energy + spectrum.levels[-1].energy) / 2
    detuning = centre - samples.shift
    times = np.linspace(0, samples.times.max(), CURVE_POINTS)
    curve = spectrum.signal(times) * np.exp(1j * detuning * times)
    whole = (samples.real_shots > 0) & (samples.imag_shots > 0)
    phases = np.exp(1j * detuning * samples.times)
    values = (samples.values * phases)[whole]
    noise = _noise(samples, spectrum)
    for one, (name, part, colour), own, other in zip(axes, PARTS, noise, noise[::-1], strict=True):
        bars = np.hypot(own * phases.real, other * phases.imag)[whole]
        one.plot(times, part(curve), color=GREY, linewidth=0.5)
        one.errorbar(samples.times[whole], part(values), bars, fmt="o", ms=3, lw=0.8, color=colour)
        one.set_ylabel(f"{name} part")
    axes[1].set_xlabel(time)
    caption = (
        "What was measured is the autocorrelation function: the overlap of the initial state with "
        "itself after it has evolved for a time. Like a free induction decay in NMR, it holds one "
        "frequency for each level. Points are measurements, with one standard error, and the "
        f"line is the fit. Both are drawn in a frame that rotates at an energy of {centre:.4f}."
    )
    if spectrum.decay_rate:
        caption += " Noise in a device makes the signal fade, and the fit allows for that."
    return Plate("signal", "The measured signal", caption, figure)


def _residuals(samples: Samples, spectrum: Spectrum, time: str) -> Plate:
    figure, (axes,) = new_figure(height=2.8)
    left = samples.values - spectrum.signal(samples.times)
    columns = zip(PARTS, _shots(samples), _noise(samples, spectrum), strict=True)
    inside: list[bool] = []
    for (name, part, colour), shots, noise in columns:
        has = (shots > 0) & (noise > 0)
        scaled = part(left)[has] / noise[has]
        inside.extend(np.abs(scaled) <= 2)
        axes.plot(samples.times[has], scaled, "o", ms=3, color=colour, label=name)
    axes.axhspan(-2, 2, color=GREY, alpha=0.15, linewidth=0)
    axes.set(xlabel=time, ylabel="misfit (standard errors)")
    axes.legend(ncols=2, fontsize="small", loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    caption = (
        "Each point is a measurement less the fit. A good fit leaves no pattern, and about 95% of "
        f"the points in the band; here {sum(inside)} of {len(inside)} are."
    )
    if spectrum.levels:
        caption += (
            f" The reduced chi-square is {spectrum.chi_square:.2f}, where 1 is ideal. Levels too "
            "weak to fit raise it, and the error bars allow for them."
        )
    return Plate("residuals", "How well the levels explain the signal", caption, figure)


def _convergence(spectrum: Spectrum) -> Plate:
    figure, (axes,) = new_figure(height=2.4)
    axes.semilogy(range(1, len(spectrum.convergence) + 1), spectrum.convergence, color=BLUE)
    axes.set(xlabel="iteration", ylabel="relative change")
    caption = (
        "The times that were not measured are filled in by an iteration (IVDST), and this is "
        "how much each cycle changed them. As in an SCF it should fall, with small rises where a "
        "new line enters. The result feeds the peak finder, which checks the fit."
    )
    return Plate("convergence", "Filling in the missing times", caption, figure)
