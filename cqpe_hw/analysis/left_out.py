"""A second look at a run, without some of its jobs, dates or times."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

import numpy as np

from cqpe_hw.analysis.result import LeftOut
from cqpe_hw.errors import InputError
from cqpe_hw.recovery import Samples
from cqpe_hw.store import Store, TaskRecord
from cqpe_hw.store.sent import Logbook, SentJob, iso_date
from cqpe_hw.store.stored import StoredRun

# Times that are copied from a table are rounded.
TIME_SLACK = 1e-6
MOST_NAMED = 5


@dataclass(frozen=True)
class Omission:
    """The arguments of `analyze` with these names."""

    skip_jobs: Sequence[str] = ()
    skip_dates: Sequence[str] = ()
    max_time: float | None = None

    def __bool__(self) -> bool:
        return bool(self.skip_jobs or self.skip_dates) or self.max_time is not None

    @property
    def longest(self) -> float:
        time = math.inf if self.max_time is None else self.max_time
        if isinstance(time, bool) or not isinstance(time, int | float) or not time > 0:
            raise InputError(f"--max-time takes a time above 0, not {time!r}")
        return time * (1 + TIME_SLACK)

    def apply(self, store: Store, whole: StoredRun) -> tuple[StoredRun, LeftOut]:
        jobs = Logbook(store).jobs()
        skipped = {_named(name, jobs) for name in self.skip_jobs}
        for text in self.skip_dates:
            skipped |= _dated(text, jobs)
        handles = tuple(one.handle for one in jobs if one.handle in skipped)
        run, longest = StoredRun.read(store, without=handles) if handles else whole, self.longest

        def short(tasks: Sequence[TaskRecord]) -> tuple[TaskRecord, ...]:
            return tuple(task for task in tasks if task.setting.time <= longest)

        stays = tuple((layout, short(tasks)) for layout, tasks in run.stays)
        run = replace(run, tasks=short(run.tasks), stays=stays)
        if not any(task.counts.shots for task in run.tasks if not task.setting.is_calibration):
            raise InputError(f"{store.path.parent}: that leaves no samples; leave out less")
        before, after = (sum(task.counts.shots for task in one.tasks) for one in (whole, run))
        return run, LeftOut(handles, self.max_time, before - after, before)

    def shortened(self, samples: Samples) -> tuple[Samples, LeftOut]:
        """The same for outside samples, which have no jobs."""
        if self.skip_jobs or self.skip_dates:
            raise InputError("a file of samples has no jobs or dates; analyze the run's folder")
        kept, shots = np.abs(samples.times) <= self.longest, samples.real_shots + samples.imag_shots
        if not kept.any():
            raise InputError(f"its shortest time is {np.abs(samples.times).min():g}; keep more")
        if scatter := samples.scatter:
            scatter = replace(
                scatter,
                real_variances=scatter.real_variances[kept],
                imag_variances=scatter.imag_variances[kept],
                shifts=scatter.shifts[:, kept],
            )
        short = replace(
            samples,
            times=samples.times[kept],
            values=samples.values[kept],
            real_shots=samples.real_shots[kept],
            imag_shots=samples.imag_shots[kept],
            scatter=scatter,
        )
        lost, total = (
            (int(shots[~kept].sum()), int(shots.sum())) if samples.counted else (None, None)
        )
        return short, LeftOut((), self.max_time, lost, total)


def lost_calibration(whole: StoredRun, run: StoredRun) -> list[str]:
    """It makes the result unreliable."""
    if _uncalibrated(run) <= _uncalibrated(whole):
        return []
    return ["the readout calibration was left out, so misreads are not corrected; skip fewer jobs"]


def _uncalibrated(run: StoredRun) -> int:
    stays = [tasks for _, tasks in run.stays] or [run.tasks]
    parts = [{task.setting.part for task in tasks if task.counts.shots} for tasks in stays]
    return sum(bool(found - {"zero", "one"}) and not found >= {"zero", "one"} for found in parts)


def described(left: LeftOut) -> str:
    names = ", ".join(left.jobs[:MOST_NAMED])
    more = len(left.jobs) - MOST_NAMED
    jobs = f"the job{'s' * (len(left.jobs) > 1)} {names}" + f" and {more} more" * (more > 0)
    parts = [jobs] * bool(left.jobs)
    if left.max_time is not None:
        parts.append(f"times beyond {left.max_time:g}")
    amount = "some" if left.shots is None else f"{left.shots:,} of {left.of_shots:,}"
    return (
        f"{amount} shots are left out: {'; and '.join(parts)}. The "
        "error bars do not allow for a choice that was made after seeing the result"
    )


def _named(name: object, jobs: Sequence[SentJob]) -> str:
    """A job's id, or else its number in the run. A backend's id may come without its suffix."""
    text = str(name)
    found = [one for one in jobs if text in (one.handle, one.handle.rpartition("@")[0] or None)]
    found = found or [one for one in jobs if text == str(one.number)]
    if len(found) != 1:
        raise InputError(
            f"--skip-job: the run has {'several jobs' if found else 'no job'} {text!r}; give a "
            f"number from 1 to {len(jobs)}, or an id as `cqpe-hw report` lists it"
        )
    return found[0].handle


def _dated(text: object, jobs: Sequence[SentJob]) -> set[str]:
    first, dots, last = str(text).partition("..")
    start, end = _span(first or None)[0], _span((last if dots else first) or None)[1]
    if not (first or last) or start >= end:
        raise InputError(f"--skip-dates: {text!r} is no span of time; give FROM..TO, or one day")
    if not (found := {one.handle for one in jobs if start <= one.date < end}):
        dates = sorted(one.date for one in jobs)
        known = f"; they are from {iso_date(dates[0])} to {iso_date(dates[-1])}" if jobs else ""
        raise InputError(f"--skip-dates: no job of the run is dated {text}{known}")
    return found


def _span(text: str | None) -> tuple[float, float]:
    """The Unix times at which a day, or the second of a moment, begins and ends."""
    if text is None:
        return -math.inf, math.inf
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise InputError(
            f"--skip-dates: {text!r} is no date; write it as 2026-12-24 or 2026-12-24T18:30, in UTC"
        ) from None
    try:
        date.fromisoformat(text.strip())
        length = timedelta(days=1)
    except ValueError:
        length = timedelta(seconds=1)
    start = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return start, start + length.total_seconds()
