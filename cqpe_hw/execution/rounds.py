"""Measure, recover, decide: the loop of a run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cqpe_hw.analysis.compare.comparison import compare
from cqpe_hw.analysis.measure.kick.dispersion import measure_kick
from cqpe_hw.analysis.measure.lines import as_levels, measure
from cqpe_hw.analysis.measure.presence import no_signal
from cqpe_hw.analysis.measure.samples import samples_of
from cqpe_hw.analysis.measure.transitions import has_imprecise_strength
from cqpe_hw.bounds import TWIRL_GROUP
from cqpe_hw.errors import InputError
from cqpe_hw.execution.admission import may_bill
from cqpe_hw.execution.context import RunContext
from cqpe_hw.execution.dispatch import Dispatcher, Outcome
from cqpe_hw.execution.layout import settle_layout
from cqpe_hw.execution.ledger import Ledger, reserve
from cqpe_hw.planning.noise import NoisePerStep
from cqpe_hw.planning.plan import ExpectedSpectrum, Point
from cqpe_hw.planning.rounds.evidence import Ending, Evidence, FinerStep
from cqpe_hw.planning.rounds.policy import Policy
from cqpe_hw.planning.times.twirls import Twirling
from cqpe_hw.progress import Progress
from cqpe_hw.store import Store
from cqpe_hw.store.records import Amount
from cqpe_hw.store.stored import StoredRun


def measure_rounds(
    context: RunContext, store: Store, dispatcher: Dispatcher, *, detach: bool, progress: Progress
) -> Outcome:
    """Finish the stored rounds. Any that follow from them are stored before they are sent."""
    if not context.closed:  # old limits are no ground to move to other qubits
        context = settle_layout(context, store)
    dispatcher.use(context)
    while True:
        outcome = dispatcher.drive(detach=detach)
        is_open = context.request.plan.strategy == "adaptive"
        is_open = bool(context.plan.main) if context.plan.design.is_kicked else is_open
        if outcome.state != "done" or not (
            is_open or (context.plan.main and len(store.rounds()) == 1)
        ):
            return outcome
        if ending := store.ending:
            return Outcome("done", ending)
        progress("Deciding the next round", 0, 0)
        if stop := _decide(context, store):
            return stop
        if store.plan.since != context.plan.since:
            context = replace(context, plan=store.plan)
            dispatcher.use(context)


def policy_of(context: RunContext) -> Policy:
    def takes(index: int) -> bool:
        point = Point(index, 1)
        try:
            context.check([point])
        except InputError:
            return False
        setting, most = context.plan.setting(point, "imag"), context.request.plan.max_gates
        if most and context.meter.size(setting).two_qubit_gates > most:
            return False
        return context.meter.excess(setting) is None

    twirling = Twirling.on(context.limits) if context.plan.design.twirl == "own" else None
    fades = context.plan.main or (context.plan.choice and context.request.plan.min_weight)
    noise = NoisePerStep.of(context.meter) if fades and not context.plan.design.is_kicked else None
    return Policy(context.request, context.plan, context.limits.min_shots, takes, twirling, noise)


def _decide(context: RunContext, store: Store) -> Outcome | None:
    run, ledger = StoredRun.read(store), Ledger.read(store)
    number = len(run.rounds)
    if stop := _stop_if_dead(context, store, run):
        return stop

    def refusal(points: Sequence[Point]) -> str | None:
        jobs = context.jobs(number, points)
        amount = sum((reserve(job, context.meter, context.tariff) for job in jobs), Amount())
        return ledger.refusal(amount, context.caps)

    rounds = run.rounds[run.plan.since :]
    decision = policy_of(context).next_round(rounds, _evidence(run), refusal)
    if isinstance(decision, FinerStep):
        finer = replace(context, plan=replace(decision.plan, since=number))
        if policy_of(finer).takes(max(point.index for point in decision.first.points)):
            with store.writing():
                store.plan = finer.plan
                store.add_round(number, decision.first, finer.tasks(number, decision.first.points))
            return None
        decision = Ending("futile", "the bias needs a finer step, whose circuits are too long here")
    if not isinstance(decision, Ending):
        store.add_round(number, decision, context.tasks(number, decision.points))
        return None
    if decision.cause == "budget":
        return Outcome("stopped", decision.reason)
    shortfall = None if decision.cause == "precision" else decision.reason
    with store.writing():
        store.ending, store.shortfall = decision.reason, shortfall
    return Outcome("done", decision.reason)


def _stop_if_dead(context: RunContext, store: Store, run: StoredRun) -> Outcome | None:
    if not (context.limits.noisy or may_bill(context)):
        return None
    if not (seen := no_signal(run, context.meter.signal_left)):
        return None
    store.silent_jobs = sum(len(record.executions) for record in store.jobs())
    if context.caps.budget.allow_no_signal:
        return None
    return Outcome(
        "stopped",
        f"{seen}. Nothing more was sent. Start a new run on other qubits or on another day; to go "
        "on all the same, resume with --set budget.allow_no_signal=true",
    )


def _evidence(run: StoredRun) -> Evidence:
    if run.problem.kick:
        gap = measure_kick(run, run.problem.kick).gap
        sigma, floor = ((gap.sigma,), (gap.floor,)) if gap and gap.is_settled else ((), ())
        return Evidence(run.plan.expected, sigma, remainders=floor)
    return _evidence_of_levels(run)


def _evidence_of_levels(run: StoredRun) -> Evidence:
    measured, samples = measure(run, lowest=None, as_signal=True, method="fit"), samples_of(run)
    plan, probe, spectrum = run.plan, run.problem.probe, measured.spectrum
    # A search's rounds are planned for the signal at its step, and not for the levels at none.
    found = as_levels(spectrum.levels) if measured.step else measured.lines
    levels = [level for level in found if not level.candidate]
    lines = [(level.energy, level.weight) for level in levels]
    lines += sorted(((one.energy, one.weight) for one in spectrum.other_lines), key=lambda x: -x[1])
    expected = ExpectedSpectrum(
        tuple(energy - plan.shift for energy, _ in lines),
        tuple(weight for _, weight in lines),
        len(levels),
        spectrum.background,
        plan.expected.signal_to_noise,
    )
    sigma, problems = tuple(level.sigma for level in levels), spectrum.problems
    if plan.main or plan.design.extrapolate:  # two steps may doubt, or clear, each other
        is_found = measured.is_found and not compare(measured, run, (), is_plain=True).blended
        problems = () if is_found else problems or ("unlike_steps",)
    if probe:
        sigma = (*sigma[:1], *(level.excitation_sigma for level in levels[1:]))
        problems += ("faint",) * (not plan.main and has_imprecise_strength(spectrum, probe))
    has_groups = len(run.rounds) > 1 or run.rounds[0].points[-1].instances > TWIRL_GROUP
    variances = samples.scatter.real_variances if samples.scatter and has_groups else 0.0
    variance = float(np.mean(variances * samples.real_shots))
    evidence = Evidence(
        expected, sigma, problems, spectrum.decay_rate, variance, spectrum.exclusion
    )
    if plan.choice and run.campaign.plan.min_weight:
        held = (samples_of(run, step).real_shots for step in (1, *plan.checks))
        shots = tuple(float(one.sum()) / len(samples) for one in held)
        evidence = replace(evidence, shots=shots, step_sigmas=(sigma,))
    if not (step := measured.step):
        return evidence
    if plan.choice and step.errors:
        sigma = tuple(level.sigma for level in step.levels)
        evidence = replace(evidence, sigma=sigma, step_sigmas=step.sigmas)
    return replace(evidence, step_errors=step.errors, remainders=step.remainders)
