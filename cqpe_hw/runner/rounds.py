"""Measure, recover, decide: the loop of a run."""

from __future__ import annotations

from collections.abc import Sequence

from cqpe_hw.errors import InputError
from cqpe_hw.planning.adaptive import Ending, Evidence, Steering
from cqpe_hw.planning.plan import Outlook, Plan, Point
from cqpe_hw.recovery import Spectrum
from cqpe_hw.runner.analysis import recover_run
from cqpe_hw.runner.dispatch import Dispatcher, Outcome
from cqpe_hw.runner.ledger import Amount, Ledger, reserve
from cqpe_hw.runner.progress import Progress
from cqpe_hw.runner.setup import Setup
from cqpe_hw.runner.stored import StoredRun
from cqpe_hw.store import Store


def measure_rounds(setup: Setup, store: Store, *, detach: bool, progress: Progress) -> Outcome:
    """Finish the stored rounds. An adaptive run adds more, each stored before it is sent."""
    dispatcher = Dispatcher(setup, store, progress)
    while True:
        outcome = dispatcher.drive(detach=detach)
        if outcome.state != "done" or setup.campaign.plan.strategy == "fixed":
            return outcome
        if ending := store.fact("ending"):
            return Outcome("done", ending)
        progress("Deciding the next round", 0, 0)
        if stop := _decide(setup, store):
            return stop


def steering(setup: Setup) -> Steering:
    def takes(index: int) -> bool:
        point = Point(index, 1)
        try:
            setup.check([point])
        except InputError:
            return False
        return setup.meter.excess(setup.plan.setting(point, "imag")) is None

    return Steering(setup.campaign, setup.plan, setup.limits.min_shots, takes)


def _decide(setup: Setup, store: Store) -> Outcome | None:
    run, ledger = StoredRun.read(store), Ledger.read(store)
    number = len(run.rounds)

    def refusal(points: Sequence[Point]) -> str | None:
        jobs = setup.jobs(number, points)
        amount = sum((reserve(job, setup.meter, setup.tariff) for job in jobs), Amount())
        return ledger.refusal(amount, setup.campaign.budget)

    evidence = _evidence(recover_run(run, method="fit"), run.plan)
    decision = steering(setup).decide(run.rounds, evidence, refusal)
    if not isinstance(decision, Ending):
        store.add_round(number, decision.to_json(), setup.tasks(number, decision.points))
        return None
    if decision.cause == "budget":
        return Outcome("stopped", decision.reason)
    shortfall = None if decision.cause == "precision" else decision.reason
    store.set_facts(ending=decision.reason, shortfall=shortfall)
    return Outcome("done", decision.reason)


def _evidence(spectrum: Spectrum, plan: Plan) -> Evidence:
    lines = [*spectrum.levels, *sorted(spectrum.other_lines, key=lambda line: -line.weight)]
    outlook = Outlook(
        tuple(line.energy - plan.shift for line in lines),
        tuple(line.weight for line in lines),
        len(spectrum.levels),
        spectrum.background,
    )
    sigma = tuple(level.sigma for level in spectrum.levels)
    return Evidence(outlook, sigma, spectrum.problems, spectrum.decay_rate)
