"""What a run sent and what came back: raw counts, and the circuits as they went out."""

from __future__ import annotations

import json
import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cqpe_hw.api.folders import make_folder
from cqpe_hw.api.targets import check_target
from cqpe_hw.circuits.experiment import Experiment, Task
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.devices.chip import Chip
from cqpe_hw.errors import InputError
from cqpe_hw.formats.output import write_file, write_files
from cqpe_hw.progress import Progress
from cqpe_hw.store import Store
from cqpe_hw.store.records import ENDED
from cqpe_hw.store.sent import Logbook, SentJob, iso_date
from cqpe_hw.wording import worded

OPENING = b'{"circuit": '
# Why the circuits of some jobs are not the stored ones, or are missing.
CAVEATS = {
    "equivalent": "ran on a simulator with no chip, so their files hold the circuits that it "
    "stood for, compiled now",
    "unstored": "were sent by an earlier release, which did not keep them; `cqpe-hw export` "
    "without --as-sent compiles the run's circuits anew",
    "changed": "ran on a simulator or a plug-in, and today's libraries compile them differently, "
    "so they are not written; export them with the manifest's `versions`",
}


def circuit_name(sent: SentJob, task: Task) -> str:
    """It holds the job's token, so no other run or job has a circuit of this name."""
    return f"{sent.number:04d}-{sent.job.token[:8]}-{task.key}"


def read_bits(experiment: Experiment) -> int:
    return experiment.qubits if experiment.verify or experiment.kick else 1


@dataclass(frozen=True, eq=False)
class Record:
    """A run's jobs at one moment. Their counts and circuits are read one job at a time."""

    book: Logbook
    jobs: Sequence[SentJob]
    experiment: Experiment
    shared: dict[str, Any]
    rounds: dict[str, int]
    doubtful: int

    @classmethod
    def read(cls, store: Store) -> Record:
        book = Logbook(store)
        with store.reading():
            plan, where = store.plan, store.where
            experiment = plan.design.experiment(store.problem, seed=store.campaign.seed)
            shared: dict[str, Any] = {"provider": where.provider, "device": where.device}
            shared |= {} if experiment.kick else {"energy_shift": plan.shift}
            doubtful = sum(one.in_doubt for one in store.jobs(unsettled=True))
            return cls(book, book.jobs(), experiment, shared, book.rounds(), doubtful)

    def circuit(self, sent: SentJob, task: Task) -> dict[str, Any]:
        setting, kick = task.setting, self.experiment.kick
        fields = {
            "circuit": circuit_name(sent, task),
            "job": sent.handle,
            "round": self.rounds[task.key],
            "part": setting.part,
            "time": setting.time,
            "trotter_step": setting.step,
            "steps": setting.repeats,
            "twirl": setting.instance,
            "noise_scale": setting.scale,
            "qubits": list(sent.qubits) or None,
            "shots_asked": task.shots,
        }
        if kick and not setting.is_calibration:
            fields["light_cone"] = list(kick.read(setting.time))
        return fields

    def warnings(self) -> Iterator[str]:
        if old := [one for one in self.jobs if one.submission is None]:
            lacks = "circuits, calibration and dates of ending"
            lacks = f"qubits, {lacks}" if not all(one.qubits for one in old) else lacks
            yield f"{len(old)} jobs are from an earlier release, which did not keep their {lacks}"
        if self.doubtful:
            yield f"{self.doubtful} more jobs may exist, and are not listed; resume to find them"
        for one in self.jobs:
            if not one.is_certain:
                yield (
                    f"job {one.handle} was made by one of several attempts whose circuits "
                    "differed; those of the last are given"
                )


def job_fields(sent: SentJob) -> dict[str, Any]:
    return {
        "job": sent.handle,
        "job_number": sent.number,
        "state": sent.state,
        "message": sent.message,
        **{key: iso_date(getattr(sent, key)) for key in ("submitted", "ended", "collected")},
        "layout": sent.layout,
        "calibration": sent.submission and sent.submission.calibration,
    }


def export_counts(folder: str | os.PathLike[str], file: str | os.PathLike[str]) -> dict[str, Any]:
    """Write a run's raw counts as JSON Lines, one for each circuit of each job.

    A line has the circuit's job, dates, qubits, time and twirl. Nothing is corrected or merged.

    Args:
        folder: The run's folder.
        file: The file to write.

    Returns:
        The `counts_file`, its `lines` and `shots`, and `warnings` of what the run did not keep.

    Raises:
        InputError: The folder holds no run, or the file is another kind or cannot be written.
    """
    path, totals = Path(file), Counter[str]()
    with Store.open(Path(folder)) as store:
        check_target(path, example="counts.jsonl", opening=OPENING)
        record = Record.read(store)
        bits = read_bits(record.experiment)

        def lines() -> Iterator[str]:
            for sent in record.jobs:
                found = record.book.counts(sent.handle) if sent.state in ENDED else {}
                for task in sent.job.tasks:
                    counts = found.get(task.key, Counts(0, 0))
                    line = record.circuit(sent, task) | record.shared | job_fields(sent)
                    line |= count_fields(counts, bits)
                    totals.update(lines=1, shots=counts.shots, tallied=line["counts"] is None)
                    yield json.dumps(line) + "\n"

        write_file(path, lines())
    warnings = list(record.warnings())
    if totals["tallied"]:
        warnings.append(
            "the simulator of a kick draws no single outcomes, so `counts` is null, and `ones` "
            "says how often each qubit read 1"
        )
    written = {"counts_file": str(path), "lines": totals["lines"], "shots": totals["shots"]}
    return written | {"warnings": warnings}


