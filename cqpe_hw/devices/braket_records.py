"""A Braket device as its capability record describes it today."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from cqpe_hw.devices.braket import Device, Dialect, known_device
from cqpe_hw.devices.chip import Chip, Operation, Qubit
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
    singles, doubles = data.get("oneQubitProperties") or {}, data.get("twoQubitProperties") or {}
    qubits = {
        label: _qubit(typical, singles.get(str(label)) or {}, data)
        for label, typical in chip.qubits.items()
    }
    couplers = {}
    for (one, other), typical in chip.couplers.items():
        own = doubles.get(f"{one}-{other}") or doubles.get(f"{other}-{one}") or data
        couplers[one, other] = _with_error(typical, own.get("twoQubitGateFidelity"))
    return Chip(chip.basis, qubits, couplers)


def _native_gates(record: Record) -> set[str]:
    return {name.lower() for name in record["paradigm"].get("nativeGateSet") or ()}


def _dialect(arn: str, record: Record) -> Dialect:
    action, native = record["action"][PROGRAM], _native_gates(record)
    if "verbatim" in (action.get("supportedPragmas") or ()):
        if {"cz", "prx"} <= native:
            return "prx"
        if {"cz", "rx", "rz"} <= native:
            return "rx"
    missing = {"cnot", "rx", "ry", "rz"} - {name.lower() for name in action["supportedOperations"]}
    if missing:
        raise InputError(
            f"provider.device: {arn} lacks the gates {', '.join(sorted(missing))}; choose another"
        )
    return "plain"


def _qubit(typical: Qubit, own: Record, shared: Record) -> Qubit:
    def named(*kinds: str) -> list[Record]:
        entries = own.get("oneQubitFidelity") or ()
        return [e for e in entries if (e.get("fidelityType") or {}).get("name") in kinds]

    gate = named("RANDOMIZED_BENCHMARKING", "SIMULTANEOUS_RANDOMIZED_BENCHMARKING")
    t2 = own.get("T2") or shared.get("T2") or {}
    return Qubit(
        _with_error(typical.gate, gate or shared.get("singleQubitFidelity")),
        _with_error(typical.readout, named("READOUT") or shared.get("readoutFidelity")),
        (t2.get("value") or 0) * SECONDS.get(str(t2.get("unit")).lower(), 0) or typical.t2,
    )


def _with_error(typical: Operation, fidelities: Iterable[Record] | None) -> Operation:
    # The best, since a coupler also lists the fidelity of whole Cliffords.
    best = max((entry["fidelity"] for entry in fidelities or ()), default=None)
    return typical if best is None else replace(typical, error=1 - best)
