"""The figures of a run's report."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from cqpe_hw.recovery import Samples, Spectrum, corrected, periodogram
from cqpe_hw.report.style import BLUE, GREEN, GREY, ORANGE, new_figure

CURVE_POINTS = 4000


@dataclass(frozen=True)
class Plate:
    name: str
    title: str
    caption: str
    figure: Figure


def plates(samples: Samples, spectrum: Spectrum, unit: str) -> Iterator[Plate]:
    """Those that the data allow: a run with no samples has none."""
    if len(samples) < 2:
        return
    yield _spectrum(samples, spectrum, unit)
    samples = corrected(samples)
    yield _signal(samples, spectrum)
    yield _residuals(samples, spectrum)
    if spectrum.convergence:
        yield _convergence(spectrum)


def _spectrum(samples: Samples, spectrum: Spectrum, unit: str) -> Plate:
    figure, (music, fourier) = new_figure(rows=2, height=4.6)
    peaks = [level.energy for level in spectrum.levels]
    energies = np.sort(np.append(np.linspace(*spectrum.window, CURVE_POINTS), peaks))
    fourier.plot(energies, periodogram(samples, energies), color=GREY, linewidth=0.8)
    if spectrum.imaging is not None:
        music.semilogy(*spectrum.imaging, color=BLUE, linewidth=1)
    for axes in (music, fourier):
        for peak in peaks:
            axes.axvline(peak, color=ORANGE, linewidth=0.8, linestyle=":", zorder=0)
    music.set_ylabel("MUSIC J(E)")
    fourier.set(ylabel="FFT", xlabel=f"energy ({unit})" if unit else "energy", xlim=spectrum.window)
    caption = (
        "Above, MUSIC's imaging function of the signal that IVDST completed. Below, the Fourier "
        "transform of the samples alone. Dotted lines mark the fitted levels."
    )
    return Plate("spectrum", "Spectrum", caption, figure)


def _parts(samples: Samples) -> tuple[tuple, tuple]:
    return ("real", np.real, samples.real_shots, BLUE), (
        "imaginary",
        np.imag,
        samples.imag_shots,
        GREEN,
    )


def _signal(samples: Samples, spectrum: Spectrum) -> Plate:
    figure, axes = new_figure(rows=2, height=4.4)
    # Seen from the window's centre the signal turns slowly enough to draw.
    turn = sum(spectrum.window) / 2 - samples.shift
    times = np.linspace(0, samples.times.max(), CURVE_POINTS)
    curve = spectrum.signal(times) * np.exp(1j * turn * times)
    whole = (samples.real_shots > 0) & (samples.imag_shots > 0)
    values = (samples.values * np.exp(1j * turn * samples.times))[whole]
    for one, (name, part, shots, colour) in zip(axes, _parts(samples), strict=True):
        one.plot(times, part(curve), color=GREY, linewidth=0.5)
        one.errorbar(
            samples.times[whole],
            part(values),
            shots[whole] ** -0.5,
            fmt="o",
            ms=3,
            lw=0.8,
            color=colour,
        )
        one.set_ylabel(f"{name} part")
    axes[1].set_xlabel("time")
    caption = (
        "The samples over the fitted signal, both multiplied by exp(+ict) for the window's centre "
        "c. Bars are 1 / sqrt(shots), the most that shot noise can be."
    )
    return Plate("signal", "Samples and recovered signal", caption, figure)


def _residuals(samples: Samples, spectrum: Spectrum) -> Plate:
    figure, (axes,) = new_figure(height=2.8)
    model = spectrum.signal(samples.times)
    for name, part, shots, colour in _parts(samples):
        has = shots > 0
        noise = np.sqrt(np.maximum(1 - part(model)[has] ** 2, 1 / shots[has]) / shots[has])
        left = part(samples.values - model)[has] / noise
        axes.plot(samples.times[has], left, "o", ms=3, color=colour, label=name)
    axes.axhspan(-2, 2, color=GREY, alpha=0.15, linewidth=0)
    axes.set(xlabel="time", ylabel="residual / shot noise")
    axes.legend(ncols=2, fontsize="small", loc="lower right", bbox_to_anchor=(1, 1), frameon=False)
    caption = (
        f"Shot noise alone leaves 95% of the points in the band. The reduced chi-square is "
        f"{spectrum.chi_square:.2f}; weak lines raise it, and the error bars allow for them."
    )
    return Plate("residuals", "Residuals", caption, figure)


def _convergence(spectrum: Spectrum) -> Plate:
    figure, (axes,) = new_figure(height=2.6)
    axes.semilogy(range(1, len(spectrum.convergence) + 1), spectrum.convergence, color=BLUE)
    axes.set(xlabel="iteration", ylabel="relative change")
    caption = "How much IVDST's Toeplitz block changed in each iteration."
    return Plate("convergence", "IVDST convergence", caption, figure)
