"""The tables of results, runs and problems."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cqpe_hw.analysis.result import HARTREE_IN_EV, Level, Result
from cqpe_hw.campaign.energy import Energy
from cqpe_hw.problems.catalogue import multiplet
from cqpe_hw.report.kick.table import kick_table
from cqpe_hw.report.table import Table, decimals, dollars, duration, number, with_error
from cqpe_hw.report.transitions import transitions_table
from cqpe_hw.wording import figure

if TYPE_CHECKING:
    from cqpe_hw.goals import Description
    from cqpe_hw.resources.tally import Resources
    from cqpe_hw.store.status import RunStatus


def levels_table(result: Result) -> Table:
    if result.operator == "kick":
        return kick_table(result)
    if result.operator:
        return transitions_table(result)
    is_hartree = result.unit == "hartree"
    scale, small = (HARTREE_IN_EV, 1000) if is_hartree else (1.0, 1)
    asked = Energy.of(result.gap_precision) if result.gap_precision else None
    unit = " (eV)" * is_hartree
    if asked:
        scale, unit = asked.scale, f" ({asked.unit or 'Ha'})" * is_hartree
    has_bias = any(level.trotter_bias is not None for level in result.levels)

    def cells(level: Level) -> dict[str, str]:
        gap = with_error(level.excitation * scale, level.excitation_sigma * scale)
        row = {"level": _name(level)} if any(map(_is_named, result.levels)) else {}
        row |= {
            "energy (Ha)" if is_hartree else "energy": with_error(level.energy, level.sigma),
            f"excitation{unit}": gap if level.excitation else "",
        }
        if asked and has_bias:
            bias = level.excitation_bias
            shift = "unknown" if bias is None else f"{bias * scale:+.2g}"
            row[f"its bias{unit}"] = shift if level.excitation else ""
        row["weight"] = f"{level.weight:.3f}"
        if has_bias:
            bias, form = level.trotter_bias, "+.2f" if is_hartree else "+.2g"
            row["bias (mHa)" if is_hartree else "bias"] = (
                "unknown" if bias is None else format(bias * small, form)
            )
        if any(one.correction is not None for one in result.levels):
            added, total = level.correction, level.corrected_excitation
            row["NEVPT2 (Ha)"] = "" if added is None else f"{added:+.5f}"
            row[f"corrected{unit}"] = (
                with_error(total * scale, level.excitation_sigma * scale) if total else ""
            )
        if level.decay_rate is not None:
            row["decay rate"] = f"{level.decay_rate:.2g}"
        if any(one.candidate for one in result.levels):
            row["found"] = "a guess" if level.candidate else "yes"
        if level.exact is not None:
            row["exact"] = f"{level.exact:.{decimals(level.sigma)}f}"
        return row

    rows = [cells(level) for level in result.levels]
    remarks = [] if rows else ["No level was found."]
    if rows:
        remarks = [
            "± is one standard error"
            + ("; bias is the forecast Trotter shift." if has_bias else ".")
        ]
        if result.excluded_weight is not None:
            remarks.append(
                f"By the data, no lower line has more than {result.excluded_weight:.2g} of the "
                "state. A level with less may be missing."
            )
        if result.window_guessed:
            low, high = result.spectrum.window
            remarks.append(f"The window, {low:.6g} to {high:.6g}, is a guess: see the warning.")
    return Table(
        result.description, list(rows[0]) if rows else [], [list(r.values()) for r in rows], remarks
    )


def _is_named(level: Level) -> bool:
    return level.spin is not None or level.symmetry is not None or (level.degeneracy or 1) > 1


def _name(level: Level) -> str:
    """The label, or else what is known of the level, and its degeneracy."""
    kind = [] if level.spin is None else [multiplet(level.spin)]
    name = level.label or " ".join([*kind, *filter(None, [level.symmetry])])
    times = f"(x{level.degeneracy})" if (level.degeneracy or 1) > 1 else ""
    return f"{name} {times}".strip() or "?"


def resource_rows(resources: Resources, *, is_kicked: bool = False) -> list[tuple[str, str]]:
    """A figure that does not apply is a dash."""
    r, run = resources, resources.two_qubit_gates_run
    rows = [
        ("samples x shots", f"{r.samples:,} x {r.shots_per_sample:,}"),
        ("circuits", number(r.circuits)),
        ("total shots", number(r.total_shots)),
        ("of them calibration", number(r.calibration_shots)),
        ("T_max", number(r.t_max)),
        ("T_runtime", number(r.t_runtime)),
        ("grid (N x dt)", "-" if is_kicked else f"{r.signal_length:,} x {r.time_step:.6g}"),
        ("compression", "-" if is_kicked else f"{r.compression:.1%} of the signal"),
        ("longer Trotter step" if is_kicked else "Trotter step", f"{r.trotter_step:.3g}"),
        ("qubits", number(r.qubits)),
        ("depth, largest circuit", number(r.depth_max)),
        ("two-qubit gates, largest", number(r.two_qubit_gates_max)),
        ("two-qubit gates, all circuits", number(r.two_qubit_gates_total)),
        ("two-qubit gates, all shots", "-" if run is None else number(run)),
    ]
    timed = r.duration_max is not None and r.qpu_seconds is not None
    left = f"{r.signal_left:.2g}" if timed and r.signal_left is not None else "-"
    return [
        *rows,
        ("duration, longest circuit", duration(r.duration_max or 0) if timed else "-"),
        ("local signal left at T_max" if is_kicked else "signal left at T_max", left),
        ("QPU time", duration(r.qpu_seconds or 0) if timed else "-"),
        ("jobs", number(r.jobs)),
        ("expected cost", dollars(r.cost_usd)),
    ]


def summary_line(result: Result) -> str | None:
    if result.resources is None or result.status is None:
        return None
    r, status = result.resources, result.status
    line = (
        f"{r.samples:,} samples x {r.shots_per_sample:,} shots on {status.provider} "
        f"({status.device}), {r.qubits} qubits, T_max {number(r.t_max)}, "
        f"T_runtime {number(r.t_runtime)}"
    )
    if status.spent_seconds:
        line += f", {status.spent_seconds:.1f} QPU seconds"
    return f"{line}, {dollars(status.spent_usd)} spent" if status.spent_usd else line


def status_table(status: RunStatus) -> Table:
    cap = "" if status.max_usd is None else f" of {dollars(status.max_usd)}"
    rows = [
        ("state", f"{status.state}: {status.message}" if status.message else status.state),
        ("device", f"{status.provider} ({status.device})"),
        ("shots", f"{status.shots_done:,} of {status.shots_planned:,}"),
        ("T_runtime so far", number(status.runtime_done)),
        ("jobs", ", ".join(f"{count} {state}" for state, count in status.jobs.items()) or "none"),
        ("spent", dollars(status.spent_usd) + cap),
        ("reserved for open jobs", dollars(status.reserved_usd)),
    ]
    if status.spent_seconds is not None:
        cap = "" if status.max_seconds is None else f" of {status.max_seconds:g}"
        held = f", and {status.reserved_seconds:.1f} reserved" if status.reserved_seconds else ""
        rows.append(("QPU seconds", f"{status.spent_seconds:.1f}{cap}{held}"))
    if status.billed_to:
        rows.append(("billed to", status.billed_to))
    if status.seconds_left is not None:
        rows.append(("allowance, when last asked", f"{status.seconds_left:.0f} QPU seconds left"))
    return Table(status.name, [], rows)


def rounds_table(status: RunStatus) -> Table:
    rows = [
        (str(n), number(r.samples), number(r.shots), number(r.t_max), number(r.t_runtime), r.reason)
        for n, r in enumerate(status.rounds, start=1)
    ]
    return Table("Rounds", ("round", "samples", "shots", "T_max", "T_runtime", "why"), rows)


def problem_table(description: Description) -> Table:
    data = description.to_json()
    unit = " Ha" if data["unit"] == "hartree" else ""
    energies = {"hf_energy": "Hartree-Fock energy", "state_energy": "energy of the state"}
    counts = {
        "electrons": "electrons",
        "orbitals": "orbitals",
        "frozen": "frozen",
        "terms": "Pauli terms",
        "lattice": "lattice",
    }
    exact = "\n".join(f"{figure(energy, 8)}{unit}" for energy in data["exact_levels"])
    rows = [
        ("qubits", f"{data['qubits']} ({data['untapered_qubits']} before tapering)"),
        *(
            (name, str(data[key]))
            for key, name in (counts | {"determinants": "determinants in the state"}).items()
            if data.get(key) is not None
        ),
        *(
            (name, f"{figure(data[key], 8)}{unit}")
            for key, name in energies.items()
            if data.get(key) is not None
        ),
        ("lowest exact levels", exact or "too large to diagonalise"),
    ]
    return Table(data["description"], [], rows)
