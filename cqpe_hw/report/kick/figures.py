"""The figures of a kick: its dispersion over the spectral function, and how it spread."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import PowerNorm
from numpy.typing import NDArray

from cqpe_hw.analysis.result import KickResponse, Result
from cqpe_hw.formats.output import write_file
from cqpe_hw.report.kick.table import gap_words, shown_lines
from cqpe_hw.report.style import BLUE, GREY, ORANGE, RED, Plate, new_figure, rendered

Reals = NDArray[np.float64]
# Waves whose momenta are closer than this make one column.
SAME_MOMENTUM = 0.1
# The colour goes with this power of the strength, so that the faint end of a band shows.
CONTRAST = 0.7


def kick_plates(result: Result) -> Iterator[Plate]:
    """None, until enough times have been measured."""
    if result.response:
        yield _dispersion(result, result.response)
        yield _spreading(result.response)


def write_dispersion(result: Result, path: Path, *, title: str = "") -> None:
    """The leading figure of a kick's report, as a PNG file."""
    figure, (axes,) = new_figure(height=4.2, width=7.2)
    draw_dispersion(axes, result)
    figure.suptitle(title, fontsize="medium")
    write_file(path, rendered(figure, "png"))


def draw_dispersion(axes: Any, result: Result) -> None:
    response = result.response
    if response is None:
        text = "Too few times have been measured."
        axes.text(0.5, 0.5, text, ha="center", transform=axes.transAxes)
        return
    name = f"excitation ({'Ha' if result.unit == 'hartree' else 'input units'})"
    (_draw_map if _has_momenta(response) else _draw_sum)(axes, result, response, name)
    if result.gap is not None:
        rule = axes.axhline if _has_momenta(response) else axes.axvline
        rule(result.gap, color=GREY, linewidth=1, linestyle="--", label=gap_words(result))
    if axes.get_legend_handles_labels()[0]:
        above = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        axes.legend(ncols=2, fontsize="small", frameon=False, **above)
    if not result.reliable:
        doubt = "A continuum" if result.continuum else "Not reliable"
        axes.set_title(doubt, color=RED, loc="left", fontweight="bold", fontsize="medium")


def _has_momenta(response: KickResponse) -> bool:
    return None not in response.momenta


def _columns(response: KickResponse) -> tuple[Reals, Reals]:
    """Rising momenta, each with the mean spectrum of the waves that a unit cell folds onto it."""
    momenta, spectra = np.array(response.momenta, float), np.array(response.spectral_function)
    order = np.argsort(momenta)
    groups = np.split(order, np.flatnonzero(np.diff(momenta[order]) > SAME_MOMENTUM) + 1)
    return (
        np.array([momenta[group].mean() for group in groups]),
        np.array([spectra[group].mean(axis=0) for group in groups]),
    )


def _edges(places: Reals, low: float, high: float) -> Reals:
    return np.concatenate([[low], (places[1:] + places[:-1]) / 2, [high]])


def _draw_map(axes: Any, result: Result, response: KickResponse, name: str) -> None:
    (momenta, spectra), energies = _columns(response), np.array(response.energies)
    mesh = axes.pcolormesh(
        _edges(momenta / np.pi, -0.025, 1.025),
        _edges(energies, energies[0], energies[-1]),
        spectra.T.clip(0),
        cmap="Blues",
        norm=PowerNorm(CONTRAST, 0, max(spectra.max(), 1e-12)),
        rasterized=True,
    )
    axes.figure.colorbar(mesh, ax=axes, label="spectral function", pad=0.02)
    if lines := shown_lines(result):
        x, y, sigma = np.array([(t.momentum, t.excitation, t.excitation_sigma) for t in lines]).T
        axes.errorbar(x / np.pi, y, sigma, label="fitted lines", **_marks(result))
    axes.set_xticks([0, 0.25, 0.5, 0.75, 1], ["0", "π/4", "π/2", "3π/4", "π"])
    axes.set(xlabel="momentum (for each unit cell)", ylabel=name)
    axes.grid(False)


def _draw_sum(axes: Any, result: Result, response: KickResponse, name: str) -> None:
    curve = np.mean(response.spectral_function, axis=0)
    axes.fill_between(response.energies, curve, color=BLUE, alpha=0.12, linewidth=0)
    axes.plot(response.energies, curve, color=BLUE, linewidth=1.2)
    if lines := shown_lines(result):
        x, sigma = np.array([(line.excitation, line.excitation_sigma) for line in lines]).T
        y = np.interp(x, response.energies, curve)
        axes.errorbar(x, y, xerr=sigma, label="fitted lines", **_marks(result))
    axes.set(xlabel=name, ylabel="spectral function, mean of the waves")
    axes.margins(x=0)


def _marks(result: Result) -> dict[str, Any]:
    face = ORANGE if result.reliable else "white"
    return {"fmt": "o", "ms": 4, "color": ORANGE, "mfc": face, "capsize": 3, "elinewidth": 1.2}


def _dispersion(result: Result, response: KickResponse) -> Plate:
    figure, (axes,) = new_figure(height=4.6)
    draw_dispersion(axes, result)
    title = "The spectrum"
    caption = (
        "These sites form no chain whose couplings repeat, so they have no momentum. The curve is "
        "the spectral function, as a mean over the standing waves of their graph."
    )
    if _has_momenta(response):
        title = "The dispersion"
        caption = (
            "The colour is the spectral function: how strongly the kick excites each energy at "
            "each momentum, as neutron scattering would show it."
        )
    caption += (
        f" The finite time broadens a sharp line to a Gaussian of {response.broadening:.2g} in "
        "standard deviation."
    )
    if result.continuum:
        title = "The broadened spectrum"
        caption += " The spectrum begins with a continuum, so no lines and no gap are drawn."
    elif result.transitions:
        caption += (
            " Points are the fitted lines, taken to no noise and no Trotter step. Each bar is one "
            "standard error, and is often smaller than its point."
        )
    return Plate("dispersion", title, caption, figure)


def _spreading(response: KickResponse) -> Plate:
    figure, (axes,) = new_figure(height=3.8)
    values, times = np.array(response.values), np.array(response.times)
    places, is_line = np.arange(len(response.sites), dtype=float), None not in response.wavenumbers
    places -= response.sites.index(response.site)
    # The first swing of the kicked site would leave the rest pale.
    most = max(float(np.quantile(np.abs(values).max(axis=1), 0.7)), 1e-12)
    mesh = axes.pcolormesh(
        _edges(places, places[0] - 0.5, places[-1] + 0.5),
        _edges(times, times[0] / 2, times[-1] + times[0] / 2),
        np.ma.masked_equal(values, 0),
        cmap="RdBu_r",
        vmin=-most,
        vmax=most,
        rasterized=True,
    )
    figure.colorbar(mesh, ax=axes, label="response", pad=0.02, extend="both")
    name = "sites from the kick" if is_line else "sites, in the order in which the kick arrives"
    axes.set(xlabel=name, ylabel="time (1 / unit of energy)", facecolor="#d9dce1")
    axes.locator_params(axis="x", integer=True)
    axes.grid(False)
    caption = (
        f"Site {response.site} is turned by a quarter turn either way, and every site is read "
        "later. The colour is half the difference of the two, as measured with the longer Trotter "
        "step and the least noise. Each row is one time. Grey sites are outside the light cone, "
        "and are left out of the fit."
    )
    return Plate("spreading", "How the kick spreads", caption, figure)
