"""The calibrations of real devices that qiskit-ibm-runtime ships as fake backends."""

from __future__ import annotations

import warnings
from dataclasses import replace
from functools import cache, lru_cache
from typing import TYPE_CHECKING

import numpy as np

from cqpe_hw.devices.chip import Chip
from cqpe_hw.errors import InputError

if TYPE_CHECKING:
    from qiskit_ibm_runtime.fake_provider.fake_backend import FakeBackendV2

    from cqpe_hw.devices.twin.engine import Channels

# The Heron and Nighthawk devices. Snapshots of retired ones work too.
CITIES = (
    "fez",
    "marrakesh",
    "kingston",
    "aachen",
    "boston",
    "pittsburgh",
    "torino",
    "miami",
    "berlin",
)
# Stands for a device that has no snapshot, and for the least busy one, which only IBM can name.
TYPICAL = "ibm_fez"


def snapshot(device: str) -> FakeBackendV2:
    """The snapshot of "ibm_fez" or "fake_fez"."""
    backend = _load(device.partition("_")[2])
    if backend is None:
        prefix = device.partition("_")[0]
        raise InputError(
            f"provider.device: there is no offline calibration of {device!r}; there are "
            f"{', '.join(f'{prefix}_{city}' for city in CITIES)}"
        )
    return backend


def has_snapshot(city: str) -> bool:
    return _load(city) is not None


@cache
def snapshot_chip(device: str) -> Chip:
    backend = snapshot(device)
    chip, properties = Chip.from_target(backend.target), backend.properties()

    def misreads(label: int) -> tuple[float, float] | None:
        stated = properties.qubit_property(label)
        up, down = stated.get("prob_meas1_prep0"), stated.get("prob_meas0_prep1")
        return (up[0], down[0]) if up and down else None

    qubits = {label: replace(q, misreads=misreads(label)) for label, q in chip.qubits.items()}
    return replace(chip, qubits=qubits)


@lru_cache(maxsize=8)
def device_noise(device: str, labels: tuple[int, ...]) -> Channels:
    """Aer's noise model of the device, for these qubits alone and numbered by wire.

    That of the whole device takes seconds to build, and again to load for every circuit.
    """
    from qiskit.quantum_info import PTM
    from qiskit_aer.noise.device import basic_device_gate_errors
    from qiskit_ibm_runtime.models import BackendProperties

    from cqpe_hw.devices.noise import noisy_gates

    whole = snapshot(device).properties().to_dict()
    chip = snapshot_chip(device)
    gates = [
        gate | {"qubits": [labels.index(label) for label in gate["qubits"]]}
        for gate in whole["gates"]
        if gate["gate"] in chip.basis and set(gate["qubits"]) <= set(labels)
    ]
    qubits = [whole["qubits"][label] for label in labels]
    part = BackendProperties.from_dict(whole | {"qubits": qubits, "gates": gates})
    with warnings.catch_warnings(action="ignore"):  # of a T2 over twice T1, which Aer clips
        errors = {
            (name, tuple(wires)): PTM(error.to_quantumchannel()).data.real
            for name, wires, error in basic_device_gate_errors(part)
        }
    used = (chip.qubits[label] for label in labels)
    misreads = np.array([qubit.misreads or (qubit.readout.error,) * 2 for qubit in used])
    return noisy_gates(chip.basis[0], errors, misreads)


@cache
def _load(city: str) -> FakeBackendV2 | None:
    from qiskit_ibm_runtime import fake_provider

    for name in (f"Fake{city.title()}", f"Fake{city.title()}V2"):
        kind = getattr(fake_provider, name, None)
        if getattr(kind, "backend_name", None) == f"fake_{city}":
            with warnings.catch_warnings(action="ignore"):
                backend = getattr(fake_provider, name)()
            # The oldest devices have other gates, and one has no couplers.
            if "sx" in backend.target and {"cz", "ecr", "cx"} & set(backend.target):
                return backend
    return None
