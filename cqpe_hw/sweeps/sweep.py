"""The driver of a sweep."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from cqpe_hw.api.estimate import Estimate
from cqpe_hw.api.folders import holds, make_folder, run_identity
from cqpe_hw.api.run import Confirm
from cqpe_hw.api.setup import problem_key
from cqpe_hw.campaign import Campaign, CampaignSource, load_campaign
from cqpe_hw.campaign.model import BudgetSection
from cqpe_hw.campaign.writing import campaign_text
from cqpe_hw.errors import InputError
from cqpe_hw.formats.output import write_file
from cqpe_hw.problems import Problem
from cqpe_hw.progress import Progress, silent
from cqpe_hw.report.style import rendered
from cqpe_hw.report.sweep.figures import overview
from cqpe_hw.report.sweep.record import TABLE_NAME, Record, without_result
from cqpe_hw.report.sweep.tables import write_table
from cqpe_hw.store import STORE_NAME, writer_lock
from cqpe_hw.sweeps.caps import SharedBudget, is_capped
from cqpe_hw.sweeps.members import Member, build, expand, failure, units_of, work
from cqpe_hw.sweeps.orbitals import followed, with_remarks
from cqpe_hw.sweeps.pools import Mapper, pool
from cqpe_hw.sweeps.result import PlotFile, SweepResult


def sweep(
    campaign: CampaignSource,
    *,
    vary: Mapping[str, Iterable[Any]],
    out: str | os.PathLike[str],
    problem: Problem | None = None,
    repeats: int = 1,
    overrides: Mapping[str, Any] | None = None,
    processes: int = 1,
    mpi: bool = False,
    confirm: bool | Confirm = False,
    progress: Progress = silent,
) -> SweepResult | None:
    """Run a campaign for every combination of values. On an existing folder, carry on.

    Args:
        campaign: As for `run`. Its [budget] covers all members together.
        vary: The values of each dotted key: a list, an array, or "first:last:count".
        out: The folder of the table, the plot and the members' runs.
        problem: From `problem_from`, for all members, in place of [hamiltonian] and [state].
        repeats: How many consecutive seeds each combination gets.
        overrides: Campaign values by dotted key, for all members.
        processes: How many local processes work at once.
        mpi: Spread the members over the ranks of `mpiexec`. All ranks but 0 return None.
        confirm: Consent to spend, or a function that is asked once, of the first paid member.
        progress: Told of each stage of the work.

    Returns:
        A row for each member, and the paths of the table and the plot. A member that fails
        keeps its row.

    Raises:
        InputError: The campaign, or a key or value of `vary`, is wrong.
        RunError: Another process is working in the folder.
    """
    with pool(processes=processes, mpi=mpi) as mapper:
        if mapper is None:
            return None
        members = expand(campaign, overrides or {}, vary, repeats)
        whole = _whole_budget(campaign, overrides or {}, members)
        folder = Path(out)
        keys = {one.name: run_identity(one.campaign, problem) for one in members if one.campaign}
        for name, key in keys.items() if problem else ():
            holds(folder / "members" / name, key)  # refuses the runs of another problem
        make_folder(folder / "members")
        with writer_lock(folder):
            record = _record(members)
            record.write(folder)
            progress("Building the problems", 0, 0)
            members = followed(members, folder / "members", mapper)
            named, outcomes = {one.name: one for one in members}, {}
            keys |= {
                one.name: run_identity(one.campaign, problem)
                for one in members
                if one.campaign and one.notes
            }
            running = _outcomes(members, keys, problem, folder, whole, mapper, confirm, progress)
            for name, outcome in running:
                outcomes[name] = with_remarks(named[name], outcome)
                progress("Running the members", len(outcomes), len(members))
            rows = tuple({**row, **outcomes.get(row["name"], {})} for row in record.members)
            record = replace(record, members=rows)
            record.write(folder)
            write_table(rows, folder / TABLE_NAME)
            plot = PlotFile(folder, "sweep.png")
            write_file(plot, rendered(overview(record), "png"))
        return SweepResult(rows, folder / TABLE_NAME, plot, record.units)


def _record(members: Sequence[Member]) -> Record:
    """The sweep before any member has run."""
    rows = [
        {"name": one.name, "values": one.values, "seed": one.campaign and one.campaign.seed}
        | (failure(one.error) if one.error else without_result("waiting", "it has not run yet"))
        for one in members
    ]
    first = next(member.campaign for member in members if member.campaign)
    return Record(rows, first.name, units_of(members), campaign_text(first))


def _whole_budget(
    source: CampaignSource, overrides: Mapping[str, Any], members: Sequence[Member]
) -> BudgetSection:
    """The caps that are not varied. A varied one holds for its member alone."""
    valid = next(member for member in members if member.campaign)
    fixed = {key: value for key, value in valid.values.items() if not key.startswith("budget.")}
    whole = load_campaign(source, overrides={**overrides, **fixed}).budget
    if "budget.max_usd" in valid.values and whole.max_usd is None:
        raise InputError(
            "budget.max_usd: set it in the campaign too, as the cap of the whole sweep"
        )
    return whole


def _outcomes(
    members: Sequence[Member],
    keys: Mapping[str, dict[str, Any]],
    ready: Problem | None,
    folder: Path,
    whole: BudgetSection,
    mapper: Mapper,
    confirm: bool | Confirm,
    progress: Progress,
) -> Iterator[tuple[str, dict[str, Any]]]:
    campaigns = {member.name: member.campaign for member in members if member.campaign}
    folders = {name: folder / "members" / name for name in campaigns}
    new = {
        name: one for name, one in campaigns.items() if not (folders[name] / STORE_NAME).exists()
    }
    problems = _build_each_once(new, ready, mapper)
    for name, problem in problems.items():
        if isinstance(problem, Exception):
            del campaigns[name]
            yield name, failure(str(problem))

    if not is_capped(whole):  # then no member can be on a paid device
        columns = ([table.get(name) for name in campaigns] for table in (folders, keys, problems))
        results = mapper(partial(work, confirm=False), campaigns.values(), *columns)
        yield from zip(campaigns, results, strict=True)
        return
    budget, consent = SharedBudget(whole, folder / "members"), _asked_once(confirm)
    for name, one in campaigns.items():
        capped = one.model_copy(update={"budget": budget.share(folders[name], one.budget)})
        yield name, work(capped, folders[name], keys[name], problems.get(name), consent)
        budget.settle(folders[name], one.budget)


def _build_each_once(
    campaigns: Mapping[str, Campaign], ready: Problem | None, mapper: Mapper
) -> dict[str, Any]:
    keys = {name: problem_key(one) for name, one in campaigns.items()}
    distinct = {keys[name]: one for name, one in campaigns.items()}
    built = dict(zip(distinct, mapper(partial(build, ready=ready), distinct.values()), strict=True))
    return {name: built[key] for name, key in keys.items()}


def _asked_once(confirm: bool | Confirm) -> Confirm:
    """Once for each device and payer, since the least busy device can change between members."""
    answers: dict[tuple[str, str], bool] = {}

    def ask(estimate: Estimate) -> bool:
        terms = estimate.device, estimate.billed_to
        if terms not in answers:
            answers[terms] = confirm(estimate) if callable(confirm) else confirm
        return answers[terms]

    return ask
