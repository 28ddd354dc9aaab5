"""The rough prior of a spectrum: the transitions of the mean field, or a band of them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.campaign.forecast import ForecastSection
from cqpe_hw.campaign.spectrum import OPERATORS, SpectrumSection
from cqpe_hw.classical.modelled import ASSUMED_GAP
from cqpe_hw.classical.perturbation.theory import theory_of
from cqpe_hw.classical.prior import Prior
from cqpe_hw.classical.span import Span
from cqpe_hw.errors import InputError
from cqpe_hw.formats.pauli import read_pauli
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.probe import ACCURATE_FROM, GROUND_SHARE, MAX_TRANSITIONS, SLACK, Probe
from cqpe_hw.problems.problem import Problem

# Excitations, and their squared matrix elements.
Lines = tuple[NDArray[np.float64], NDArray[np.float64]]


def modelled_spectrum(
    problem: Problem, stated: ForecastSection, section: SpectrumSection, *, precision: float
) -> Prior:
    """Energies are counted from the ground level."""
    gap, theory, overlap = stated.gap or ASSUMED_GAP * precision, theory_of(problem), stated.overlap
    if problem.unit and isinstance(problem.operator, Integrals) and section.operator in OPERATORS:
        source, (excitations, squares) = "the mean field", _mean_field(problem.operator, section)
    else:
        source, (excitations, squares) = "an even band", _band(problem, section)
    # Lines that are closer than the gap count as one.
    places, lines = np.unique(np.round(excitations / gap), return_inverse=True)
    summed = np.bincount(lines, squares)
    total = float(summed.sum())
    if total < 1e-12:
        raise InputError("spectrum.operator: it has no transition here; choose another")
    excitations, shares = gap * places, summed / total
    probe = Probe.for_lines(section, excitations, shares, total=total, least_margin=gap)
    if section.down_to is not None:  # a run takes the lower lines out of its state
        edge = excitations >= section.down_to
        if shares[edge].sum() < 1e-12:
            raise InputError(
                f"spectrum.down_to: {source} has no transition above {section.down_to:g}, in the "
                "Hamiltonian's units; lower it"
            )
        total, excitations = total * float(shares[edge].sum()), excitations[edge]
        shares, probe = shares[edge] / shares[edge].sum(), replace(probe, total=total)
    # Correlation adds faint lines, and the faintest whose strength is promised sets the shots.
    faint = excitations[np.argmax(shares > 0.01 * shares.max())] + gap / 2
    share = ACCURATE_FROM * probe.min_strength / abs(float(probe.factor(faint))) / total
    energies = np.concatenate([[probe.offset, faint], excitations])
    weights = np.append(GROUND_SHARE, (1 - GROUND_SHARE) * np.append(min(share, 0.1), shares))
    order = np.argsort(energies, kind="stable")
    energies, weights = energies[order], (overlap or 1.0) * weights[order] / weights.sum()
    wanted = probe.wanted(energies, weights, slack=SLACK)[: MAX_TRANSITIONS + 1]
    return Prior(
        energies=energies,
        weights=weights,
        wanted=wanted,
        levels=len(wanted),
        spread=float(np.sqrt(np.cov(energies, aweights=weights, ddof=0))),
        probe=probe,
        theory=theory,
        modelled_weight=Span.around(overlap, 1.0) if overlap else None,
        warnings=(
            f"the transitions are taken from {source}, at least {gap / 2:g} apart. The figures "
            f"assume a trial state with {overlap or 1:.0%} of its weight in the ground level, and "
            "leave out its preparation and the qubits that label the operator's images",
        ),
    )


def _mean_field(integrals: Integrals, section: SpectrumSection) -> Lines:
    """Koopmans' energies, or e_a - e_i - (ii|aa) + (ia|ia) with the squared dipole d_ia."""
    energies = np.einsum("spp->sp", integrals.fock(integrals.occupied))
    is_filled = integrals.occupied.astype(bool)
    if section.operator != "dipole":
        found = -energies[is_filled] if section.operator == "remove" else energies[~is_filled]
        return found, np.ones(len(found))
    if integrals.dipoles is None:
        raise _needs(section, "the positions of the atoms")
    two, pairs = integrals.two_body(0, 0), integrals.pairs
    attraction = two[np.ix_(pairs.diagonal(), pairs.diagonal())] - two[pairs, pairs]
    moves = is_filled[:, :, None] & ~is_filled[:, None, :]
    gaps = energies[:, None, :] - energies[:, :, None] - attraction
    squares = np.broadcast_to((np.asarray(integrals.dipoles) ** 2).sum(axis=0), moves.shape)
    return gaps[moves], squares[moves]


def _band(problem: Problem, section: SpectrumSection) -> Lines:
    """The operator's sum rule, shared evenly around the gaps that the Hamiltonian's terms cross."""
    if section.operator not in OPERATORS:
        terms = read_pauli(str(section.operator), qubits=problem.untapered_qubits).terms
        total = sum(value**2 for label, value in terms.items() if label.strip("I"))
    elif section.operator == "dipole":
        raise _needs(section, "the positions of the atoms")
    elif not (problem.origin and problem.origin.system.is_hubbard):
        raise _needs(section, "electrons in orbitals")
    else:
        filled = problem.leading.bits.bit_count()
        total = filled if section.operator == "remove" else problem.untapered_qubits - filled
    gaps = theory_of(problem).moments.gaps
    middle, count = float(np.median(gaps)) if len(gaps) else 1.0, MAX_TRANSITIONS - 1
    return middle * np.linspace(0.5, 1.5, count), np.full(count, total / count)


def _needs(section: SpectrumSection, what: str) -> InputError:
    return InputError(
        f'spectrum.operator: "{section.operator}" needs {what}, and this Hamiltonian has none; '
        "give the operator as a Pauli sum"
    )
