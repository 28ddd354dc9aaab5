"""Samples as CSV, and circuits as OpenQASM 3."""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from cqpe_hw.analysis.measure.calibration import dead_readout
from cqpe_hw.analysis.measure.samples import samples_of
from cqpe_hw.api.folders import make_folder
from cqpe_hw.api.kick_export import HEADER, format_response, kick_reading
from cqpe_hw.api.record import export_sent
from cqpe_hw.api.setup import prepare
from cqpe_hw.api.targets import check_target
from cqpe_hw.campaign import CampaignSource, load_campaign
from cqpe_hw.campaign.loading import naming
from cqpe_hw.campaign.unused import REPLACED
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.errors import InputError
from cqpe_hw.formats.output import write_file, write_files
from cqpe_hw.formats.samples import format_samples
from cqpe_hw.problems import Problem
from cqpe_hw.progress import Progress, silent
from cqpe_hw.recovery import corrected
from cqpe_hw.resources.fault_tolerant import compiled_counts
from cqpe_hw.store.stored import StoredRun

DIALECTS = ("standard", "braket")


def export_samples(folder: str | os.PathLike[str], file: str | os.PathLike[str]) -> dict[str, Any]:
    """Write a run's samples of z(t), corrected for readout, as `time,real,imag,shots`.

    Further columns carry the window, the unit and any measured noise, for `analyze`. A kick
    gives the response of each site instead, by time, Trotter step and noise scale.

    Args:
        folder: The run's folder.
        file: The CSV file to write.

    Returns:
        The `file`, its number of `samples`, and the `center` with which to analyse it. A kick
        has no `center`.

    Raises:
        InputError: The folder holds no samples, or the file is another kind or cannot be written.
    """
    run, path = StoredRun.load(folder), Path(file)
    if kick := run.problem.kick:
        check_target(path, example="samples.csv", opening=HEADER.encode())
        text = format_response(run, kick)
        if not (count := text.count("\n") - 1):
            raise InputError(f"{folder}: no time has both signs of its kick yet; resume the run")
        write_file(path, text)
        return {"file": str(path), "samples": count}
    if stuck := dead_readout(run):
        raise InputError(f"{folder}: {stuck}, so nothing can be corrected; export the raw counts")
    check_target(path, example="samples.csv", opening=b"time,real,imag")
    text = format_samples(
        corrected(samples_of(run)),
        center=run.plan.center,
        time_step=run.plan.spacing(run.refinements[-1]),
        unit=run.problem.unit,
    )
    write_file(path, text)
    return {"file": str(path), "samples": text.count("\n") - 1, "center": run.plan.center}


def export_circuits(
    source: CampaignSource,
    folder: str | os.PathLike[str],
    *,
    dialect: str = "standard",
    as_sent: bool = False,
    pending: bool = False,
    problem: Problem | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: Progress = silent,
) -> dict[str, Any]:
    """Write the circuits of a run or a campaign as OpenQASM 3, neither routed nor twirled.

    An adaptive campaign gives its first round, and a pilot comes with the round that is planned
    to follow it. A kick's circuits are whole, and their noise is not scaled.

    Args:
        source: A run's folder, or a campaign.
        folder: Where the circuits and their manifest go.
        dialect: "standard" for the gates of stdgates.inc, or "braket" for Amazon Braket's.
        as_sent: Write instead every circuit of a run's jobs exactly as it went out. The manifest
            then has each one's job, qubits and twirl, and the chip's calibrations.
        pending: The same, for the jobs that still wait for their counts.
        problem: With a campaign, as for `run`.
        overrides: With a campaign, its values by dotted key.
        progress: Told of each stage of the work.

    Returns:
        The manifest: the energy shift, the bits to read, each circuit's file, time and shots, and
        the plan's `warnings`. For a kick it has each site's bit, and each circuit's light cone.

    Raises:
        InputError: The source or the dialect is wrong, or the folder cannot be written.
    """
    from cqpe_hw.circuits.compiler import compiler_for
    from cqpe_hw.circuits.qasm import QasmWriter

    if dialect not in DIALECTS:
        raise InputError(f"dialect: there is no {dialect!r}; choose {' or '.join(DIALECTS)}")
    if as_sent or pending:
        if not isinstance(source, str | os.PathLike) or Path(source).is_file():
            raise InputError("a campaign has sent nothing yet; run it, and export its folder")
        if dialect != "standard" or overrides or problem:
            raise InputError("what was sent cannot be changed; leave out the dialect and overrides")
        return export_sent(Path(source), Path(folder), pending=pending, progress=progress)
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        if overrides:
            raise InputError(f"{source}: a stored run cannot be changed; export its campaign")
        run = StoredRun.load(source)
        experiment = run.experiment
        plan, tasks = run.plan, list(run.tasks)
        to_come = plan.main if len(run.rounds) == 1 else ()
        unused = ["a stored run has its own problem, so `problem` is not used"] * bool(problem)
    else:
        campaign = load_campaign(source, overrides=overrides)
        with naming(source):
            setup, first = prepare(campaign, problem, dry=True, progress=progress)
        context = setup.context
        experiment, plan, tasks = context.experiment, context.plan, context.tasks(0, first.points)
        to_come = plan.main
        unused = [REPLACED] * bool(problem and campaign.hamiltonian)
    shots: Counter[Setting] = Counter()
    for task in tasks:
        if not task.setting.is_calibration:
            shots[replace(task.setting, instance=None, scale=1.0)] += task.shots
    for point in to_come:
        for setting in (plan.setting(point, "real"), plan.setting(point, "imag")):
            shots[replace(setting, instance=None, scale=1.0)] += point.shots

    make_folder(Path(folder))
    compiler = compiler_for(experiment, None)
    writer = QasmWriter(compiler, braket=dialect == "braket")
    ordered = sorted(shots, key=lambda one: one.time)
    named = {f"{number:05d}-{one.part}.qasm": one for number, one in enumerate(ordered)}
    entries = [
        {"file": name, "time": setting.time, "part": setting.part, "shots": shots[setting]}
        | {"trotter_step": setting.step}
        for name, setting in named.items()
    ]
    if kick := experiment.kick:
        reading = kick_reading(kick, writer.measured)
        for entry, setting in zip(entries, ordered, strict=True):
            entry["light_cone"] = list(kick.read(setting.time))
    else:
        signal, *zeros = ({"bit": writer.measured.index(q), "qubit": q} for q in compiler.read)
        reading = {"energy_shift": plan.shift, "signal": signal, "must_read_zero": zeros}
    if experiment.synthesis:
        counts = compiled_counts(experiment, list(shots.items()))
        reading["rotation_error"] = counts.synthesis_error
    warnings = [*unused, *plan.warnings]
    manifest = {"dialect": dialect, **reading, "circuits": entries, "warnings": warnings}

    def files() -> Iterator[tuple[Path, str]]:
        for number, (name, setting) in enumerate(named.items()):
            progress("Writing circuits", number, len(named))
            yield Path(folder) / name, writer.text(setting)
        yield Path(folder) / "manifest.json", json.dumps(manifest, indent=1)

    write_files(files())
    return manifest
