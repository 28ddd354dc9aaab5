"""A run keeps its qubits for as long as they work, whatever the day's calibration prefers."""

from __future__ import annotations

from dataclasses import replace

from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.devices.placement import still_works
from cqpe_hw.execution.bench import Bench
from cqpe_hw.execution.packing import BITS, missing_shots
from cqpe_hw.resources.meter import Meter
from cqpe_hw.store import Store, TaskRecord
from cqpe_hw.store.facts import Layout


def settle_layout(bench: Bench, store: Store) -> Bench:
    """The bench on the stored qubits. If it must take others, that is stored before any job."""
    chip, layouts = bench.limits.chip, store.layouts
    if chip is None:
        return bench
    tokens = [record.job.token for record in store.jobs()]
    if not tokens:
        layouts = ()
    elif not layouts and bench.limits.durable:  # format 1 did not store them
        layouts = (Layout((), ()),)
    edges = bench.experiment.pattern.edges if bench.experiment.pattern else None
    if layouts and layouts[-1].labels and still_works(chip, layouts[-1].labels, edges):
        experiment = replace(bench.experiment, labels=layouts[-1].labels)
        bench = replace(bench, meter=Meter(experiment, bench.limits))
    compiler = bench.meter.compiler
    now = Layout(compiler.labels, tuple(compiler.labels[wire] for wire in compiler.read))
    if not layouts:
        store.layouts = (now,)
    elif now != layouts[-1]:
        earlier = {token for layout in layouts for token in layout.tokens}
        left = replace(layouts[-1], tokens=tuple(one for one in tokens if one not in earlier))
        with store.writing():
            store.layouts = (*layouts[:-1], left, now)
            _calibrate(bench, store, len(layouts))
    return bench


def _calibrate(bench: Bench, store: Store, move: int) -> None:
    """The new qubits get a calibration of their own, unless one is still to be sent anyway."""
    tasks, number = store.tasks(), len(store.rounds()) - 1
    sent = {task.key for one in store.jobs(unsettled=True) if one.is_open for task in one.job.tasks}
    waiting = [t for t in tasks if t.key not in sent and missing_shots(t, bench.limits)]
    shots = max((task.shots for task in tasks if task.setting.is_calibration), default=0)
    may_go_on = bench.request.plan.strategy == "adaptive" or (bench.plan.main and number == 0)
    if (
        shots
        and (waiting or may_go_on)
        and not set(BITS) <= {task.setting.part for task in waiting}
    ):
        pair = [TaskRecord(f"{number}-0-{part}-moved{move}", Setting(part), shots) for part in BITS]
        store.add_tasks(number, pair)
