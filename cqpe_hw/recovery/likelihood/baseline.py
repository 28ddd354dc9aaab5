"""A constant under the signal, as a fringe from another experiment has.

In a Hadamard test a constant that is in phase, and fades with the rest, is a level at the energy
shift. Real parts alone cannot show either, and there a constant is taken for a baseline.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cqpe_hw.recovery.likelihood.fit import fit_model
from cqpe_hw.recovery.likelihood.loose import dephased, is_faint
from cqpe_hw.recovery.likelihood.model import Model
from cqpe_hw.recovery.likelihood.solution import Solution


def has_baseline(solution: Solution) -> bool:
    terms = solution.fit.model.terms
    return "imbalance" in terms or (solution.grid.mirrored and "offset" in terms)


def suspected_baseline(solution: Solution) -> Model | None:
    """The model of a baseline alone, if an offset or a line of under half a cycle may be one.

    With both parts, that line must be out of phase or outlast the others. Values without shots are
    no counts of a Hadamard test, so a line beside their offset may be the difference of the parts.
    """
    model, slow = solution.fit.model, _slow(solution)
    if not (slow.any() or "offset" in model.terms):
        return None
    if solution.grid.mirrored:
        return None if is_faint(solution) else Model(terms=("offset",))
    is_no_level = (
        (model.decay_range and slow.any())
        or (model.free_phases and dephased(solution)[slow].any())
        or ("offset" in model.terms and not solution.data.known_noise)
    )
    return Model(terms=("imbalance", "offset")) if is_no_level else None


def on_baseline(solution: Solution, baseline: Model) -> Solution:
    """The same solution, with that baseline in place of its lines of under half a cycle."""
    model, slow = solution.fit.model, _slow(solution)
    size = model.baseline + model.weights[slow] @ np.exp(-1j * model.line_skews[0, slow])
    imbalance = (size.real - size.imag) / 2 if "imbalance" in baseline.terms else 0.0
    start = replace(
        model.without_lines(slow),
        terms=tuple(sorted({*model.terms, *baseline.terms})),
        offset=size.real - imbalance,
        imbalance=imbalance,
    )
    fit = fit_model(start, solution.data, solution.grid, steps=60, tolerance=1e-9)
    return solution.refitted(fit)


def without_bias(solution: Solution) -> Solution:
    """In a faint real part, a line of under half a cycle cannot be told from the device's bias."""
    data, grid, slow = solution.data, solution.grid, _slow(solution)
    if not (grid.mirrored and slow.any() and is_faint(solution)):
        return solution
    start = solution.fit.model.without_lines(slow).with_term("offset").with_term("drift")
    return solution.refitted(fit_model(start, data, grid, steps=60, tolerance=1e-9))


def _slow(solution: Solution) -> np.ndarray:
    return solution.distances(np.zeros(1))[:, 0] * solution.data.duration < np.pi