def count_fields(counts: Counts, bits: int) -> dict[str, Any]:
    """As in Qiskit, classical bit 0 is the last character of an outcome."""
    pairs = counts.outcomes or ((0, counts.zeros), (1, counts.ones))
    table = {f"{outcome:0{bits}b}": count for outcome, count in pairs if count}
    is_tallied = counts.tallies and not counts.outcomes
    fields: dict[str, Any] = {"shots": counts.shots, "counts": None if is_tallied else table}
    if counts.tallies:
        fields["ones"] = list(counts.tallies)
    return fields | ({"doubt": counts.doubt} if counts.doubt else {})


def export_sent(source: Path, folder: Path, *, pending: bool, progress: Progress) -> dict[str, Any]:
    """Write the circuits of every job, or of those that wait for counts. Returns the manifest."""
    with Store.open(source) as store:
        record, chips = Record.read(store), Logbook(store).calibrations()
        jobs = [one for one in record.jobs if not pending or one.state in ("queued", "running")]
        if not jobs:
            lack = "has no circuits that wait for counts" if pending else "has sent nothing yet"
            raise InputError(f"{source}: the run {lack}; see `cqpe-hw status {source}`")
        calibrations = {str(number): _calibration(chip) for number, chip in chips.items()}
        if (limits := store.limits) and limits.chip and not all(one.submission for one in jobs):
            calibrations["last_seen"] = _calibration(limits.chip)
        manifest: dict[str, Any] = record.shared | {"versions": store.versions}
        if kick := record.experiment.kick:
            manifest["kick"] = {"axis": kick.axis, "site": kick.site}
        manifest |= {"warnings": [], "jobs": [], "circuits": [], "calibrations": calibrations}
        make_folder(folder)

        def files() -> Iterator[tuple[Path, str]]:
            origins, total = Counter[str](), sum(len(one.job.tasks) for one in jobs)
            for sent in jobs:
                origin, texts = _programs(record, sent, chips)
                options = dict(sent.submission.options) if sent.submission else None
                more = {"cost_usd": sent.cost_usd, "options": options, "origin": origin}
                manifest["jobs"].append(job_fields(sent) | more)
                for task, text in zip(sent.job.tasks, texts, strict=True):
                    progress("Writing circuits", origins.total(), total)
                    name = f"{circuit_name(sent, task)}.qasm"
                    manifest["circuits"].append(
                        {"file": text and name} | record.circuit(sent, task)
                    )
                    origins[origin] += 1
                    if text:
                        yield folder / name, text
            caveats = (f"{n:,} circuits {CAVEATS[k]}" for k, n in origins.items() if k in CAVEATS)
            manifest["warnings"] = [worded(text) for text in (*record.warnings(), *caveats)]
            yield folder / "manifest.json", json.dumps(manifest, indent=1)

        write_files(files())
    return manifest


def _programs(
    record: Record, sent: SentJob, chips: dict[int, Chip]
) -> tuple[str, Iterable[str | None]]:
    """Where a job's OpenQASM comes from, and that of each task."""
    from cqpe_hw.circuits.rebuilding import chipless, rebuilt

    if (stored := record.book.programs(sent)) is not None:
        return "stored", stored
    settings, submission = [task.setting for task in sent.job.tasks], sent.submission
    if submission is None:
        return "unstored", [None] * len(settings)
    if submission.calibration is None:
        return "equivalent", (chipless(record.experiment, setting) for setting in settings)
    labels = tuple(submission.labels) if submission.is_pinned else None
    experiment, chip = replace(record.experiment, labels=labels), chips[submission.calibration]
    texts = rebuilt(experiment, chip, settings, submission.digest)
    return ("changed", [None] * len(settings)) if texts is None else ("rebuilt", texts)


def _calibration(chip: Chip) -> dict[str, Any]:
    """Times are in seconds. What the device does not state is null."""

    def stated(**values: float) -> dict[str, float | None]:
        return {key: value if 0 < value < math.inf else None for key, value in values.items()}

    qubits = [
        {"qubit": label}
        | stated(gate_error=one.gate.error, gate_seconds=one.gate.seconds, t1=one.t1, t2=one.t2)
        | stated(readout_error=one.readout.error, readout_seconds=one.readout.seconds)
        for label, one in chip.qubits.items()
    ]
    couplers = [
        {"qubits": list(pair)} | stated(error=gate.error, seconds=gate.seconds)
        for pair, gate in chip.couplers.items()
    ]
    return {"gates": list(chip.basis), "qubits": qubits, "couplers": couplers}
