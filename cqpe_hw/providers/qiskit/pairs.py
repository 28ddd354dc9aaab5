"""CZ, CX or ECR in the two-qubit gate that a coupler has, exactly."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
from qiskit.synthesis import TwoQubitWeylDecomposition

from cqpe_hw.providers.qiskit.natives import STANDARD, UNITS, Matrix, Native, is_same

Locals = tuple[Matrix, Matrix]
ONE, FLIP, HALF, SWAP = (STANDARD[name].to_matrix() for name in ("id", "x", "sx", "swap"))
# A weak gate is repeated at most this often.
MAX_USES = 4


@dataclass(frozen=True, eq=False)
class Template:
    """One-qubit gates for the first and second qubit, with the native gate between each two."""

    native: Native
    values: tuple[float, ...]
    layers: tuple[Locals, ...]

    @property
    def uses(self) -> int:
        return len(self.layers) - 1


def template_for(entangler: str, native: Native, *, backwards: bool) -> Template | None:
    """With `backwards`, the native gate takes the entangler's qubits in the other order."""
    wanted = STANDARD[entangler].to_matrix()
    for uses, values in product(range(1, MAX_USES + 1), _settings(len(native.free))):
        gate = native.matrix(values)
        gate = SWAP @ gate @ SWAP if backwards else gate
        if uses == 1 and is_same(gate, wanted):
            return Template(native, values, ((ONE, ONE), (ONE, ONE)))
        for between in _joints(gate) if uses > 1 else [(ONE, ONE)]:
            core = np.linalg.matrix_power(gate @ _both(between), uses - 1) @ gate
            have, want = _weyl(core), _weyl(wanted)
            before = (_inverse(have.K2r) @ want.K2r, _inverse(have.K2l) @ want.K2l)
            after = (want.K1r @ _inverse(have.K1r), want.K1l @ _inverse(have.K1l))
            if is_same(_both(after) @ core @ _both(before), wanted):
                return Template(native, values, (before, *[between] * (uses - 1), after))
    return None


def _settings(count: int) -> list[tuple[float, ...]]:
    """Arguments at which a gate may entangle fully: one quarter or half turn, and zeros."""
    return [
        tuple(angle / unit if position == place else 0.0 for position in range(count))
        for unit, angle, place in product(UNITS, (np.pi / 2, np.pi), range(count))
    ] or [()]


def _joints(gate: Matrix) -> Iterator[Locals]:
    """What may stand between two uses: their own one-qubit parts undone, around an echo."""
    parts = _weyl(gate)
    for echo in (ONE, FLIP, HALF):
        yield (
            _inverse(parts.K2r) @ echo @ _inverse(parts.K1r),
            _inverse(parts.K2l) @ _inverse(parts.K1l),
        )


def _weyl(gate: Matrix) -> TwoQubitWeylDecomposition:
    return TwoQubitWeylDecomposition(gate, fidelity=None)


def _both(pair: Locals) -> Matrix:
    return np.kron(pair[1], pair[0]).astype(complex)


def _inverse(matrix: Matrix) -> Matrix:
    return matrix.conj().T
