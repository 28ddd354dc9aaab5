"""The report's section on the device: its qubits, their calibration, the jobs, and drift."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.collections import LineCollection
from numpy.typing import NDArray
from scipy.sparse.csgraph import shortest_path

from cqpe_hw.analysis.measure.drift import Figure, Stretch, drift
from cqpe_hw.api.record import Record
from cqpe_hw.devices.chip import BROKEN, Chip
from cqpe_hw.recovery import Spectrum
from cqpe_hw.report.markup import picture, section, tag
from cqpe_hw.report.style import BLUE, GREEN, GREY, ORANGE, Plate, new_figure
from cqpe_hw.report.table import Table, dollars, with_error
from cqpe_hw.store import Store
from cqpe_hw.store.sent import SentJob, iso_date

# A chip whose qubits have more couplers than this on average is no lattice, and is drawn as a ring.
MOST_DRAWN_DEGREE = 8
RELAXATIONS = 60
MOST_JOBS = 60


@dataclass(frozen=True)
class Stay:
    """Jobs in a row that had the same qubits under the same calibration."""

    chip: Chip
    labels: tuple[int, ...]
    first: SentJob


@dataclass(frozen=True, eq=False)
class DeviceSection:
    plates: Sequence[Plate] = ()
    html: Sequence[str] = ()

    @classmethod
    def read(cls, store: Store, fit: Spectrum) -> DeviceSection:
        """It is empty for a noiseless simulator, and before anything is sent."""
        record = Record.read(store)
        if not record.jobs or not (store.where.noisy or store.limits):
            return cls()
        experiment, stays = record.experiment, _stays(record)
        stretches = drift(record.book, record.jobs, experiment, store.plan, fit)
        chip = [_chip_plate(stays)] if stays else []
        is_shown = sum(bool(one.signal or any(one.misreads)) for one in stretches) > 1
        drifts = [_drift_plate(stretches)] if is_shown else []
        html = [tag("h2", f"The device: {store.where.device}")]
        html += [tag("p", f"Note: {text}.", "remark") for text in record.warnings()]
        html += [line for plate in chip for line in picture(plate)]
        html += [line for stay in stays for line in section(_calibration_table(stay))]
        html += section(_jobs_table(record, is_priced=not store.unpriced))
        for plate in drifts:
            html += [*picture(plate), *section(_drift_table(stretches))]
        return cls([*chip, *drifts], html)


def _stays(record: Record) -> list[Stay]:
    chips, stays = record.book.calibrations(), dict[tuple, Stay]()
    for sent in record.jobs:
        if (one := sent.submission) and one.calibration is not None:
            stay = Stay(chips[one.calibration], tuple(one.labels), sent)
            stays.setdefault((one.calibration, stay.labels), stay)
    return list(stays.values())


def _calibration_table(stay: Stay) -> Table:
    def stated(value: float, scale: float = 1.0) -> str:
        return f"{scale * value:.3g}" if 0 < value < math.inf else "-"

    rows = []
    for label in stay.labels:
        qubit = stay.chip.qubits[label]
        gates = {
            pair[pair[0] == label]: gate.error
            for pair, gate in stay.chip.couplers.items()
            if label in pair and set(pair) <= set(stay.labels)
        }
        couplers = ", ".join(f"{other}: {stated(gates[other])}" for other in sorted(gates))
        if len(gates) > MOST_DRAWN_DEGREE:
            couplers = f"{len(gates)} qubits, median {stated(float(np.median([*gates.values()])))}"
        errors = map(stated, (qubit.gate.error, qubit.readout.error))
        rows.append((str(label), stated(qubit.t1, 1e6), stated(qubit.t2, 1e6), *errors, couplers))
    return Table(
        f"Calibration from job {stay.first.number} on, sent {iso_date(stay.first.submitted)}",
        ("qubit", "T1 (µs)", "T2 (µs)", "gate error", "misread", "two-qubit error with"),
        rows,
        ["These are the stated figures for which the circuits were compiled, in their order."],
    )


def _jobs_table(record: Record, *, is_priced: bool) -> Table:
    shots = record.book.shots()
    rows = [
        (
            str(one.number),
            one.handle,
            one.state,
            iso_date(one.submitted) or "-",
            iso_date(one.ended) or "-",
            f"{len(one.job.tasks):,}",
            f"{shots.get(one.handle, 0):,}",
            dollars(one.cost_usd if is_priced else None),
        )
        for one in record.jobs
    ]
    remarks = ["Dates are in UTC. That of the end is the service's, where it states one."]
    remarks += [
        f"Job {one.number}: {one.message}" for one in record.jobs[:MOST_JOBS] if one.message
    ]
    if len(rows) > MOST_JOBS:
        remarks.append(f"cqpe-hw export --counts lists these and {len(rows) - MOST_JOBS:,} more.")
    header = ("job", "id", "state", "sent", "ended", "circuits", "shots", "cost")
    return Table("Jobs", header, rows[:MOST_JOBS], remarks)


def _drift_table(stretches: Sequence[Stretch]) -> Table:
    def shown(figure: Figure | None) -> str:
        return with_error(*figure) if figure else "-"

    rows = [
        (
            str(number),
            " to ".join(dict.fromkeys(str(job.number) for job in one.jobs)),
            f"{one.shots:,}",
            *map(shown, (one.signal, *one.misreads)),
        )
        for number, one in enumerate(stretches, 1)
    ]
    header = ("stretch", "jobs", "shots", "signal", "1 read for 0", "0 read for 1")
    remark = "To see the result without a bad stretch, give its jobs to cqpe-hw analyze --skip-job."
    return Table("Drift in numbers", header, rows, [remark])


def _drift_plate(stretches: Sequence[Stretch]) -> Plate:
    figure, (upper, lower) = new_figure(rows=2, height=3.8)
    curves = (
        (upper, [one.signal for one in stretches], BLUE, "signal"),
        (lower, [one.misreads[0] for one in stretches], GREEN, "1 read for 0"),
        (lower, [one.misreads[1] for one in stretches], ORANGE, "0 read for 1"),
    )
    for (axes, figures, colour, name), aside in zip(curves, (0, -0.07, 0.07), strict=True):
        rows = [(number + aside, *one) for number, one in enumerate(figures, 1) if one]
        axes.errorbar(*np.array(rows).reshape(-1, 3).T, fmt="o", color=colour, label=name)
    upper.axhline(1, color=GREY, linewidth=0.8)
    upper.set_ylabel("signal / its mean")
    lower.set(ylabel="misreads", xlabel="stretch of the run", xticks=range(1, len(stretches) + 1))
    lower.set_ylim(bottom=0)
    lower.legend(frameon=False, ncols=2, loc="lower center", bbox_to_anchor=(0.5, 0.97))
    caption = (
        "The circuits in the order in which they ran, cut into equal stretches. Above is the raw "
        "signal, over what the whole run gives for the same circuits: a steady device stays at 1. "
        "Below are the misreads of the calibration circuits."
    )
    return Plate("drift", "Drift over the run", caption, figure)


def _chip_plate(stays: Sequence[Stay]) -> Plate:
    chip, used = stays[-1].chip, set(stays[-1].labels)
    labels = sorted({*chip.qubits, *(label for stay in stays for label in stay.labels)})
    errors = {pair: gate.error for pair, gate in chip.couplers.items() if set(pair) <= set(labels)}
    if len({frozenset(pair) for pair in errors}) > MOST_DRAWN_DEGREE * len(labels) / 2:
        errors = {}
    place = dict(zip(labels, _positions(labels, list(errors)), strict=True))
    figure, (axes,) = new_figure(height=4.6 if len(labels) > 30 else 2.8)
    for pairs, colour, width, style in (
        ([pair for pair in errors if errors[pair] >= BROKEN], "#d5d8dc", 1, ":"),
        ([pair for pair in errors if errors[pair] < BROKEN], "#c3c7cd", 1, "-"),
        ([pair for pair in errors if errors[pair] < BROKEN and set(pair) <= used], BLUE, 2.5, "-"),
    ):
        lines = [[place[one], place[other]] for one, other in pairs]
        axes.add_collection(LineCollection(lines, colors=colour, lw=width, ls=style, zorder=1))
    left = {label for stay in stays for label in stay.labels} - used
    for group, colour, size in ((labels, "#c3c7cd", 14), (left, ORANGE, 150), (used, BLUE, 150)):
        points = np.array([place[label] for label in group]).reshape(-1, 2)
        axes.scatter(*points.T, s=size, color=colour, zorder=2)
    for label in used | left:
        axes.text(*place[label], str(label), color="white", size=6, ha="center", va="center")
    axes.set_aspect("equal")
    axes.margins(0.06)
    axes.set_axis_off()
    caption = "The qubits that the circuits used are blue"
    caption += ", and those that the run left are orange" * bool(left)
    caption += ". The drawing follows the couplers alone, so it may be turned or mirrored."
    return Plate("chip", "Qubits on the chip", caption, figure)


def _positions(labels: Sequence[int], pairs: Sequence[tuple[int, int]]) -> NDArray[np.float64]:
    """Points whose distances follow those along the couplers: classical scaling, then SMACOF."""
    count, index = len(labels), {label: k for k, label in enumerate(labels)}
    turns = 2 * np.pi * np.arange(count) / count
    ring = np.column_stack([np.cos(turns), np.sin(turns)])
    if not pairs:
        return ring
    links = np.zeros((count, count))
    for one, other in pairs:
        links[index[one], index[other]] = 1
    wanted = shortest_path(links, directed=False, unweighted=True)
    wanted[np.isinf(wanted)] = wanted[np.isfinite(wanted)].max() / 2 + 1
    centring = np.eye(count) - 1 / count
    values, vectors = np.linalg.eigh(-centring @ wanted**2 @ centring / 2)
    # The ring parts qubits that have the same neighbours.
    points = vectors[:, :-3:-1] * np.sqrt(np.abs(values[:-3:-1])) + 0.05 * ring
    weights = 1 / np.maximum(wanted, 1) ** 2
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(RELAXATIONS):
        distances = np.linalg.norm(points[:, None] - points, axis=2)
        pulls = weights * wanted / np.maximum(distances, 1e-9)
        points = inverse @ (np.diag(pulls.sum(axis=1)) - pulls) @ points
    return points
