"""The adaptive strategy on LiH beside the fixed rule: cost at 1 mHa, and the slope of the error."""

import numpy as np

import cqpe_hw
from benchmarks.common import CAMPAIGNS, arguments, errors, mean_of, runs, table_header, table_row
from benchmarks.molecules import reference_levels

LIH, ADAPTIVE = CAMPAIGNS / "lih.toml", {"plan.strategy": "adaptive"}
# The fixed rule's two rows of T_max 1000 reach the adaptive run's T_max: with the shots that the
# rule gives, and with as few as make the runtime the same.
SETTINGS = {
    "adaptive, max_time 1000": ADAPTIVE | {"plan.max_time": 1000.0},
    "fixed, planner's choice": {},
    "adaptive, max_time 500": ADAPTIVE | {"plan.max_time": 500.0},
    "fixed, T_max 1000": {"plan.time_step": 4.0, "plan.signal_length": 250, "plan.sparsity": 4},
    "fixed, T_max 1000, 18 shots": {
        "plan.time_step": 4.0,
        "plan.signal_length": 250,
        "plan.sparsity": 4,
        "plan.shots": 18,
    },
    "adaptive": ADAPTIVE,
}


def costs(seeds, truth):
    table_header("strategy", "all four within 1 mHa", "mean T_max", "mean T_runtime", "rounds")
    for name, given in SETTINGS.items():
        results = runs(LIH, seeds, given)
        within = (np.abs(errors(results, truth)).max(axis=1) <= 1e-3).sum()
        rounds = np.mean([len(result.status.rounds) for result in results])
        figures = (f"{mean_of(results, 't_max'):.0f}", f"{mean_of(results, 't_runtime'):.3g}")
        table_row(name, f"{within} of {len(seeds)}", *figures, f"{rounds:.1f}")
        if given is next(iter(SETTINGS.values())):
            low, high = cqpe_hw.estimate(LIH, overrides=given).adaptive_range["t_runtime"]
            inside = sum(low <= result.resources.t_runtime <= high for result in results)
    print(
        f"\nThe estimate's range, {low:.2g} to {high:.2g}, held {inside} runs of the first row.\n"
    )


def slopes(seeds, truth):
    """With exact evolution, so that no Trotter bias is in the way."""
    table_header("strategy", "precision", "mean T_runtime", "mean error", "rounds")
    fitted = {}
    for strategy in ("adaptive", "fixed"):
        points = []
        for precision in np.geomspace(1e-3, 1e-5, 5):
            given = {"plan.strategy": strategy, "plan.precision": float(precision)}
            results = runs(LIH, seeds, given | {"provider.options.exact_evolution": True})
            points.append((mean_of(results, "t_runtime"), np.abs(errors(results, truth)).mean()))
            rounds = np.mean([len(result.status.rounds) for result in results])
            table_row(strategy, *(f"{x:.2g}" for x in (precision, *points[-1])), f"{rounds:.1f}")
        (slope, _), covariance = np.polyfit(*np.log(points).T, 1, cov=True)
        fitted[strategy] = f"{slope:.3f} +- {covariance[0, 0] ** 0.5:.3f}"
    print(f"\nSlopes: {fitted}")


if __name__ == "__main__":
    options, levels = arguments(__doc__, seeds=100), reference_levels("LiH")
    if "slopes" not in options.only:
        costs(options.seeds, levels)
    if "costs" not in options.only:
        slopes(options.seeds[: max(len(options.seeds) * 3 // 10, 1)], levels)
