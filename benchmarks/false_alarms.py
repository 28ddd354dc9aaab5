"""How often is a good result marked unreliable?

A result is good if every level is within its precision, or for the ladder within three sigma.
"""

import numpy as np

from benchmarks.common import CAMPAIGNS, arguments, runs, table_header, table_row
from benchmarks.molecules import campaign, reference_levels
from benchmarks.recovery_trust import deviations, scenarios
from benchmarks.spectra import DEFAULT_FOLDER
from cqpe_hw import recover


def is_within(result, truth):
    found = [level.energy for level in result.levels]
    return len(found) == len(truth) and np.abs(np.subtract(found, truth)).max() <= 1e-3


def h8(seeds):
    truth = reference_levels("H8")
    return [(is_within(one, truth), one) for one in runs(campaign("H8"), seeds)]


def hubbard(seeds):
    results = runs(CAMPAIGNS / "hubbard.toml", seeds, {"circuit.extrapolate": True})
    return [(is_within(one, [level.exact for level in one.levels]), one) for one in results]


def ladder(seeds):
    for seed in seeds:
        trial = scenarios(DEFAULT_FOLDER)["ladder-h8"](np.random.default_rng(seed))
        found = recover(trial.samples, method="fit", **trial.options)
        yield len(found.levels) == 4 and deviations(trial, found).max() < 3, found


if __name__ == "__main__":
    options = arguments(__doc__, seeds=100)
    table_header("Case", "Runs", "Good", "Good, but unreliable", "Not good, but reliable")
    for case in (hubbard, ladder, h8):
        if case.__name__ in options.only or not options.only:
            good, reliable = np.array([(g, one.reliable) for g, one in case(options.seeds)]).T
            counts = (good, good & ~reliable, ~good & reliable)
            table_row(case.__name__, len(good), *(one.sum() for one in counts))
