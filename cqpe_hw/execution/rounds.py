"""Measure, recover, decide: the loop of a run."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cqpe_hw.analysis.levels import stored_result
from cqpe_hw.analysis.measure.lines import recover_run
from cqpe_hw.analysis.measure.samples import samples_of
from cqpe_hw.analysis.measure.transitions import lacks_clarity
from cqpe_hw.bounds import TWIRL_GROUP
from cqpe_hw.errors import InputError
from cqpe_hw.execution.bench import Bench
from cqpe_hw.execution.dispatch import Dispatcher, Outcome
from cqpe_hw.execution.layout import settle_layout
from cqpe_hw.execution.ledger import Ledger, reserve
from cqpe_hw.planning.plan import Outlook, Point
from cqpe_hw.planning.shallow.rounds import Course, Findings
from cqpe_hw.planning.shallow.wear import Wear
from cqpe_hw.planning.shots.adaptive import Ending, Evidence, Steering
from cqpe_hw.planning.shots.instances import Twirling
from cqpe_hw.progress import Progress
from cqpe_hw.recovery import Spectrum
from cqpe_hw.store import Store
from cqpe_hw.store.records import Amount
from cqpe_hw.store.stored import StoredRun


def measure_rounds(
    bench: Bench, store: Store, dispatcher: Dispatcher, *, detach: bool, progress: Progress
) -> Outcome:
    """Finish the stored rounds. Any that follow from them are stored before they are sent."""
    if not bench.closed:  # old limits are no ground to move to other qubits
        bench = settle_layout(bench, store)
    dispatcher.use(bench)
    while True:
        outcome = dispatcher.drive(detach=detach)
        is_open = bench.request.plan.strategy == "adaptive"
        if outcome.state != "done" or not (
            is_open or (bench.plan.main and len(store.rounds()) == 1)
        ):
            return outcome
        if ending := store.ending:
            return Outcome("done", ending)
        progress("Deciding the next round", 0, 0)
        if stop := _decide(bench, store):
            return stop


def steering(bench: Bench) -> Steering:
    def takes(index: int) -> bool:
        point = Point(index, 1)
        try:
            bench.check([point])
        except InputError:
            return False
        return bench.meter.excess(bench.plan.setting(point, "imag")) is None

    return Steering(bench.request, bench.plan, bench.limits.min_shots, takes, _twirling(bench))


def _decide(bench: Bench, store: Store) -> Outcome | None:
    run, ledger = StoredRun.read(store), Ledger.read(store)
    number = len(run.rounds)

    def refusal(points: Sequence[Point]) -> str | None:
        jobs = bench.jobs(number, points)
        amount = sum((reserve(job, bench.meter, bench.tariff) for job in jobs), Amount())
        return ledger.refusal(amount, bench.caps)

    if run.plan.main:
        course = Course(
            bench.request, run.plan, Wear.of(bench.meter), _twirling(bench), bench.limits.min_shots
        )
        decision = course.decide(run.rounds[run.plan.since :], _findings(store, run), refusal)
    else:
        evidence = _evidence(recover_run(run, method="fit"), run)
        decision = steering(bench).decide(run.rounds[run.plan.since :], evidence, refusal)
    if not isinstance(decision, Ending):
        store.add_round(number, decision, bench.tasks(number, decision.points))
        return None
    if decision.cause == "budget":
        return Outcome("stopped", decision.reason)
    shortfall = None if decision.cause == "precision" else decision.reason
    with store.writing():
        store.ending, store.shortfall = decision.reason, shortfall
    return Outcome("done", decision.reason)


def _evidence(spectrum: Spectrum, run: StoredRun) -> Evidence:
    plan, probe, problems = run.plan, run.problem.probe, spectrum.problems
    levels = [level for level in spectrum.levels if not level.candidate]
    lines = [*levels, *sorted(spectrum.other_lines, key=lambda line: -line.weight)]
    outlook = Outlook(
        tuple(line.energy - plan.shift for line in lines),
        tuple(line.weight for line in lines),
        len(levels),
        spectrum.background,
        plan.outlook.clarity,
    )
    sigma = tuple(level.sigma for level in levels)
    if probe:
        sigma = (*sigma[:1], *(level.excitation_sigma for level in spectrum.levels[1:]))
        problems += ("faint",) * lacks_clarity(spectrum, probe)
    return Evidence(outlook, sigma, problems, spectrum.decay_rate)


def _findings(store: Store, run: StoredRun) -> Findings:
    result, samples = stored_result(store, as_signal=True, method="fit"), samples_of(run)
    has_groups = len(run.rounds) > 1 or run.rounds[0].points[-1].instances > TWIRL_GROUP
    variances = samples.scatter.real_variances if samples.scatter and has_groups else 0.0
    return Findings(
        tuple(level.energy for level in result.levels),
        tuple(level.sigma for level in result.levels),
        result.reliable,
        result.spectrum.decay_rate,
        float(np.mean(variances * samples.real_shots)),
    )


def _twirling(bench: Bench) -> Twirling | None:
    return Twirling.on(bench.limits) if bench.plan.design.twirl == "own" else None
