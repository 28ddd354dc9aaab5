"""A sum of ladder operators as integrals, where it is a spin-free one, or else as Pauli terms."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.errors import InputError
from cqpe_hw.formats.fcidump import Fcidump
from cqpe_hw.formats.operators.fermions import FermionFile, Pattern, Products
from cqpe_hw.operators import NARROW_QUBITS, PauliSum, as_masks
from cqpe_hw.problems.chemistry.mapping import JORDAN_WIGNER, majorana_pair
from cqpe_hw.problems.qubits.paulis import collect, multiply

# The most Pauli strings before equal ones are added up, in words of 64 qubits.
MAX_STRINGS = 2**25
# Integrals are compared as full arrays of n^4 numbers.
MAX_ORBITALS = 50
# OpenFermion drops terms below 1e-8, so a few of those may part two integrals that are equal.
_DROPPED = 2e-7

Array = NDArray[np.float64]


def pauli_terms(file: FermionFile, name: str, mapping: str) -> tuple[PauliSum, float]:
    """The sum and its constant, by a+_j = (P_j - i Q_j) / 2. Each mode keeps its number.

    Raises:
        InputError: The operator is not Hermitian, or has too many strings.
    """
    modes = file.modes
    count = sum(len(values) << len(pattern) for pattern, (_, values) in file.products.items())
    if count * (1 if modes <= NARROW_QUBITS else 8 + modes // 64) > MAX_STRINGS:
        raise InputError(
            f"{name}: its terms expand to {count:,} Pauli strings, which are too many; give "
            "integrals as an FCIDUMP, or the operator of an active space"
        )
    table_x, table_z = _majoranas(modes, mapping)
    parts = []
    for pattern, (indices, values) in file.products.items():
        x = z = as_masks([0] * len(values), modes)[None]
        weights = values[None]
        for creates, mode in zip(pattern, indices.T, strict=True):
            x, z, phase = multiply(x, z, table_x[:, None, mode], table_z[:, None, mode])
            weights = weights * phase * np.array([0.5, -0.5j if creates else 0.5j])[:, None, None]
            x, z, weights = (one.reshape(-1, len(values)) for one in (x, z, weights))
        parts.append((x.ravel(), z.ravel(), weights.ravel()))
    x, z, weights = map(np.concatenate, zip(*parts, strict=True))
    (terms, constant), (odd, rest) = (
        collect(modes, x, z, one) for one in (weights.real, weights.imag)
    )
    scale = np.abs(terms.coefficients).max(initial=0.0)
    if (worst := np.abs(odd.coefficients).max(initial=abs(rest))) > _DROPPED * scale:
        raise InputError(
            f"{name}: the operator is not Hermitian, since a Pauli string gets an imaginary part "
            f"of {worst:.2g}; add each term's conjugate, or check that the file is whole"
        )
    return terms, constant


def spin_free_integrals(file: FermionFile, electrons: int) -> Fcidump | None:
    """The real h and (pq|rs) that give just this operator, if there are any.

    H = c + sum h_pq a+_pu a_qu + 1/2 sum (ps|qr) a+_pu a+_qv a_rv a_su, over spins u and v. The
    spins may alternate, as in OpenFermion, or alpha may come first, as in Qiskit.
    """
    size, is_odd = divmod(file.modes, 2)
    if is_odd or size > MAX_ORBITALS:
        return None
    if any(len(one) > 4 or 2 * sum(one) != len(one) for one in file.products):
        return None
    ordered = [one for item in file.products.items() for one in _normal_ordered(*item)]
    scale = max(np.abs(values).max(initial=0.0) for indices, values in ordered if indices.shape[1])
    tolerance = _DROPPED * min(scale, 1.0)
    if any(np.abs(values.imag).max(initial=0.0) > tolerance for _, values in ordered):
        return None
    constant = float(sum(values.real.sum() for indices, values in ordered if not indices.shape[1]))
    modes, lower = np.arange(file.modes), np.tril_indices(size)
    for orbitals, spins in (np.divmod(modes, 2), np.divmod(modes, size)[::-1]):
        if (found := _by_spin(ordered, orbitals, spins)) is None:
            continue
        (one, other), (alpha, two, beta) = found
        flaws = (
            one - other,
            one - one.T,
            two - two.swapaxes(0, 1),
            two - two.transpose(2, 3, 0, 1),
        )
        flaws += tuple(_antisymmetric(same - two / 2) for same in (alpha, beta))
        if max(np.abs(flaw).max() for flaw in flaws) <= tolerance:
            return Fcidump(
                electrons, None, constant, (one,), (two[lower][:, *lower],), file.warnings
            )
    return None


def _majoranas(modes: int, mapping: str) -> tuple[NDArray, NDArray]:
    """The X and the Z masks of P and Q, in rows 0 and 1."""
    if mapping == JORDAN_WIGNER:
        bits = as_masks([1 << mode for mode in range(modes)], modes)
        return np.array([bits, bits]), np.array([bits - 1, bits - 1 | bits])
    if modes > NARROW_QUBITS:
        raise InputError(f"hamiltonian.mapping: past {NARROW_QUBITS} modes, leave it out")
    pairs = [majorana_pair(mode, modes, mapping) for mode in range(modes)]
    x, z = np.array([[(one.x[0], one.z[0]) for one in pair] for pair in pairs]).T
    return x, z


def _normal_ordered(pattern: Pattern, products: Products) -> Iterator[Products]:
    """With the creation operators on the left, by a_p a+_q = delta_pq - a+_q a_p."""
    at = next((n for n, pair in enumerate(pairwise(pattern)) if pair == (False, True)), None)
    if at is None:
        yield products
        return
    (indices, values), before, after = products, pattern[:at], pattern[at + 2 :]
    swapped = indices.copy()
    swapped[:, [at, at + 1]] = indices[:, [at + 1, at]]
    yield from _normal_ordered((*before, True, False, *after), (swapped, -values))
    same = indices[:, at] == indices[:, at + 1]
    rest = np.delete(indices[same], [at, at + 1], axis=1)
    yield from _normal_ordered((*before, *after), (rest, values[same]))


def _by_spin(
    ordered: list[Products], orbitals: NDArray, spins: NDArray
) -> tuple[Array, Array] | None:
    """The factors of each spin, and of alpha-alpha, alpha-beta and beta-beta, as [p, s, q, r].

    None if a term turns a spin over.
    """
    size = len(orbitals) // 2
    one, two = np.zeros((2, size, size)), np.zeros((3, *(size,) * 4))
    for indices, complex_values in ordered:
        indices, values = indices[complex_values != 0], complex_values.real[complex_values != 0]
        if indices.shape[1] == 2:
            p, q = indices.T
            if (spins[p] != spins[q]).any():
                return None
            np.add.at(one, (spins[p], orbitals[p], orbitals[q]), values)
        elif indices.shape[1] == 4:
            p, q, r, s = indices.T
            left, right = spins[p] > spins[q], spins[s] > spins[r]
            (p, q), (s, r) = np.where(left, (q, p), (p, q)), np.where(right, (r, s), (s, r))
            if (spins[p] != spins[s]).any() or (spins[q] != spins[r]).any():
                return None
            places = (spins[p] + spins[q], *(orbitals[index] for index in (p, s, q, r)))
            np.add.at(two, places, np.where(left == right, values, -values))
    return one, two


def _antisymmetric(two: Array) -> Array:
    """The part that acts between electrons of one spin."""
    two = two - two.swapaxes(0, 2)
    return two - two.swapaxes(1, 3)
