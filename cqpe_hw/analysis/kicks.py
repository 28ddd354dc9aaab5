"""From a stored kick to a result."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from cqpe_hw.analysis.labels import untwirled
from cqpe_hw.analysis.measure.doubts import moves
from cqpe_hw.analysis.measure.kick.dispersion import Dispersion, measure_kick
from cqpe_hw.analysis.result import KickResponse, Result
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.recovery import Spectrum
from cqpe_hw.resources.tally import Resources
from cqpe_hw.store.status import RunStatus
from cqpe_hw.store.stored import StoredRun

ENERGIES = 121


def kick_result(
    run: StoredRun,
    kick: Kick,
    status: RunStatus,
    resources: Resources | None,
    shortfall: str | None,
    options: Mapping[str, Any],
) -> Result:
    if given := [key for key, value in options.items() if (key, value) != ("method", "auto")]:
        raise InputError(
            f"--{given[0]} is for Hadamard tests, and this run is a kick; leave it out"
        )
    found, top = measure_kick(run, kick), np.pi / run.plan.time_step
    gap, doubts = found.gap, [*found.doubts, *run.problem.catalogue.doubts]
    unfinished = "the run is not finished, so the precision asked for may not be reached yet"
    warnings = [
        *doubts,
        *[unfinished] * (status.state != "done"),
        *untwirled(run.plan.design, noisy=run.where.noisy),
        *moves(run),
        *filter(None, [shortfall]),
        *status.incidents,
        *run.plan.warnings,
        *run.problem.cautions,
    ]
    chi_square = found.lowest.fit.chi_square if found.lowest else 0.0
    return Result(
        levels=(),
        reliable=gap is not None and not doubts,
        warnings=tuple(dict.fromkeys(warnings)),
        notes=(*run.problem.catalogue.notes, *_notes(found, kick)),
        unit=run.problem.unit,
        description=run.problem.description,
        spectrum=Spectrum(
            method="fit",
            window=(0.0, top),
            chi_square=chi_square,
            problems=("missing",) * bool(doubts),
        ),
        status=status,
        resources=resources,
        operator="kick",
        transitions=found.transitions,
        gap=gap.energy if gap else None,
        gap_sigma=gap.sigma if gap else None,
        continuum=found.is_continuum,
        response=_response(found, kick) if found.fits else None,
    )


def _notes(found: Dispersion, kick: Kick) -> Iterator[str]:
    if gap := found.gap:
        moved = f"the longer Trotter step moved the gap by {gap.step_shift:+.2g}"
        moved += f", and noise by {gap.fit.noise_shift:+.2g}" * bool(gap.fit.series.noises.any())
        yield f"{moved}. That is extrapolated away, and the error bar holds what is left of it"
        yield (
            f"the gap is the lowest line that a {kick.axis} kick in the middle excites; a level of "
            "another symmetry, or one at an edge, may lie lower"
        )
    if kick.state_error is None:
        yield "the state is yours, and its distance from the ground level is not in the error bars"


def _response(found: Dispersion, kick: Kick) -> KickResponse:
    """The longest step at the least noise, as it was measured."""
    step, scale = max((one.step, -one.scale) for one in found.samples)
    samples = [one for one in found.samples if (one.step, one.scale) == (step, -scale)]
    sites = kick.line or tuple(np.argsort(kick.arrivals, kind="stable").tolist())
    duration = found.fits[0][1].series.duration
    top = max((peak.energy for peak in found.lines), default=0.0) + 6 / duration
    energies = np.linspace(0, max(top, 0.6 * np.pi / step), ENERGIES)
    return KickResponse(
        site=kick.site,
        sites=sites,
        times=tuple(one.time for one in samples),
        values=tuple(tuple(one.mean[list(sites)].round(5).tolist()) for one in samples),
        wavenumbers=tuple(mode.wavenumber for mode, _ in found.fits),
        momenta=tuple(mode.momentum for mode, _ in found.fits),
        energies=tuple(energies.round(6).tolist()),
        spectral_function=tuple(
            tuple(fit.broadened(energies).round(5).tolist()) for _, fit in found.fits
        ),
        broadening=2 / duration,
    )
