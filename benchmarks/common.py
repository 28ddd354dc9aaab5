"""What the campaign benchmarks share."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import cqpe_hw

ROOT = Path(__file__).resolve().parents[1]
CAMPAIGNS = ROOT / "campaigns"


def arguments(description, *, seeds):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seeds", type=int, default=seeds)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("only", nargs="*", help="run only the cases of these names")
    options = parser.parse_args()
    options.seeds = range(options.first_seed, options.first_seed + options.seeds)
    return options


def run_tables(options, cases, tables):
    """The named `tables`, and `cases` for any other name. With no name, all of them."""
    with tempfile.TemporaryDirectory() as folder:
        if not options.only or set(options.only) - set(tables):
            cases(options, folder)
        for name, table in tables.items():
            if not options.only or name in options.only:
                table(options, folder)


def runs(campaign, seeds, overrides=None):
    """A whole run for each seed, in a folder that is thrown away."""
    results = []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            given = {**(overrides or {}), "seed": seed}
            results.append(cqpe_hw.run(campaign, out=folder, overrides=given))
    return results


def errors(results, truth):
    """Energy less truth, by run and level. A run that lacks a level is infinitely wrong."""
    return np.array(
        [
            [level.energy for level in result.levels] - np.asarray(truth)
            if len(result.levels) == len(truth)
            else np.full(len(truth), np.inf)
            for result in results
        ]
    )


def mean_of(results, name):
    return float(np.mean([getattr(result.resources, name) for result in results]))


def table_row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def table_header(*names):
    table_row(*names)
    print("|---" * len(names) + "|")
