"""Lines that the device may have made, and levels that may pass for its errors."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cqpe_hw.recovery.diagnostics.finding import THRESHOLDS, Finding
from cqpe_hw.recovery.likelihood.baseline import has_baseline
from cqpe_hw.recovery.likelihood.fit import fit_model
from cqpe_hw.recovery.likelihood.loose import dephased, is_faint, noise_nearby
from cqpe_hw.recovery.likelihood.solution import Solution
from cqpe_hw.recovery.likelihood.uncertainty import invert
from cqpe_hw.wording import figure


def out_of_phase(solution: Solution, shift: float) -> Iterator[Finding]:
    """A true line starts with phase zero. An offset seen from another frame does not."""
    fit, data = solution.fit, solution.data
    if len(solution.reported) == 0 or (solution.noisy and is_faint(solution)):
        return
    if fit.model.free_phases:
        yield from (_dephased_line(solution, line, shift) for line in _odd_one_out(solution))
        return
    # The lines' skews are left out, so that what their prior cannot cover still shows.
    rows = fit.model.linearise(data)[1][: fit.model.parameters]
    weighted = rows / fit.variances
    inverse = invert(weighted @ rows.T)
    for line in solution.reported:
        phase = rows[line] / data.times
        phase = phase - (inverse @ (weighted @ phase)) @ rows
        scaled = phase / fit.variances
        if (scaled @ fit.residuals) ** 2 > THRESHOLDS.out_of_phase**2 * (scaled @ phase + 1e-9):
            yield _dephased_line(solution, line, shift)


def _odd_one_out(solution: Solution) -> list[int]:
    """A level with the phase of a biased ancilla, 1 + i, among lines that are all in phase."""
    lines, own_phases = (
        np.flatnonzero(dephased(solution)).tolist(),
        solution.fit.model.line_skews[0],
    )
    if len(lines) > 1 or len(own_phases) == 1 or solution.grid.mirrored:
        return []
    return [
        line for line in lines if line in solution.reported and np.sin(2 * own_phases[line]) < -0.5
    ]


def _dephased_line(solution: Solution, line: int, shift: float) -> Finding:
    return Finding(
        "artefact",
        f"The line at {figure(solution.frequencies[line] + shift)} does not start in phase, as "
        "a level must. It may be a device offset, a coherent error or several lines. "
        "Calibrate the readout, check the time origin, or use longer times.",
    )


def in_drift(solution: Solution, shift: float) -> Iterator[Finding]:
    """A line must stand out from the noise around it, and a faint one must outpace a drift."""
    if not solution.noisy:
        return
    excess, strengths = noise_nearby(solution), solution.fit.strengths
    cycles = solution.distances(np.zeros(1))[:, 0] * solution.data.duration / (2 * np.pi)
    slow = is_faint(solution) & (cycles < THRESHOLDS.min_cycles)
    for line in solution.reported:
        if slow[line] or (
            excess[line] > 1 and strengths[line] < THRESHOLDS.clear * np.sqrt(excess[line])
        ):
            yield Finding(
                "artefact",
                f"The line at {figure(solution.frequencies[line] + shift)} may be a drift of the "
                "device: it is slow, or lies where the noise is strongest. Measure the times in "
                "random order, or repeat with another energy shift.",
            )


def at_shift(solution: Solution, shift: float) -> Iterator[Finding]:
    """On a device that shows its noise, a constant signal is more likely a bias than a level."""
    model, data = solution.fit.model, solution.data
    total, sigma = solution.total_weight
    one_part = len(np.unique(data.phases)) == 1
    if not (solution.device_noise and (model.terms or one_part or total < 1 - 3 * sigma)):
        return
    bias = abs(model.offset) + abs(model.drift) * data.duration
    for line in solution.reported:
        distance = solution.distances(np.zeros(1))[line, 0]
        minor = one_part or model.weights[line] < total / 3
        constant = minor and distance < 3 * solution.sigmas[line]
        swamped = distance * data.duration < np.pi and model.weights[line] < 2 * bias
        if constant or swamped:
            yield Finding(
                "artefact",
                f"The line at {figure(solution.frequencies[line] + shift)} is constant in the "
                "frame of the circuits, like the bias of a noisy ancilla. Calibrate the readout, "
                "or repeat with another energy shift: a true level stays where it is.",
            )


def behind_offset(solution: Solution, shift: float) -> Iterator[Finding]:
    """An offset costs less than a line, so it can win against a true level near the shift."""
    model, data = solution.fit.model, solution.data
    bias = abs(model.offset) + abs(model.drift) * data.duration
    if solution.noisy and is_faint(solution):  # any device has a bias as large as such lines
        return
    full = len(solution.reported) == solution.wanted
    if bias == 0 or (full and bias < 0.5 * solution.weights[solution.reported].min()):
        return
    clean = model.without_term("offset").without_term("drift").without_term("imbalance")
    # Any baseline is also a level at the shift, so there a level must fit better to cast doubt.
    is_expected = has_baseline(solution) and len(solution.reported) >= (solution.wanted or 1)
    margin = -THRESHOLDS.split_gain if is_expected else THRESHOLDS.split_gain / 2
    for frequency in np.array([-3.0, -1.0, 1.0, 3.0]) / data.duration:
        level = fit_model(clean.with_lines(frequency, bias), data, solution.grid)
        if level.misfit < solution.fit.misfit + margin:
            yield Finding(
                "artefact",
                f"What was fitted as an offset of the device may be a level near {figure(shift)}. "
                "Calibrate the readout, or repeat with an energy shift further from the levels.",
            )
            return
