"""What phase estimation by qubitization would take, from PennyLane's estimators.

Molecules are double factorised, and truncated as in Lee et al., PRX Quantum 2, 030305 (2021).
Anything else is a linear combination of its Pauli strings.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.operators import PauliSum
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.qubits.repeatable import clusters
from cqpe_hw.resources.machine import T_PER_TOFFOLI, surface_code
from cqpe_hw.ties import TIE, canonical_columns

# Published costs are for 1.6 mHa rms, which is a precision of 3.2 mHa. Of that, 1 mHa goes to the
# phase, and the rest to a truncation at 1.25 mHa and to coefficients of ten bits.
PHASE_SHARE, TRUNCATION_SHARE, COEFFICIENT_BITS = 1 / 3.2, 1.25 / 3.2, 10
FAILURE = 0.05


@dataclass(frozen=True)
class Qubitization:
    """The same levels by qubitization, from the same state and on the same surface code.

    Attributes:
        method: How the Hamiltonian is encoded, and whose estimator counted it.
        one_norm: The 1-norm of that encoding.
        runs: Phase estimations that see every level, with a chance of 95%.
        toffolis: Toffoli gates over all of them.
        t_count: The same as T gates, at four each.
        logical_qubits: Logical qubits, before those for routing.
        physical_qubits: With routing and factories.
        days: The time of all runs.
    """

    method: str
    one_norm: float
    runs: int
    toffolis: int
    t_count: int
    logical_qubits: int
    physical_qubits: int
    days: float


def is_available() -> bool:
    return find_spec("pennylane") is not None


def qubitization(
    operator: Integrals | PauliSum, *, precision: float, weight: float, levels: int
) -> Qubitization:
    """It takes ln(0.05 / levels) / ln(1 - weight) runs, for the weakest level's `weight`."""
    if isinstance(operator, Integrals):
        method, norm, toffolis, qubits = _factorised(operator, precision)
    else:
        method, norm, toffolis, qubits = _combined(operator, precision)
    runs = math.ceil(math.log(FAILURE / levels) / math.log1p(-min(weight, 1 - 1e-12)))
    each = T_PER_TOFFOLI * toffolis
    code = surface_code(qubits, each)
    physical, days = code.physical_qubits, code.days(runs * each)
    return Qubitization(method, norm, runs, runs * toffolis, runs * each, qubits, physical, days)


def _factorised(integrals: Integrals, precision: float) -> tuple[str, float, int, int]:
    from pennylane.estimator import DoubleFactorization

    threshold, error = TRUNCATION_SHARE * precision, PHASE_SHARE * precision
    one_body, spectra = _spectra(integrals, threshold)
    kept = [row[row * row.sum() > threshold] for row in spectra]
    ranks = [len(row) for row in kept if len(row)] or [1]
    norm = one_body + sum(float(row.sum()) ** 2 for row in kept) / 4
    # Their 16 bits of each angle are for a norm of 3e5 times the error.
    angle_bits = max(math.ceil(math.log2(norm / error)) - 3, 10)
    sizes = (2 * integrals.orbitals, norm, error, len(ranks), float(np.mean(ranks)), max(ranks))
    bits = {"alpha": COEFFICIENT_BITS, "beta": angle_bits}
    toffolis = DoubleFactorization.gate_cost(*sizes, **bits)
    qubits = DoubleFactorization.qubit_cost(*sizes, **bits)
    return "double factorised (PennyLane)", norm, toffolis, qubits


@lru_cache(maxsize=1)
def _spectra(integrals: Integrals, threshold: float) -> tuple[float, NDArray[np.float64]]:
    """The one-body norm, and the sizes of each factor's eigenvalues. Spin alpha stands for both."""
    two, pairs = integrals.two[0], integrals.pairs
    exchange = np.array([two[row, pairs].sum(axis=1) for row in pairs])
    one = integrals.one[0] - exchange / 2 + two[pairs.diagonal()].sum(axis=0)[pairs]
    columns = _cholesky(two, threshold / 1000)
    # Turn the columns into eigenvectors. A pair of two orbitals stands twice in the whole matrix.
    metric = np.sqrt(np.bincount(pairs.ravel()))
    values, rotation = np.linalg.eigh((columns * metric**2) @ columns.T)
    factors = rotation.T @ columns
    # The norm depends on the basis of a degenerate eigenspace, so a rule chooses it.
    for space in clusters(values, 1e-11 * values.max(initial=0.0)):
        if len(space) > 1 and values[space[0]] > threshold / 1000:
            scale = np.sqrt(values[space, None]) / metric
            factors[space] = canonical_columns((factors[space] / scale).T).T * scale
    spectra = [np.abs(np.linalg.eigvalsh(factor[pairs])) for factor in factors]
    return float(np.abs(np.linalg.eigvalsh(one)).sum()), np.array(spectra)


def _cholesky(matrix: NDArray[np.float64], tolerance: float) -> NDArray[np.float64]:
    """Rows whose products give the matrix. Pivoting stops at its rank, far below its size."""
    left, rows = matrix.diagonal().copy(), np.zeros((64, len(matrix)))
    for count in range(len(matrix) + 1):
        pivot = int(np.argmax(left >= left.max() * (1 - TIE)))
        if left[pivot] <= tolerance:
            break
        if count == len(rows):
            rows = np.vstack([rows, np.zeros_like(rows)])
        rows[count] = (matrix[pivot] - rows[:count, pivot] @ rows[:count]) / math.sqrt(left[pivot])
        left -= rows[count] ** 2
    return rows[:count]


def _combined(terms: PauliSum, precision: float) -> tuple[str, float, int, int]:
    from pennylane import estimator

    count, norm = max(len(terms), 2), math.fsum(np.abs(terms.coefficients))
    error = PHASE_SHARE * precision
    prepare = estimator.AliasSampling(count, precision=min(error / norm, 0.1))
    # Only the number of strings matters to the Toffoli gates.
    select = estimator.SelectPauli(estimator.PauliHamiltonian(terms.qubits, {"X": count}))
    walk = estimator.estimate(estimator.Qubitization(prepare, select))
    gates = walk.gate_counts
    each = gates.get("Toffoli", 0) + math.ceil(gates.get("T", 0) / T_PER_TOFFOLI)
    steps = estimator.DoubleFactorization.estimation_cost(norm, error)
    qubits = walk.total_wires + 2 * steps.bit_length() - 1
    return "a sum of Pauli strings (PennyLane)", norm, int(each) * steps, int(qubits)
