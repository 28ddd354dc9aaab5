"""Values as a notebook shows them: a line, tables, or a figure. These are `display.Views`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import singledispatch
from typing import TYPE_CHECKING, Any

from cqpe_hw.analysis.result import Result
from cqpe_hw.api.estimate import Estimate
from cqpe_hw.goals import Description
from cqpe_hw.report import tables
from cqpe_hw.report.dry_run.tables import estimate_tables
from cqpe_hw.report.kick.table import gap_words
from cqpe_hw.report.markup import escaped, grid
from cqpe_hw.report.orbitals import orbital_tables
from cqpe_hw.report.sweep.record import Record
from cqpe_hw.report.sweep.tables import energy_tables, sweep_verdict
from cqpe_hw.report.table import Table, dollars, printable, with_error
from cqpe_hw.report.verdict import Banner, verdict_of
from cqpe_hw.store.status import RunStatus

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEVELS_IN_A_LINE = 3
# An edge alone is coloured, so that the text suits a dark theme too.
EDGES = {"good": "#2b7a4b", "caution": "#b7791f", "bad": "#b3261e"}


@singledispatch
def summary(value: Any) -> str:
    raise TypeError(f"a {type(value).__name__} has no summary")


@summary.register
def _(result: Result) -> str:
    figures = [with_error(one.energy, one.sigma) for one in result.levels[:LEVELS_IN_A_LINE]]
    text = ", ".join(figures) + " Ha" * (result.unit == "hartree") if figures else "no level"
    if len(result.levels) > len(figures):
        text += f" and {len(result.levels) - len(figures)} more"
    if result.operator == "kick":
        text = gap_words(result)
    state = [] if result.state == "done" else [result.state]
    trust = "reliable" if result.reliable else "NOT reliable"
    return "; ".join([text, *state, trust, *_counted(result.warnings)])


@summary.register
def _(estimate: Estimate) -> str:
    needs = estimate.resources
    price = "price unknown" if needs.cost_usd is None else dollars(needs.cost_usd)
    text = f"{needs.total_shots:,} shots on {printable(estimate.device)}, {needs.qubits} qubits"
    verdict = "feasible" if estimate.forecast.feasible else "NOT feasible"
    return "; ".join([f"{text}, {price}", verdict, *_counted(estimate.warnings)])


@summary.register
def _(sweep: Record) -> str:
    members = sweep.members
    states = Counter(member["state"] for member in members)
    keys = printable(", ".join(members[0]["values"])) or "seeds"
    counts = ", ".join(f"{count} {state}" for state, count in states.items())
    reliable = f"{sum(member['reliable'] for member in members)} reliable"
    warnings = {text for member in members for text in member.get("warnings", ())}
    return "; ".join([f"over {keys}", counts, reliable, *_counted(list(warnings))])


@summary.register
def _(status: RunStatus) -> str:
    shots = f"{status.shots_done:,} of {status.shots_planned:,} shots"
    spent = f", {dollars(status.spent_usd)} spent" if status.spent_usd != 0 else ""
    return f"{status.state}; {shots} on {printable(status.device)}{spent}"


@summary.register
def _(problem: Description) -> str:
    return f"{printable(problem.description)}; {problem.qubits} qubits"


@singledispatch
def html(value: Any) -> str:
    raise TypeError(f"a {type(value).__name__} has no table")


@html.register
def _(result: Result) -> str:
    lines = [*filter(None, [tables.summary_line(result)]), *(f"Note: {n}" for n in result.notes)]
    shown = _tables([tables.levels_table(result)])
    return _block(*_banner(verdict_of(result)), *shown, *map(_remark, lines))


@html.register
def _(estimate: Estimate) -> str:
    *figures, verdict = estimate_tables(estimate)
    kind = Banner(estimate.forecast.feasible, estimate.warnings).kind
    return _block(_edged(kind, *verdict.remarks), *_tables(figures))


@html.register
def _(sweep: Record) -> str:
    return _block(*_banner(sweep_verdict(sweep)), *_tables(energy_tables(sweep)))


@html.register
def _(status: RunStatus) -> str:
    shown = _tables([tables.status_table(status), tables.rounds_table(status)])
    return _block(*_warnings([*status.incidents, *status.billing_notes]), *shown)


@html.register
def _(problem: Description) -> str:
    return _block(
        *_warnings(problem.warnings),
        *_tables([tables.problem_table(problem), *orbital_tables(problem)]),
    )


def figure(value: Result | Estimate | Record, axes: Axes | None) -> Figure:
    """Matplotlib loads only now."""
    from cqpe_hw.report import diagram, sticks, style
    from cqpe_hw.report.dry_run.figure import draw_forecast
    from cqpe_hw.report.kick.figures import draw_dispersion
    from cqpe_hw.report.sweep import figures

    if isinstance(value, Record) and axes is None:
        return figures.overview(value)
    height = diagram.diagram_height(value) if isinstance(value, Result) else 3.2
    height = 4.2 if isinstance(value, Result) and value.operator == "kick" else height
    target = axes or style.new_figure(height=height, width=6.4)[1][0]
    if isinstance(value, Result) and value.operator == "kick":
        draw_dispersion(target, value)
    elif isinstance(value, Result) and value.operator:
        sticks.draw_spectrum(target, value)
    elif isinstance(value, Result):
        diagram.draw_levels(target, value)
    elif isinstance(value, Estimate):
        draw_forecast(target, value)
    elif entries := figures.draw_curves(target, value):
        target.legend(handles=entries, fontsize="small")
    return target.figure  # type: ignore[return-value]


def _counted(warnings: Sequence[str]) -> list[str]:
    return [f"{len(warnings)} warning{'s' * (len(warnings) > 1)}"] if warnings else []


def _block(*parts: str) -> str:
    # Without these classes, the text between two prices would be typeset as a formula.
    return "\n".join(['<div class="tex2jax_ignore mathjax_ignore">', *parts, "</div>"])


def _edged(kind: str, *lines: str) -> str:
    look = f"border-left: 4px solid {EDGES[kind]}; padding: 0.2em 0.7em; margin: 0.4em 0"
    return f'<div class="{kind}" style="{look}">{"<br>".join(map(escaped, lines))}</div>'


def _banner(verdict: Banner) -> list[str]:
    return [_edged(verdict.kind, verdict.headline), *_warnings(verdict.warnings)]


def _warnings(texts: Sequence[str]) -> list[str]:
    return [_edged("caution", f"Warning: {text}") for text in texts]


def _tables(blocks: Iterable[Table]) -> Iterator[str]:
    for table in blocks:
        yield f"<p><strong>{escaped(table.title)}</strong></p>"
        if table.lead:
            yield f"<p>{escaped(table.lead)}</p>"
        if table.rows:
            yield from grid(table)
        yield from map(_remark, table.remarks)


def _remark(text: str) -> str:
    return f"<p><small>{escaped(text)}</small></p>"
