"""Printing. Results go to standard output, and all else to standard error."""

from __future__ import annotations

import json
import math
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from rich import box, progress, table
from rich.console import Console
from rich.text import Text

import cqpe_hw
from cqpe_hw.progress import Notice
from cqpe_hw.report import tables
from cqpe_hw.report.table import Table, printable

if TYPE_CHECKING:
    from cqpe_hw.analysis.result import Result
    from cqpe_hw.progress import Progress


@dataclass
class State:
    """What the error handler needs to know of the command that was running."""

    as_json: bool = False
    folder: Path | None = None
    repeatable: bool = False
    backend: str | None = None


def state() -> State:
    return click.get_current_context().ensure_object(State)


def say(text: str, *, style: str = "", stderr: bool = False) -> None:
    Console(stderr=stderr, soft_wrap=True).print(Text(printable(text), style))


def ask(question: str, report: Progress) -> bool:
    """Only a person at a terminal can say yes."""
    report("", 0, 0)
    say(question, stderr=True)
    return sys.stdin is not None and sys.stdin.isatty() and click.confirm("Go on?", err=True)


def warn(texts: Iterable[str]) -> None:
    for text in texts:
        say(f"warning: {text}", style="yellow", stderr=True)


def show_json(data: dict[str, Any]) -> None:
    click.echo(json.dumps(_finite(data), indent=2))


def show(*blocks: Table) -> None:
    console = Console()
    if not console.is_terminal:
        console.width = 200  # a file or a pipe is not wrapped
    for position, block in enumerate(blocks):
        if position:
            say("")
        say(block.title, style="bold")
        if block.lead:
            say(block.lead)
        if block.rows:
            console.print(_grid(block))
        for remark in block.remarks:
            say(remark)


def show_result(result: Result, *, even_empty: bool = False) -> None:
    """A run that has stopped or waits has its own message, so its lack of levels is no news."""
    shown = even_empty or result.levels or result.response or result.state == "done"
    if state().as_json:
        show_json(result.to_json())
    elif shown:
        show(tables.levels_table(result))
        for line in filter(None, [tables.summary_line(result)]):
            say(line)
        for note in result.notes:
            say(f"note: {note}")
        if not result.reliable:
            from cqpe_hw.report.verdict import verdict_of

            failure = verdict_of(result).headline.removesuffix(".")
            say(f"{failure}: see the warnings.", style="bold red")
    if shown:
        warn(result.warnings)


def resume_hint(folder: Path, backend: str | None = None) -> str:
    flag = f" --backend {backend}" if backend else ""
    return f"To carry on: cqpe-hw resume {shlex.quote(str(folder))}{flag}"


def fail(current: State, message: str, *, resumable: bool, run_state: str = "failed") -> None:
    say(f"error: {message}" if run_state == "failed" else message, style="red", stderr=True)
    data: dict[str, Any] = {"state": run_state, "error": message}
    hint = "To resume, give the same command again." if current.repeatable else ""
    if resumable and current.folder is not None:
        with suppress(cqpe_hw.CqpeError):  # it may not have been stored yet
            data = cqpe_hw.status(current.folder).to_json() | data
            kept = (
                "The counts collected are kept" if current.backend else "Nothing measured is lost"
            )
            hint = f"{kept}. {resume_hint(current.folder, current.backend)}"
    if resumable and hint:
        say(hint, stderr=True)
    if current.as_json:
        show_json(data)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """One bar on standard error, which follows the stage. Off a terminal it shows nothing."""
    console = Console(stderr=True)
    columns = (
        progress.SpinnerColumn(),
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    bar = progress.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    )
    stages: dict[str, progress.TaskID] = {}

    def report(stage: str, done: float, total: float) -> None:
        if stage not in stages:
            if isinstance(stage, Notice):
                warn([stage])
            while stages:
                bar.remove_task(stages.popitem()[1])
            if not stage:  # makes way for a prompt
                bar.stop()
                return
            stages[stage] = bar.add_task(stage, total=None)
            bar.start()
        bar.update(stages[stage], completed=done, total=total or None)

    try:
        yield report
    finally:
        bar.stop()


def _grid(block: Table) -> table.Table:
    grid = table.Table(
        box=box.SIMPLE_HEAD,
        show_header=bool(block.header),
        pad_edge=False,
        show_edge=False,
        padding=(0, 0, 0, 1),
    )
    for position, name in enumerate(block.header or [""] * len(block.rows[0])):
        cells = [row[position] for row in block.rows] if block.header else ["text"]
        is_numeric = name != "level" and all(cell[:1] in "0123456789+-$" for cell in cells)
        grid.add_column(
            Text(printable(name)), justify="right" if is_numeric else "left", overflow="fold"
        )
    for row in block.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    return grid


def _finite(value: Any) -> Any:
    """JSON has no infinity and no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show_written(data: dict[str, Any], text: str) -> None:
    """Say which files a command wrote."""
    if state().as_json:
        show_json(data)
    else:
        say(text)
