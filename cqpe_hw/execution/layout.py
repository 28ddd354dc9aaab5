"""A run keeps its qubits for as long as they work, whatever the day's calibration prefers."""

from __future__ import annotations

from dataclasses import replace

from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.devices.placement import still_works
from cqpe_hw.execution.context import RunContext
from cqpe_hw.execution.packing import BITS, missing_shots
from cqpe_hw.resources.meter import Meter
from cqpe_hw.store import Store, TaskRecord
from cqpe_hw.store.facts import Layout


def settle_layout(context: RunContext, store: Store) -> RunContext:
    """The context on the stored qubits. If it must take others, that is stored before any job."""
    chip, layouts = context.limits.chip, store.layouts
    if chip is None:
        return context
    tokens = [record.job.token for record in store.jobs()]
    if not tokens:
        layouts = ()
    elif not layouts and context.limits.durable:  # format 1 did not store them
        layouts = (Layout((), ()),)
    edges = context.experiment.pattern.edges if context.experiment.pattern else None
    if layouts and layouts[-1].labels and still_works(chip, layouts[-1].labels, edges):
        experiment = replace(context.experiment, labels=layouts[-1].labels)
        context = replace(context, meter=Meter(experiment, context.limits))
    compiler = context.meter.compiler
    now = Layout(compiler.labels, tuple(compiler.labels[wire] for wire in compiler.read))
    if not layouts:
        store.layouts = (now,)
    elif now != layouts[-1]:
        earlier = {token for layout in layouts for token in layout.tokens}
        left = replace(layouts[-1], tokens=tuple(one for one in tokens if one not in earlier))
        with store.writing():
            store.layouts = (*layouts[:-1], left, now)
            _calibrate(context, store, len(layouts))
    return context


def _calibrate(context: RunContext, store: Store, move: int) -> None:
    """The new qubits get a calibration of their own, unless one is still to be sent anyway."""
    tasks, number = store.tasks(), len(store.rounds()) - 1
    sent = {task.key for one in store.jobs(unsettled=True) if one.is_open for task in one.job.tasks}
    waiting = [t for t in tasks if t.key not in sent and missing_shots(t, context.limits)]
    shots = max((task.shots for task in tasks if task.setting.is_calibration), default=0)
    plan, is_adaptive = context.plan, context.request.plan.strategy == "adaptive"
    may_go_on = is_adaptive or (plan.main and (number == 0 or plan.design.is_kicked))
    if (
        shots
        and (waiting or may_go_on)
        and not set(BITS) <= {task.setting.part for task in waiting}
    ):
        pair = [TaskRecord(f"{number}-0-{part}-moved{move}", Setting(part), shots) for part in BITS]
        store.add_tasks(number, pair)
