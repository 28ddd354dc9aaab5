"""What `export` writes of a kick: the response of each site, and what its circuits mean."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from cqpe_hw.analysis.measure.kick.response import kick_samples, series_of
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.store.stored import StoredRun

HEADER = "time,trotter_step,noise_scale,site,response,sigma,shots"


def format_response(run: StoredRun, kick: Kick) -> str:
    """The CSV of G_j within the light cone. Each sigma is pooled over its site, as in the fit."""
    samples, rows = kick_samples(run, kick), []
    for site, factors in enumerate(np.eye(kick.sites)):
        if not (own := [sample for sample in samples if sample.is_read[site]]):
            continue
        series = series_of(own, factors, run.plan)
        figures = zip(own, series.values.tolist(), np.sqrt(series.variances).tolist(), strict=True)
        rows += [
            (one.time, one.step, one.scale, site, value, sigma, round(one.shots.sum()))
            for one, value, sigma in figures
        ]
    return "\n".join([HEADER, *(",".join(map(repr, row)) for row in sorted(rows)), ""])


def holds_response(path: Path) -> bool:
    if not (path.is_file() and os.access(path, os.R_OK)):  # a pipe can be read only once
        return False
    with path.open("rb") as file:
        return file.read(len(HEADER)) == HEADER.encode()


def kick_reading(kick: Kick, measured: Sequence[int]) -> dict[str, Any]:
    """The fields of a manifest that say how to read the circuits. Qubit j is site j."""
    return {
        "kick": {"axis": kick.axis, "site": kick.site},
        "sites": [{"bit": measured.index(site), "qubit": site} for site in range(kick.sites)],
    }
