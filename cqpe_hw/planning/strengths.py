"""What a spectrum asks of a plan beyond its energies: strengths that are accurate too."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.classical.prior import Prior
from cqpe_hw.planning.forecast import CLEAR_RATIO, safety
from cqpe_hw.planning.plan import ExpectedSpectrum, Plan
from cqpe_hw.problems.probe import ACCURACY, ACCURATE_FROM, SLACK
from cqpe_hw.problems.problem import Problem

# The shares of a strength's tolerance that shot noise and the Trotter step may take.
NOISE_SHARE, STEP_SHARE = 0.85, 0.15
# An accurate line that the survey has missed would stand this many standard errors above zero.
UNFORESEEN = 8.0
# A line that is not planned for stays this many standard errors below `min_strength`.
BELOW = 2.5
# A weight is read from the early part of a fading signal, so it takes this many times the shots.
FADING_LOSS = 8


def needed_signal_to_noise(found: Prior) -> tuple[float, ...]:
    """For the ground line and each transition, its weight over the error that it may have."""
    if (probe := found.probe) is None:
        return ()
    ground, lines = found.wanted[0], found.wanted[1:]
    excitations, strengths = probe.transitions(found.energies, found.weights, ground)
    strengths, factors = np.abs(strengths), np.abs(probe.factor(excitations))
    allowed = NOISE_SHARE * probe.tolerance(strengths[lines]) / safety(max(len(lines), 1))
    signal_to_noise = np.maximum(strengths[lines] / allowed, CLEAR_RATIO)
    # The ground line's error is that of any weight, so it also sets how faint a line is seen.
    unforeseen = UNFORESEEN / ACCURATE_FROM * factors[found.wanted].max() / probe.min_strength
    left_out = (strengths < SLACK * probe.min_strength) & (strengths > probe.min_strength / 4)
    left_out &= probe.in_window(excitations)
    lifted = BELOW * factors[left_out] / (probe.min_strength - strengths[left_out])
    needs = (
        3 * signal_to_noise.max(initial=CLEAR_RATIO),
        *probe.scale * np.append(lifted, unforeseen),
    )
    return (float(max(needs)), *signal_to_noise.tolist())


def strength_excess(prior: Prior, changes: NDArray[np.float64]) -> float:
    """The largest of these relative changes of the strengths, over what a step is allowed."""
    assert prior.probe is not None
    energies, weights = prior.energies[prior.wanted], prior.weights[prior.wanted]
    strengths = prior.probe.transitions(energies, weights, 0)[1]
    return float(
        (np.abs(changes * strengths) / prior.probe.tolerance(strengths)).max() / STEP_SHARE
    )


def fewest_shots(expected: ExpectedSpectrum, times: int) -> int:
    """The shots of each circuit that shot noise alone asks of a fading signal's strengths."""
    if not expected.signal_to_noise:
        return 0
    signal_to_noise = np.minimum(expected.signal_to_noise, safety(expected.wanted) / ACCURACY)
    return math.ceil(
        FADING_LOSS * (signal_to_noise / expected.weights[: expected.wanted]).max() ** 2 / times
    )


def accuracy_warnings(problem: Problem, plan: Plan) -> Iterator[str]:
    """What no number of shots can cure, said before any is bought."""
    probe, expected = problem.probe, plan.expected
    if probe is None or expected.wanted == 1:
        return
    energies, weights = (
        np.array(one[: expected.wanted]) for one in (expected.energies, expected.weights)
    )
    excitations, strengths = (one[1:] for one in probe.transitions(energies, weights, 0))
    stray = probe.stray_weight(problem.qubits) / max(1 - probe.scrambled, 1e-9)
    causes = {
        "gate errors": np.abs(strengths) * stray * np.hypot(1 / weights[1:], 1 / weights[0]),
        "the trial state": probe.trial_sigma(excitations, strengths, probe.error.weight),
    }
    for cause, sigmas in causes.items():
        if (sigmas > probe.tolerance(strengths)).any():
            share = float((sigmas / np.abs(strengths))[np.abs(strengths).argmax()])
            size = f"about {share:.0%}" if share < 1 else "more than its size"
            yield (
                f"{cause} will leave strengths less accurate than {ACCURACY:.0%} however many "
                f"shots are taken: the strongest is uncertain by {size}"
            )
