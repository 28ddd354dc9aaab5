"""Is the promised precision kept, and does the dry run foretell the errors?

Whole runs on `local`, Trotter error included, against PySCF. Pass "adaptive" for that strategy.
"""

import numpy as np

import cqpe_hw
from benchmarks.common import arguments, errors, mean_of, runs, table_header, table_row
from benchmarks.molecules import CASES, campaign, reference_levels


def measure(name, strategy, seeds):
    given, precision = {"plan.strategy": strategy}, CASES[name][2]
    results = runs(campaign(name), seeds, given)
    wrong = errors(results, reference_levels(name))
    within = np.abs(wrong).max(axis=1) <= precision
    foretold = np.array(
        [
            cqpe_hw.estimate(campaign(name), overrides=given | {"seed": s}).forecast.sigma
            for s in seeds
        ]
    )
    whole = np.isfinite(wrong).all(axis=1)
    ratio = np.sqrt((foretold**2).mean(axis=0)) / wrong[whole].std(axis=0, ddof=1)
    table_row(
        name,
        f"{precision:g}",
        wrong.shape[1],
        f"{within.sum()} of {len(seeds)}",
        sum(result.reliable for result in results),
        f"{ratio.min():.2f} to {ratio.max():.2f}",
        f"{mean_of(results, 't_max'):.0f}",
        f"{mean_of(results, 't_runtime'):.2g}",
        f"{np.mean([len(result.status.rounds) for result in results]):.1f}",
    )


if __name__ == "__main__":
    options = arguments(__doc__, seeds=100)
    table_header(
        *("case", "precision", "levels", "all within", "reliable", "forecast sigma / scatter"),
        *("T_max", "T_runtime", "rounds"),
    )
    for case in [name for name in options.only if name in CASES] or CASES:
        measure(case, "adaptive" if "adaptive" in options.only else "fixed", options.seeds)
