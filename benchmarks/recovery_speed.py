"""Structured IVDST against the dense oracle, and how the whole recovery grows with N.

Run `python -m benchmarks.recovery_speed` from the checkout. Times are CPU times on one thread.
"""

from __future__ import annotations

import argparse
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.dense_ivdst import complete_dense
from benchmarks.recovery_accuracy import Case
from benchmarks.spectra import DEFAULT_FOLDER, Lines, reference
from cqpe_hw.planning.times.rule import paper_rule
from cqpe_hw.recovery import IvdstOptions, recover
from cqpe_hw.recovery.sensing.ivdst import Known, complete

STEP, CENTER = 0.125, -7.0


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def iteration_times(lines: Lines, length: int) -> tuple[float, float]:
    """Seconds for an iteration on 2 x length + 1 points, set-up included: structured, dense."""
    rng = np.random.default_rng(0)
    mask = np.zeros(length + 1, complex)
    mask[rng.choice(length + 1, paper_rule(4, length)[0], replace=False)] = 1 + 1j
    known = Known(mask.real * lines.signal(STEP * np.arange(length + 1), CENTER), mask)
    arguments = known, known.values, IvdstOptions(tolerance=0)
    structured = seconds(partial(complete, *arguments, rank=8, iterations=500)) / 500
    return structured, seconds(partial(complete_dense, *arguments, iterations=5)) / 5


def recovery_time(lines: Lines, length: int, seeds: int) -> float:
    """The median seconds of the default recovery."""
    case = Case(STEP, length, 4, CENTER)
    drawn = (case.samples(lines, np.random.default_rng(seed)) for seed in range(seeds))
    return float(np.median([seconds(partial(recover, s, levels=4, center=CENTER)) for s in drawn]))


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=7)
    parser.add_argument("--spectra", type=Path, default=DEFAULT_FOLDER)
    args = parser.parse_args()
    lines = reference("lih", args.spectra)
    base = None
    for length in (2000, 20_000, 100_000):
        taken = recovery_time(lines, length, args.seeds)
        base = base or taken
        print(
            f"recover, N = {length:,}: {taken:.2f} s ({taken / base:.1f} times the first), "
            f"process peak {peak_megabytes():.0f} MB"
        )
    with threadpool_limits(1):
        structured, dense = iteration_times(lines, 500)
    print(
        f"IVDST iteration at 1,001 points: structured {1e3 * structured:.2f} ms (rank 8), "
        f"dense {1e3 * dense:.0f} ms, ratio {dense / structured:.0f}"
    )


if __name__ == "__main__":
    main()
