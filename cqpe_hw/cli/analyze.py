"""`analyze`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import click

import cqpe_hw
from cqpe_hw.cli import options, output


@click.command()
@click.argument("source", type=options.PATH, metavar="DIR_OR_CSV")
@click.option("--levels", type=int, metavar="K", help="Report the K strongest lines.")
@click.option("--center", type=float, metavar="E", help="The middle of the energy window.")
@click.option("--guess", metavar="E,E", default="", help="Rough energies, as one more start.")
@click.option("--method", default="auto", help="auto, fit, ivdst-music, fft, esprit or qmegs.")
@click.option(
    "--ivdst",
    multiple=True,
    metavar="KEY=VALUE",
    help="An option of IVDST, such as variant=paper.",
)
@click.option("--series", metavar="NAME", help="Take the rows with this entry in a series column.")
@click.option("--skip-job", multiple=True, metavar="ID", help="Leave out a job, by id or number.")
@click.option(
    "--skip-dates", multiple=True, metavar="FROM..TO", help="Leave out the jobs of a span or a day."
)
@click.option("--max-time", type=float, metavar="T", help="Leave out samples at longer times.")
@options.json_option
def analyze(
    source: Path,
    levels: int | None,
    center: float | None,
    guess: str,
    method: str,
    ivdst: Sequence[str],
    series: str | None,
    skip_job: Sequence[str],
    skip_dates: Sequence[str],
    max_time: float | None,
) -> None:
    """Recover a spectrum from a run, finished or not, or from a CSV of samples."""
    try:
        guesses = [float(text) for text in guess.replace(",", " ").split()]
    except ValueError:
        raise cqpe_hw.InputError(f"--guess takes numbers such as -1.1,0.4, not {guess!r}") from None
    with output.progress_bar() as progress:
        progress("Recovering the spectrum", 0, 0)
        result = cqpe_hw.analyze(
            source,
            levels=levels,
            center=center,
            guesses=guesses,
            method=method,
            ivdst=_parameters(ivdst),
            series=series,
            skip_jobs=skip_job,
            skip_dates=skip_dates,
            max_time=max_time,
        )
    output.show_result(result, even_empty=True)


def _parameters(assignments: Sequence[str]) -> cqpe_hw.IvdstOptions | None:
    from pydantic import TypeAdapter, ValidationError

    given = options.parse_overrides(assignments)
    known = list(cqpe_hw.IvdstOptions.__dataclass_fields__)
    if unknown := given.keys() - known:
        raise cqpe_hw.InputError(f"--ivdst has no {min(unknown)!r}; it takes {', '.join(known)}")
    try:
        return TypeAdapter(cqpe_hw.IvdstOptions).validate_python(given) if given else None
    except ValidationError as failure:
        error = failure.errors()[0]
        cause = error.get("ctx", {}).get("error") or error["msg"]
        raise cqpe_hw.InputError(
            f"{' '.join(['--ivdst', *map(str, error['loc'])])}: {cause}"
        ) from None
