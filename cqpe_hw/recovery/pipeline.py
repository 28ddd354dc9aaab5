"""`recover`: from samples to a spectrum."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from cqpe_hw.bounds import MAX_LEVELS
from cqpe_hw.errors import InputError
from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.baselines import fft_peaks, qmegs
from cqpe_hw.recovery.diagnostics import Finding, diagnose, too_few
from cqpe_hw.recovery.fading import doubts
from cqpe_hw.recovery.fading.driver import fit_fading, is_short
from cqpe_hw.recovery.fading.posterior import Posterior
from cqpe_hw.recovery.grid import Grid, find_grid
from cqpe_hw.recovery.likelihood.candidates import with_candidates
from cqpe_hw.recovery.likelihood.measured import as_measured
from cqpe_hw.recovery.likelihood.model import Model
from cqpe_hw.recovery.likelihood.search import FitSearch
from cqpe_hw.recovery.likelihood.solution import Solution
from cqpe_hw.recovery.observations import Observations, check_samples, observe
from cqpe_hw.recovery.samples import Samples
from cqpe_hw.recovery.selection import Selection
from cqpe_hw.recovery.sensing.completion import (
    MAX_AUTO_LENGTH,
    Peaks,
    complete_and_estimate,
    obstacle,
)
from cqpe_hw.recovery.sensing.ivdst import IvdstOptions
from cqpe_hw.recovery.spectrum import Spectrum
from cqpe_hw.recovery.summary import (
    blend_remarks,
    contrast,
    fitted_table,
    level_findings,
    method_table,
    remarks,
)

METHODS = ("auto", "fit", "ivdst-music", "fft", "esprit", "qmegs")
_NOTHING = Peaks(np.empty(0))


@dataclass(frozen=True, eq=False)
class _Request:
    """Checked options. The guesses are frequencies: energies less the shift."""

    method: str
    levels: int | None
    guesses: Reals
    shift: float
    length: int
    ivdst: IvdstOptions
    device_noise: bool
    twirled: bool
    verified: bool
    selection: Selection | None
    measured: Observations  # as they were before any fit revised their noise


def recover(
    samples: Samples,
    *,
    levels: int | Selection | None = None,
    center: float = 0.0,
    guesses: Iterable[float] = (),
    method: str = "auto",
    time_step: float | None = None,
    signal_length: int | None = None,
    ivdst: IvdstOptions | None = None,
    device_noise: bool = True,
) -> Spectrum:
    """Estimate energy levels, with error bars, from samples of the signal.

    Args:
        samples: The measurements. Too few give an unreliable spectrum, not an error.
        levels: How many of the strongest lines to report. None reports all that are certain.
            A spectrum's run gives the rule that chooses its lines.
        center: The total energy at the middle of the window, center +/- pi / time_step.
        guesses: Rough total energies. They are extra starts and never pull the result.
        method: One of `METHODS`. "fit" is "auto" without IVDST and MUSIC.
        time_step: The step of the times' grid. None finds it from the times.
        signal_length: The N of IVDST's signal on [-N, N]. None ends at the longest time.
        ivdst: IVDST's parameters.
        device_noise: Whether a decay, an offset or a phase error may be fitted. Pass False for
            an ideal simulator, where an apparent decay can only be unresolved levels.

    Returns:
        The lines of z(t) = sum_k w_k exp(-i E_k t), their errors, and whether to rely on them.

    Raises:
        InputError: An argument is malformed, or the method cannot run on these times.

    Example:
        >>> import numpy as np
        >>> import cqpe_hw
        >>> times, shots = np.arange(1.0, 41.0), np.full(40, 1000)
        >>> values = 0.7 * np.exp(1.1j * times) + 0.3 * np.exp(-0.4j * times)
        >>> spectrum = cqpe_hw.recover(cqpe_hw.Samples(times, values, shots, shots), levels=2)
        >>> [round(level.energy, 3) for level in spectrum.levels]
        [-1.1, 0.4]
    """
    energies = np.array(list(guesses), float)
    selection, levels = (levels, None) if isinstance(levels, Selection) else (None, levels)
    _check_options(levels, center, energies, method, time_step, signal_length, ivdst)
    samples = check_samples(samples)
    grid = find_grid(samples.times, center=center - samples.shift, step=time_step)
    grid = replace(grid, mirrored=samples.real_only)
    frequencies = energies - samples.shift
    data = observe(samples, grid)
    request = _Request(
        method=method,
        levels=levels,
        guesses=np.sort(np.where(grid.is_image(frequencies), -frequencies, frequencies)),
        shift=samples.shift,
        length=max(signal_length or 0, grid.length),
        ivdst=ivdst or IvdstOptions(),
        device_noise=device_noise,
        twirled=samples.scatter is not None and samples.scatter.twirled,
        verified=samples.scatter is not None and samples.scatter.verified,
        selection=selection,
        measured=data,
    )
    blank = Spectrum(
        method=method,
        window=(center - grid.width / 2, center + grid.width / 2),
        time_step=grid.step if grid.regular else None,
    )
    if len(data) < 4:
        finding = too_few(len(data))
        return replace(blank, problems=(finding.code, "missing"), warnings=(finding.message,))
    # The matrices are small, so threads only slow them, and would change how sums round.
    with _threads().limit(limits=1):
        spectrum = _solve(data, grid, request, blank)
    return replace(spectrum, notes=(*_grid_remarks(grid, time_step, blank), *spectrum.notes))


@cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()


def _solve(data: Observations, grid: Grid, request: _Request, blank: Spectrum) -> Spectrum:
    """Twirled data that fade have a model of their own. All others take the general search."""
    guesses, shift = request.guesses, request.shift
    twirled = request.twirled and request.device_noise and not grid.mirrored

    def fading(start: Model) -> Posterior | None:
        return fit_fading(data, grid, start, guesses, request.levels, verified=request.verified)

    found = fading(Model()) if twirled and is_short(data, grid) else None
    if found is None:
        search = FitSearch(
            data, grid, wanted=request.levels or 0, device_noise=request.device_noise
        )
        search.run(guesses)
        if twirled and search.best.model.decay and not is_short(data, grid):
            found = fading(search.best.model)
    if found is not None:
        found = request.selection.narrowed(found, shift) if request.selection else found
        findings = doubts.diagnose(found, guesses=guesses, shift=shift)
        return _conclude(found, findings, *_cross_check(found, request), request, blank)
    estimate, skipped = _cross_check(search, request)
    solution = Solution.of(search, wanted=request.levels, device_noise=request.device_noise)
    if request.selection:
        solution = request.selection.narrowed(solution, shift)
    elif request.device_noise and not request.twirled:  # twirls leave no coherent error
        solution, search = as_measured(solution, search, guesses)
    findings = diagnose(solution, search, guesses=guesses, shift=shift)
    if not request.twirled:
        solution = with_candidates(solution, search)
    if solution.fit.model.is_loose and estimate is not _NOTHING:
        need = "in phase" if solution.fit.model.free_phases else "that fade alike"
        estimate, skipped = _NOTHING, (f"MUSIC is left out, since IVDST needs lines {need}.",)
    return _conclude(solution, findings, estimate, skipped, request, blank)


def _conclude(
    solution: Solution,
    findings: list[Finding],
    estimate: Peaks,
    skipped: tuple[str, ...],
    request: _Request,
    blank: Spectrum,
) -> Spectrum:
    shift = request.shift
    if request.method in ("auto", "fit"):
        tabulate = request.selection.table if request.selection else fitted_table
        table = tabulate(solution, estimate.frequencies, shift)
    else:
        estimate = _run_alone(solution, request)
        table = method_table(solution, estimate.frequencies, shift, method=request.method)
    findings = [*findings, *level_findings(table.levels), *table.findings]
    blends = () if request.levels or request.selection else blend_remarks(table.levels)
    model = solution.fit.model
    return replace(
        blank,
        levels=table.levels,
        other_lines=table.other_lines,
        covariance=table.covariance,
        problems=tuple(dict.fromkeys(finding.code for finding in findings)),
        warnings=tuple(finding.message for finding in findings),
        notes=(*skipped, *estimate.remarks(table.levels), *remarks(solution, shift), *blends),
        contrast=contrast(solution),
        decay_rate=model.mean_decay,
        offset=model.offset,
        chi_square=solution.chi_square,
        background=solution.fit.background,
        convergence=estimate.convergence,
        imaging=estimate.imaging and (estimate.imaging[0] + shift, estimate.imaging[1]),
        exclusion=request.selection.exclusion(solution, shift) if request.selection else None,
        model=model,
    )


def _cross_check(source: FitSearch | Solution, request: _Request) -> tuple[Peaks, tuple[str, ...]]:
    """For "auto": run IVDST and MUSIC on their own, and offer their lines as one more start."""
    best = source.best if isinstance(source, FitSearch) else source.fit
    if request.method != "auto" or len(best.model) == 0:
        return _NOTHING, ()
    lines = max(len(best.model), request.levels or 0)
    reason = obstacle(source.grid, request.length, lines, request.ivdst)
    if reason is None and request.length > MAX_AUTO_LENGTH:
        reason = f"the signal is longer than {MAX_AUTO_LENGTH:,} steps"
    if reason:
        return _NOTHING, (f"The fit ran alone, without IVDST and MUSIC, because {reason}.",)
    estimate = _complete(source, request, lines)
    if (
        isinstance(source, FitSearch)
        and source.start_from(estimate.frequencies).cost < best.cost - 1
    ):
        source.settle()
    return estimate, ()


def _run_alone(solution: Solution, request: _Request) -> Peaks:
    """A method's own frequencies. The fit gives only their number, unless it is the start."""
    if len(solution.reported) == 0:
        return _NOTHING
    count = request.levels or len(solution.reported)
    if request.method == "fft":
        return Peaks(fft_peaks(solution.data, solution.grid, count))
    if request.method == "qmegs":
        return Peaks(qmegs(solution.data, solution.grid, count))
    return _complete(solution, request, count)


