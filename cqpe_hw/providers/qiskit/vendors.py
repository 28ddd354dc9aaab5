"""What a backend takes and how it must be asked, from what it states and from its vendor's client.

Clients are known by the package of their class, so none is imported unless it is in use.
"""

from __future__ import annotations

import copy
import sys
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from types import MethodType
from typing import Any

from cqpe_hw.devices.braket import MAX_TASK_GATES, known_device
from cqpe_hw.devices.braket_records import PROGRAM, PROGRAM_SET
from cqpe_hw.devices.limits import UNLIMITED

# Of a circuit, by the schema in aqt-connector 0.5.0.
AQT_OPERATIONS = 2000


@dataclass(frozen=True)
class Terms:
    """On which a backend runs circuits.

    Attributes:
        backend: The user's, or a copy of it that takes native gates.
        options: For its `run`, beside the shots.
        min_shots: The fewest shots of a circuit.
        max_shots: The most.
        max_gates: The most gates and measurements in a circuit.
        job_circuits: The most circuits in a job.
        job_shots: The most shots in a job.
        barriers: Whether it takes them.
        recompiles: Whether the vendor compiles each circuit again.
        is_atomic: Whether a job is one request, so that a refusal leaves no part of it behind.
        tariff: Its row in the price table, if it has one.
    """

    backend: Any
    options: Mapping[str, Any] = field(default_factory=dict)
    min_shots: int = 1
    max_shots: int = UNLIMITED
    max_gates: int = UNLIMITED
    job_circuits: int = UNLIMITED
    job_shots: int = UNLIMITED
    barriers: bool = True
    recompiles: bool = False
    is_atomic: bool = False
    tariff: str | None = None


def terms_of(backend: Any, *, verbatim: bool | None) -> Terms:
    """`verbatim` is the user's word on whether gates run as they are sent."""
    terms = _stated(backend)
    packages = {kind.__module__.partition(".")[0] for kind in type(backend).__mro__}
    if "qiskit_aqt_provider" in packages:
        terms = _aqt(terms)
    elif "qiskit_ionq" in packages:
        terms = _ionq(terms, native=verbatim is not False)
    elif "qiskit_braket_provider" in packages:
        terms = _braket(terms, native=verbatim is not False)
    return terms if verbatim is None else replace(terms, recompiles=not verbatim)


def attribute(holder: Any, name: str) -> Any:
    """Vendors leave properties unimplemented in many ways."""
    try:
        return getattr(holder, name)
    except Exception:
        return None


def _stated(backend: Any) -> Terms:
    """BackendV2 has a name for `max_circuits` alone. The others are those that clients use."""

    def counts(*values: Any) -> list[int]:
        return [value for value in values if isinstance(value, int) and value > 0]

    def named(name: str) -> list[int]:
        return counts(attribute(backend, name), attribute(backend, name.upper()))

    rule = (attribute(backend.options, "validator") or {}).get("shots")
    low, high = rule if isinstance(rule, tuple) and len(rule) == 2 else (None, None)
    return Terms(
        backend,
        min_shots=max(named("min_shots") + counts(low), default=1),
        max_shots=min(named("max_shots") + counts(high), default=UNLIMITED),
        max_gates=min(named("max_gates"), default=UNLIMITED),
        job_circuits=min(named("max_circuits"), default=UNLIMITED),
        # IonQ's gates for its optimiser, also through Azure.
        recompiles=_gate_set(backend) == "qis",
    )


def _gate_set(backend: Any) -> Any:
    try:
        return backend.gateset()
    except Exception:
        return None


def _aqt(terms: Terms) -> Terms:
    """Its service has no way to bypass its compiler. Its offline simulators are plain Aer."""
    kinds = {kind.__name__ for kind in type(terms.backend).__mro__}
    return replace(
        terms,
        max_gates=min(terms.max_gates, AQT_OPERATIONS),
        recompiles=not any(name.startswith("OfflineSimulator") for name in kinds),
        is_atomic="CloudResource" in kinds,
    )


def _ionq(terms: Terms, *, native: bool) -> Terms:
    """Only native gates bypass the optimiser, and debiasing compiles variants of a circuit."""
    backend, options = copy.copy(terms.backend), {}
    is_qpu = attribute(backend, "_simulator") is False
    if is_qpu and isinstance(most := attribute(backend, "_max_shots"), int):
        terms = replace(terms, max_shots=min(terms.max_shots, most))
    # The two-qubit gate goes by the family, which the general name "ionq_qpu" leaves open.
    if native and (not is_qpu or any(name in backend.name for name in ("aria", "forte"))):
        with suppress(AttributeError):
            other = copy.copy(backend)
            other._gateset = "native"  # `with_name` would drop the user's options
            other._target = other._make_target()
            backend = other
    # Its client posts a job up to five times, and a 5xx does not prove that none was made.
    with suppress(Exception):
        client = copy.copy(backend.client)
        client.submit_job = MethodType(type(client).submit_job.__wrapped__, client)
        backend._client = client
    settings = (attribute(backend.options, "job_settings") or {}).get("error_mitigation") or {}
    chosen = attribute(attribute(backend.options, "error_mitigation"), "value") or settings
    choices = attribute(sys.modules.get("qiskit_ionq"), "ErrorMitigation")
    if is_qpu and native and "debiasing" not in chosen and choices:
        options["error_mitigation"] = choices.NO_DEBIASING
    recompiles = _gate_set(backend) != "native" or bool(is_qpu and chosen.get("debiasing"))
    return replace(terms, backend=backend, options=options, recompiles=recompiles, is_atomic=True)


def _braket(terms: Terms, *, native: bool) -> Terms:
    """Its target has a QPU's native gates, but only a verbatim program keeps them."""
    device = attribute(terms.backend, "_device")
    arn = attribute(device, "arn")
    if not isinstance(arn, str):  # the local simulator
        return terms
    record = device.properties
    actions = {getattr(kind, "value", kind): action for kind, action in record.action.items()}
    fewest, most = record.service.shotsRange
    sets = actions.get(PROGRAM_SET)
    terms = replace(
        terms,
        min_shots=max(fewest, 1),
        max_shots=min(most, sets.maximumTotalShots) if sets else most,
        # Without program sets each circuit is a task, with a fee of its own.
        job_circuits=sets.maximumExecutables if sets else 1,
        job_shots=sets.maximumTotalShots if sets else UNLIMITED,
        is_atomic=True,
    )
    if "/qpu/" not in arn:
        return terms
    known = known_device(arn)
    native &= "verbatim" in (attribute(actions.get(PROGRAM), "supportedPragmas") or ())
    return replace(
        terms,
        options={"verbatim": True} if native else {},
        max_gates=known.max_gates if known else MAX_TASK_GATES,
        barriers=native and "barrier" in record.paradigm.nativeGateSet,
        recompiles=not native,
        tariff=known.tariff if known else None,
    )
