"""A Braket device as its capability record describes it today."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from cqpe_hw.devices.braket import Device, Dialect, known_device
from cqpe_hw.devices.chip import Chip, Operation, Qubit
from cqpe_hw.devices.prices import tariff_for
from cqpe_hw.errors import InputError

PROGRAM = "braket.ir.openqasm.program"
PROGRAM_SET = "braket.ir.openqasm.program_set"
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

Record = Mapping[str, Any]


def described(arn: str, record: Record) -> Device:
    """The device of a capability record. What the record leaves out comes from the table."""
    if PROGRAM not in record["action"]:
        raise InputError(f"provider.device: {arn} does not run gate circuits; choose another")
    # An unlisted device's tariff is its ARN, which has no price until the user gives one.
    device = known_device(arn) or Device(arn, arn, arn, (), (1, 1))
    paradigm, sets = record["paradigm"], record["action"].get(PROGRAM_SET)
    labels, pairs = tuple(range(paradigm["qubitCount"])), None
    connectivity = paradigm.get("connectivity") or {}
    if graph := connectivity.get("connectivityGraph"):
        pairs = tuple((int(one), int(other)) for one in graph for other in graph[one])
        labels = tuple(sorted({label for pair in pairs for label in pair}))
    fewest, most = record["service"]["shotsRange"]
    device = replace(
        device,
        labels=labels,
        pairs=None if connectivity.get("fullyConnected") else pairs,
        shots=(max(fewest, 1), most),
        dialect=_dialect(arn, record),
        barriers="barrier" in _native_gates(record),
        measures_all=bool(record["action"][PROGRAM].get("requiresAllQubitsMeasurement")),
        qubit=None if device.is_simulator else device.qubit or Qubit(),
        set_circuits=1,
    )
    # A simulator's time is read from a single task's result.
    if not sets or device.is_simulator:
        return device
    totals = (sets.get("minimumTotalShots") or 1, sets["maximumTotalShots"])
    return replace(device, set_circuits=max(sets["maximumExecutables"], 1), set_shots=totals)


def calibrated_chip(device: Device, record: Record) -> Chip | None:
    """The device's chip, with the errors that it reports in Braket's standard form."""
    chip, data = device.chip, record.get("standardized") or {}
    if chip is None:
        return None
    # IonQ gives this figure only in its own section.
    if mean := ((record.get("provider") or {}).get("fidelity") or {}).get("1Q", {}).get("mean"):
        data = {
            **data,
            "singleQubitFidelity": data.get("singleQubitFidelity") or [{"fidelity": mean}],
        }
    singles, doubles = data.get("oneQubitProperties") or {}, data.get("twoQubitProperties") or {}
    qubits = {
        label: _qubit(typical, singles.get(str(label)) or {}, data)
        for label, typical in chip.qubits.items()
    }
    couplers = {}
    for (one, other), typical in chip.couplers.items():
        own = doubles.get(f"{one}-{other}") or doubles.get(f"{other}-{one}") or data
        couplers[one, other] = _measured(
            typical, own.get("twoQubitGateFidelity"), data.get("twoQubitGateDuration")
        )
    return Chip(chip.basis, qubits, couplers)


def price_notes(device: Device, record: Record) -> tuple[str, ...]:
    """A warning if the record's price is not the table's, by which the cap is kept."""
    cost = record["service"].get("deviceCost") or {}
    price, unit = cost.get("price"), cost.get("unit")
    listed = getattr(tariff_for(device.tariff), f"per_{unit}", None)
    if price is None or listed is None or math.isclose(price, listed):
        return ()
    return (
        f"Amazon Braket lists {device.name} at ${price:g} a {unit}, and the price table at "
        f"${listed:g}; unless budget.usd_per_{unit} is set, costs and the cap follow the table",
    )


def _native_gates(record: Record) -> set[str]:
    return {name.lower() for name in record["paradigm"].get("nativeGateSet") or ()}


def _dialect(arn: str, record: Record) -> Dialect:
    action, native = record["action"][PROGRAM], _native_gates(record)
    if "verbatim" in (action.get("supportedPragmas") or ()):
        if {"cz", "prx"} <= native:
            return "prx"
        if {"cz", "rx", "rz"} <= native:
            return "rx"
        if {"gpi", "gpi2", "zz"} <= native:
            return "gpi"
    missing = {"cnot", "rx", "ry", "rz"} - {name.lower() for name in action["supportedOperations"]}
    if missing:
        raise InputError(
            f"provider.device: {arn} lacks the gates {', '.join(sorted(missing))}; choose another"
        )
    return "plain"


def _qubit(typical: Qubit, own: Record, shared: Record) -> Qubit:
    def named(kind: str) -> list[Record]:
        entries = own.get("oneQubitFidelity") or ()
        return [e for e in entries if (e.get("fidelityType") or {}).get("name") == kind]

    # Circuits drive their qubits at once, so the figure that includes crosstalk comes first.
    gate = named("SIMULTANEOUS_RANDOMIZED_BENCHMARKING") or named("RANDOMIZED_BENCHMARKING")
    gate = gate or shared.get("singleQubitFidelity") or []
    readout = named("READOUT") or shared.get("readoutFidelity")
    # These two entries hold an error under the key "fidelity".
    up, down = named("READOUT_ERROR_0_TO_1"), named("READOUT_ERROR_1_TO_0")
    misreads = None if readout else typical.misreads
    if up and down:
        misreads = (up[0]["fidelity"], down[0]["fidelity"])
        readout = readout or [{"fidelity": 1 - sum(misreads) / 2}]
    return Qubit(
        _measured(typical.gate, gate, shared.get("singleQubitGateDuration")),
        _measured(typical.readout, readout, shared.get("readoutDuration")),
        _seconds(own.get("T2") or shared.get("T2")) or typical.t2,
        _seconds(own.get("T1") or shared.get("T1")) or typical.t1,
        misreads,
    )


def _measured(
    typical: Operation, fidelities: Iterable[Record] | None, duration: Record | None
) -> Operation:
    # The best, since a coupler also lists the fidelity of whole Cliffords.
    best = max((entry["fidelity"] for entry in fidelities or ()), default=None)
    error = typical.error if best is None else 1 - best
    return Operation(error, _seconds(duration) or typical.seconds)


def _seconds(time: Record | None) -> float:
    """Zero if it is not given, which is also how a record marks a fit that failed."""
    time = time or {}
    return max(time.get("value") or 0, 0) * SECONDS.get(str(time.get("unit")).lower(), 0)
