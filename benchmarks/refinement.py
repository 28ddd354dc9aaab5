"""What does it cost to refine LiH from 4 to 1 mHa, beside asking for 1 mHa at once?"""

import tempfile

import numpy as np

import cqpe_hw
from benchmarks.common import CAMPAIGNS, arguments, errors, mean_of, runs, table_header, table_row
from benchmarks.molecules import reference_levels

LIH = CAMPAIGNS / "lih.toml"


def refined(seed, given):
    with tempfile.TemporaryDirectory() as folder:
        cqpe_hw.run(LIH, out=folder, overrides=given | {"seed": seed, "plan.precision": 4e-3})
        return cqpe_hw.resume(folder, overrides={"plan.precision": 1e-3})


if __name__ == "__main__":
    seeds = arguments(__doc__, seeds=20).seeds
    table_header("Strategy", "All within 1 mHa", "Reliable", "T_runtime", "At once", "Ratio")
    for strategy in ("fixed", "adaptive"):
        given = {"plan.strategy": strategy}
        results = [refined(seed, given) for seed in seeds]
        within = np.abs(errors(results, reference_levels("LiH"))).max(axis=1) <= 1e-3
        whole, direct = (mean_of(one, "t_runtime") for one in (results, runs(LIH, seeds, given)))
        table_row(
            strategy,
            f"{within.sum()} of {len(seeds)}",
            sum(result.reliable for result in results),
            f"{whole:.2g}",
            f"{direct:.2g}",
            f"{whole / direct:.2f}",
        )
