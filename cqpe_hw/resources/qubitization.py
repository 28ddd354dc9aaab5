"""What phase estimation by qubitization would take.

Molecules are double factorised, and truncated as in Lee et al., PRX Quantum 2, 030305 (2021).
Anything else is a linear combination of its Pauli strings. PennyLane has such estimators, and
the tests compare with them, but its import takes longer than the rest of a small estimate.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.campaign.machine import Hardware, MachineSection
from cqpe_hw.operators import PauliSum
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.qubits.repeatable import clusters
from cqpe_hw.resources.layout import layout_for
from cqpe_hw.resources.logical import LogicalCounts, LogicalGates
from cqpe_hw.resources.machine import DAY
from cqpe_hw.ties import TIE, canonical_columns

# Published costs are for 1.6 mHa rms, which is a precision of 3.2 mHa. Of that, 1 mHa goes to the
# phase, and the rest to a truncation at 1.25 mHa and to coefficients of ten bits.
PHASE_SHARE, TRUNCATION_SHARE, COEFFICIENT_BITS = 1 / 3.2, 1.25 / 3.2, 10
FAILURE = 0.05
# The bits of the rotation that makes an equal superposition.
AMPLITUDE_BITS = 7


@dataclass(frozen=True)
class Qubitization:
    """The same levels by qubitization, from the same state and on the same surface code.

    Attributes:
        method: How the Hamiltonian is encoded.
        one_norm: The 1-norm of that encoding.
        runs: Phase estimations that see every level, with a chance of 95%.
        toffolis: Toffoli gates over all of them.
        t_count: The same as T gates, at four each.
        logical_qubits: Logical qubits, before those for routing.
        physical_qubits: With routing and factories.
        days: The time of all runs.
        t_count_max: The T gates of one run.
    """

    method: str
    one_norm: float
    runs: int
    toffolis: int
    t_count: int
    logical_qubits: int
    physical_qubits: int
    days: float
    t_count_max: int


def qubitization(
    operator: Integrals | PauliSum,
    *,
    precision: float,
    weight: float,
    levels: int,
    hardware: Hardware | None = None,
) -> Qubitization:
    """It takes ln(0.05 / levels) / ln(1 - weight) runs, for the weakest level's `weight`."""
    if isinstance(operator, Integrals):
        method, norm, toffolis, qubits = _factorised(operator, precision)
    else:
        method, norm, toffolis, qubits = _combined(operator, precision)
    runs = math.ceil(math.log(FAILURE / levels) / math.log1p(-min(weight, 1 - 1e-12)))
    gates = (LogicalGates(toffolis=toffolis), LogicalGates(toffolis=runs * toffolis))
    counts = LogicalCounts.within_failure(qubits, *gates)
    layout = layout_for(counts, hardware or MachineSection().hardware)
    return Qubitization(
        method=method,
        one_norm=norm,
        runs=runs,
        toffolis=runs * toffolis,
        t_count=counts.t_count,
        logical_qubits=qubits,
        physical_qubits=layout.physical_qubits,
        days=layout.total_seconds / DAY,
        t_count_max=counts.t_count_max,
    )


def _factorised(integrals: Integrals, precision: float) -> tuple[str, float, int, int]:
    threshold, error = TRUNCATION_SHARE * precision, PHASE_SHARE * precision
    one_body, spectra = _spectra(integrals, threshold)
    kept = [row[row * row.sum() > threshold] for row in spectra]
    ranks = [len(row) for row in kept if len(row)] or [1]
    norm = one_body + sum(float(row.sum()) ** 2 for row in kept) / 4
    # Their 16 bits of each angle are for a norm of 3e5 times the error.
    angle_bits = max(math.ceil(math.log2(norm / error)) - 3, 10)
    toffolis, qubits = factorised_walk(2 * integrals.orbitals, ranks, angle_bits=angle_bits)
    return "double factorised", norm, *_estimation(toffolis, qubits, norm / error)


def _estimation(toffolis: int, qubits: int, resolution: float) -> tuple[int, int]:
    """pi / 2 x norm / error steps of a walk, and the registers that count them."""
    steps = math.ceil(math.pi * resolution / 2)
    return steps * toffolis, qubits + 2 * steps.bit_length() - 1


def factorised_walk(spin_orbitals: int, ranks: list[int], *, angle_bits: int) -> tuple[int, int]:
    """The Toffoli gates and qubits of one step, for factors of these ranks (Lee et al., app. C)."""
    factors, vectors, keep = len(ranks), sum(ranks), COEFFICIENT_BITS
    outer, inner = _bits(factors + 1), _bits(max(ranks))
    # The one-body term is one more factor, which only the first half of a step reads.
    tables, angles = (vectors + spin_orbitals // 2, vectors), spin_orbitals * angle_bits
    address, twos = _bits(tables[0]), (factors & -factors).bit_length() - 1
    offsets, aliases = inner + address + AMPLITUDE_BITS + 1, inner + keep + 2
    arithmetic = 9 * outer - 6 * twos + 12 * AMPLITUDE_BITS + 34 * inner + 8 * address + 9 * keep
    rotations, copies = _lookup(tables, angles)
    lookups = (
        sum(_lookup([factors + 1], bits)[0] - bits for bits in (outer + keep, offsets))
        + rotations
        + _lookup(tables, 2 * aliases)[0]
        - 2 * aliases
    )
    erasures = 2 * _lookup([factors + 1], 1)[0] + 2 * _lookup(tables, 2)[0]
    toffolis = arithmetic + 3 * angles - 6 * spin_orbitals - 43 + lookups + erasures
    registers = 2 * outer + inner + 3 * keep + angle_bits + offsets + aliases + 8
    return toffolis, spin_orbitals + registers + copies * angles // 2


def _lookup(tables: Sequence[int], bits: int) -> tuple[int, int]:
    """The least of sum(ceil(entries / k)) + bits x k over powers of two, and that k."""
    powers = (2**n for n in range(_bits(sum(tables)) + 1))
    return min((sum(-(-entries // k) for entries in tables) + bits * k, k) for k in powers)


def _bits(count: int) -> int:
    return (count - 1).bit_length()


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
    """A step selects among L strings, and makes and erases their amplitudes by alias sampling."""
    count, norm = max(len(terms), 2), math.fsum(np.abs(terms.coefficients))
    error = PHASE_SHARE * precision
    index, keep = _bits(count), max(math.ceil(math.log2(norm / error)), 4)
    lookup, copies = _lookup([count], index + keep)
    equal = 3 * index + 2 * AMPLITUDE_BITS - 9 if count & (count - 1) else 0
    tables = lookup - (index + keep) + _lookup([count], 1)[0]
    # Twice an equal superposition, a comparison and a swap; and one reflection.
    toffolis = count - 1 + tables + 2 * (equal + keep + index) + index + keep
    qubits = terms.qubits + 2 * index + keep + 1 + copies * (index + keep)
    return "a sum of Pauli strings", norm, *_estimation(toffolis, qubits, norm / error)
