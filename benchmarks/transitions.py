"""Are a spectrum's lines within the precision, and their strengths within 10%, of full CI?

Each name is a case, or a case with a variant, as in `LiH:adaptive`.
"""

import tempfile
from dataclasses import dataclass

import numpy as np

import cqpe_hw
from benchmarks.common import arguments, mean_of, runs, table_header, table_row
from benchmarks.transition_cases import CASES, campaign, exact_lines

VARIANTS = {
    "": {},
    "adaptive": {"plan.strategy": "adaptive"},
    "HF": {"state.method": "hf"},
    "CISD": {"state.method": "cisd"},
    "8": {"state.max_determinants": 8},
}
# Lines count from this oscillator strength, or from this share of another operator's total.
BRIGHT, BRIGHT_SHARE = 0.05, 0.025


@dataclass(frozen=True)
class Score:
    """Of one run. The misses are those of the bright lines, and the pulls of all that it gives."""

    energy_misses: np.ndarray
    strength_misses: np.ndarray
    energy_pulls: np.ndarray
    strength_pulls: np.ndarray
    ground_miss: float


def score(result, truth, up_to):
    ground, excitations, strengths = truth
    least = BRIGHT if result.operator == "dipole" else BRIGHT_SHARE * strengths.sum()
    bright = (strengths > least) & (excitations <= (np.inf if up_to is None else up_to))
    if not result.transitions:
        lost = np.full(bright.sum(), np.inf)
        return Score(lost, lost, np.zeros(0), np.zeros(0), np.inf)
    found = np.array(
        [
            (t.excitation, t.excitation_sigma, t.strength, t.strength_sigma)
            for t in result.transitions
        ]
    ).T
    gaps = np.abs(excitations[:, None] - found[0])
    ours, theirs = gaps[bright].argmin(axis=1), gaps.argmin(axis=0)
    biases = np.array([level.trotter_bias for level in result.levels])
    return Score(
        np.abs(found[0, ours] - excitations[bright]),
        np.abs(found[2, ours] / strengths[bright] - 1),
        (found[0] - (biases[1:] - biases[0]) - excitations[theirs]) / found[1],
        (found[2] - strengths[theirs]) / found[3],
        abs(result.levels[0].energy - ground),
    )


def measure(name, seeds):
    case, _, variant = name.partition(":")
    with tempfile.TemporaryDirectory() as folder:
        given = cqpe_hw.load_campaign(campaign(CASES[case], folder), overrides=VARIANTS[variant])
        results = runs(given, seeds)
    precision = given.plan.precision
    scores = [score(result, exact_lines(case), given.spectrum.up_to) for result in results]
    energies = np.array([max(*one.energy_misses, one.ground_miss) for one in scores]) / precision
    strengths = np.array([one.strength_misses.max() for one in scores])
    pulls = [
        np.concatenate([getattr(one, kind) for one in scores])
        for kind in ("energy_pulls", "strength_pulls")
    ]
    table_row(
        name,
        len(scores[0].energy_misses),
        f"{((energies <= 1) & (strengths <= 0.1)).sum()} of {len(seeds)}",
        sum(result.reliable for result in results),
        f"{energies.max():.2f}",
        f"{strengths.max():.1%}",
        *(f"{np.mean(np.abs(one) <= 2):.0%}" for one in pulls),
        f"{mean_of(results, 'total_shots'):.1e}",
        f"{mean_of(results, 't_max'):,.0f}",
    )


if __name__ == "__main__":
    options = arguments(__doc__, seeds=10)
    table_header(
        *("Case", "Bright lines", "All within", "Reliable", "Worst energy / precision"),
        *("Worst strength", "Energies in 2 sigma", "Strengths in 2 sigma", "Shots", "T_max"),
    )
    for name in options.only or CASES:
        measure(name, options.seeds)