def _complete(source: FitSearch | Solution, request: _Request, lines: int) -> Peaks:
    fit = source.best if isinstance(source, FitSearch) else source.fit
    return complete_and_estimate(
        request.measured,
        source.grid,
        request.ivdst,
        method=request.method,
        length=request.length,
        lines=lines,
        guesses=request.guesses,
        found=fit.model,
    )


def _grid_remarks(grid: Grid, time_step: float | None, blank: Spectrum) -> Iterator[str]:
    window = f"{blank.window[0]:.6g} to {blank.window[1]:.6g}"
    if grid.mirrored:
        yield (
            "Real parts alone cannot tell a level from its mirror image, -E for E. Each pair is "
            "given once: the one nearer the centre, or above it if they are equally near."
        )
    if not grid.regular:
        yield f"The times are off any grid, so the fit searched the energies from {window}."
    elif time_step is None:
        yield (
            f"The times lie on a grid of step {grid.step:.6g}, which fixes energies only up to "
            f"multiples of {grid.width:.6g}. They are given from {window}; the centre moves that."
        )


def _check_options(
    levels: int | None,
    center: float,
    guesses: Reals,
    method: str,
    time_step: float | None,
    signal_length: int | None,
    ivdst: IvdstOptions | None,
) -> None:
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}. Use one of {', '.join(METHODS)}.")
    if levels is not None and not (
        isinstance(levels, int | np.integer) and 1 <= levels <= MAX_LEVELS
    ):
        raise InputError(
            f"levels is {levels}. Give a whole number from 1 to {MAX_LEVELS}, or leave it out."
        )
    if not np.isfinite(center) or guesses.ndim != 1 or not np.isfinite(guesses).all():
        raise InputError("The centre or a guess is not a finite number. Give total energies.")
    if time_step is not None and not 0 < time_step < np.inf:
        raise InputError(f"time_step is {time_step}. Give a positive number, or leave it out.")
    if signal_length is not None and not (
        isinstance(signal_length, int | np.integer) and signal_length >= 1
    ):
        raise InputError(
            f"signal_length is {signal_length}. Give a whole number of steps, or leave it out."
        )
    if ivdst is not None and ivdst.start == "informed" and len(guesses) == 0:
        raise InputError("The informed start needs guesses. Give some, or choose another start.")
