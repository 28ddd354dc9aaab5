"""The simulators that are known to bill nothing, and what Aer's noise model says."""

from __future__ import annotations

import hashlib
import json
import sys
from functools import cached_property
from typing import Any

from cqpe_hw.providers.protocol import Job

MODULES = (
    "qiskit_aer.backends.",
    "qiskit.providers.basic_provider.",
    "qiskit.providers.fake_provider.",
    "qiskit_ibm_runtime.fake_provider.",
)
# A density matrix is used up to this many qubits, and while it has at most this many rows a shot.
MAX_MIXED_QUBITS, ROWS_PER_SHOT = 12, 16


def is_simulator(backend: Any) -> bool:
    """Only the libraries' own classes count: a subclass may send its jobs anywhere."""
    kind = type(backend)
    is_own = getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind
    return is_own and kind.__module__.startswith(MODULES) and "run" not in vars(backend)


def is_aer(backend: Any) -> bool:
    aer = sys.modules.get("qiskit_aer.backends.aerbackend")
    return aer is not None and isinstance(backend, aer.AerBackend)


def run_options(backend: Any, job: Job, *, qubits: int, noisy: bool) -> dict[str, Any]:
    """Options of one job on a known simulator. A fixed seed would repeat its shots in each."""
    own = backend.options.get("seed_simulator") if is_aer(backend) else None
    digest = hashlib.sha256(repr([own, *(task.seed for task in job.tasks)]).encode()).digest()
    options: dict[str, Any] = {"seed_simulator": int.from_bytes(digest[:4]) >> 1}
    is_small = qubits <= MAX_MIXED_QUBITS and 2**qubits <= ROWS_PER_SHOT * job.tasks[0].shots
    if noisy and is_small and backend.options.get("method", "automatic") == "automatic":
        options["method"] = "density_matrix"  # or else each shot is simulated on its own
    return options


class AerNoise:
    """The errors of a noise model, by gate and qubits. Aer has no public way to look them up."""

    def __init__(self, model: Any) -> None:
        self._model = model
        self.basis, self.gates = set(model.basis_gates), set(model.noise_instructions)
        self._infidelities: dict[str, float] = {}

    @classmethod
    def of(cls, backend: Any) -> AerNoise | None:
        model = backend.options.get("noise_model") if is_aer(backend) else None
        return None if model is None or model.is_ideal() else cls(model)

    def places(self, name: str) -> set[tuple[int, ...]] | None:
        """Where a gate has noise, if only some qubits do."""
        if name in self._model._default_quantum_errors:
            return None
        return set(self._model._local_quantum_errors.get(name, ())) or None

    def error(self, name: str, qubits: tuple[int, ...]) -> float:
        """The average infidelity."""
        from qiskit.quantum_info import average_gate_fidelity

        local = self._model._local_quantum_errors.get(name, {})
        found = local.get(qubits, self._model._default_quantum_errors.get(name))
        if found is None:
            return 0.0
        if found.id not in self._infidelities:
            self._infidelities[found.id] = 1 - average_gate_fidelity(found.to_quantumchannel())
        return self._infidelities[found.id]

    def misreads(self, qubit: int) -> tuple[float, float]:
        found = self._model._local_readout_errors.get((qubit,), self._model._default_readout_error)
        if found is None:
            return (self.error("measure", (qubit,)),) * 2
        return float(found.probabilities[0][1]), float(found.probabilities[1][0])

    @cached_property
    def digest(self) -> str:
        """Tells noise models apart, since every Aer simulator has the same name."""
        errors = self._model.to_dict(serializable=True)["errors"]
        texts = sorted(json.dumps(_rounded(error | {"id": 0}), sort_keys=True) for error in errors)
        return hashlib.sha256("".join(texts).encode()).hexdigest()[:16]


def _rounded(data: Any) -> Any:
    """Without the last bits, in which two machines' arithmetic may differ."""
    if isinstance(data, dict):
        return {key: _rounded(value) for key, value in data.items()}
    if isinstance(data, list):
        return [_rounded(value) for value in data]
    return round(data, 10) + 0.0 if isinstance(data, float) else data
