"""State-averaged CASSCF: the orbitals in which the wanted levels have the lowest mean energy."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pyscf import fci, mcscf

from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.classical.multireference.states import CasState, Wanted, states_of_spin, wanted_levels
from cqpe_hw.problems.chemistry.disk_cache import molecule_key, remembered
from cqpe_hw.problems.chemistry.dumped import with_lowest_determinant
from cqpe_hw.problems.chemistry.hartree_fock import bare_field
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.chemistry.mean_field import in_active_space
from cqpe_hw.problems.chemistry.molecule import build_molecule
from cqpe_hw.problems.chemistry.orbitals import CASSCF, Orbitals
from cqpe_hw.problems.chemistry.point_group import with_symmetry
from cqpe_hw.problems.qubits.repeatable import repeatable

# Relaxed orbitals may put other levels lowest, which are then averaged over, up to so many times.
MAX_ROUNDS = 4
MAX_CYCLES = 100
# Only the mean is stationary, so each level's own error is of the order of the gradient.
ENERGY_TOLERANCE, GRADIENT_TOLERANCE = 1e-9, 3e-5
# What is left of the gradient splits a degenerate level, so such a molecule gets some more cycles.
_POLISH = {
    "conv_tol": 1e-12,
    "conv_tol_grad": 1e-6,
    "max_cycle_macro": 6,
    "ah_conv_tol": 1e-16,
    "ah_lindep": 1e-18,
}
# Of the Fock matrix, so that it parts natural orbitals of equal occupation.
_TIE_BREAK = 1e-5
# Hartree for each unit of S^2 above the wanted one.
_SPIN_PENALTY = 0.5
# Hartree. A level this close to one that was averaged over is that level.
_SAME = 1e-5
# An orbital with less overlap than this with the first active space is another one.
_REPLACED = 0.5
UNCONVERGED = (
    f"CASSCF did not converge in {MAX_CYCLES} cycles, so the levels are those of the orbitals "
    "where it stopped; choose another active space, or another number of levels"
)
UNSETTLED = (
    "the order of the levels changes as CASSCF relaxes the orbitals, so these were averaged over "
    "other levels than those measured; ask for one or two more"
)
DRIFTED = (
    "CASSCF replaced an orbital that was chosen by another; `cqpe-hw inspect` shows those that "
    "it ended with"
)


@dataclass(frozen=True)
class Molecule:
    """A geometry, whose repulsion integrals are computed only if the disk lacks a result."""

    section: HamiltonianSection

    @cached_property
    def mole(self) -> Any:
        return with_symmetry(build_molecule(self.section)[0])

    @cached_property
    def field(self) -> Any:
        return bare_field(self.mole)

    def key(self, orbitals: Orbitals) -> list[Any]:
        return [*molecule_key(self.mole), orbitals.coefficients, orbitals.core, orbitals.active]


def orbitals_by_role(integrals: Integrals) -> Orbitals:
    """Frozen, active and then empty ones, as PySCF takes them."""
    if (orbitals := integrals.source) is None:
        raise ValueError("these integrals are not those of a geometry")
    order, first = np.argsort(orbitals.roles, kind="stable"), len(orbitals.core)
    return Orbitals(
        orbitals.coefficients[:, order],
        orbitals.energies[order],
        orbitals.filling[order],
        orbitals.occupations[order],
        orbitals.irreps[order],
        orbitals.kind,
        core=tuple(range(first)),
        active=tuple(range(first, first + integrals.orbitals)),
    )


@repeatable()
def relaxed(
    molecule: Molecule, start: Integrals, wanted: Wanted
) -> tuple[Integrals, tuple[int, ...]]:
    """The active space in its averaged natural orbitals, and 2S of each state of the average.

    Each spatial component of a level has the same weight, and a spin multiplet counts once.
    """
    integrals, states = start, _states(start, wanted)
    section = molecule.section
    is_chosen = bool(section.avas) or isinstance(section.active_orbitals, tuple)
    for _ in range(MAX_ROUNDS):
        averaged = tuple(state.spin for state in states)
        integrals, energies = _optimised(molecule, integrals, states, is_chosen)
        states = _states(integrals, wanted)
        if is_settled := len(states) == len(energies) and np.allclose(
            [state.energy for state in states], energies, rtol=0, atol=_SAME
        ):
            break
    before, after = (orbitals_by_role(one) for one in (start, integrals))
    overlap = molecule.mole.intor_symmetric("int1e_ovlp")
    overlaps = before.columns(before.active).T @ overlap @ after.columns(after.active)
    has_drifted = is_chosen and bool(np.linalg.svd(overlaps)[1].min() < _REPLACED)
    warnings = [UNSETTLED] * (not is_settled) + [DRIFTED] * has_drifted
    return replace(integrals, warnings=(*integrals.warnings, *warnings)), averaged


def _states(integrals: Integrals, wanted: Wanted) -> list[CasState]:
    states = [state for level in wanted_levels(integrals, wanted) for state in level]
    return sorted(states, key=lambda state: (state.spin, state.root))


def _optimised(
    molecule: Molecule, start: Integrals, states: list[CasState], is_chosen: bool
) -> tuple[Integrals, tuple[float, ...]]:
    """One CASSCF, and the energies of the states that it followed."""
    orbitals = orbitals_by_role(start)

    def solve() -> tuple[Integrals, tuple[float, ...]]:
        cas, followed, places = _casscf(molecule.field, start, orbitals, states)
        cas.kernel(orbitals.coefficients, ci0=[state.vector for state in followed])
        if (converged := cas.converged) and molecule.mole.topgroup != molecule.mole.groupname:
            cas.set(**_POLISH).kernel(cas.mo_coeff, ci0=cas.ci)
        natural = _natural(cas, orbitals)
        integrals = in_active_space(molecule.field, natural, is_deliberate=is_chosen).integrals
        warnings = (*integrals.warnings, *[UNCONVERGED] * (not converged))
        integrals = with_lowest_determinant(replace(integrals, warnings=warnings))
        return integrals, tuple(float(cas.e_states[place]) for place in places)

    ranks = [(state.electrons, state.root) for state in states]
    return remembered([*molecule.key(orbitals), ranks, is_chosen], solve)


def _casscf(
    field: Any, start: Integrals, orbitals: Orbitals, states: list[CasState]
) -> tuple[Any, list[CasState], list[int]]:
    """PySCF's solver, all the states that it follows, and the places of `states` among them.

    A root below a wanted one of its spin is followed with no weight.
    """
    followed: list[CasState] = []
    solvers, places = [], []
    for spin in sorted({state.spin for state in states}):
        roots = [state.root for state in states if state.spin == spin]
        solver = fci.direct_spin1.FCISolver(field.mol).set(spin=spin, nroots=max(roots) + 1)
        solver.conv_tol = 1e-11
        solvers.append(fci.addons.fix_spin(solver, _SPIN_PENALTY, spin * (spin + 2) / 4))
        places += [len(followed) + root for root in roots]
        followed += states_of_spin(start, spin, solver.nroots)[: solver.nroots]
    weights = np.bincount(places, minlength=len(followed)) / len(places)
    # Orbitals keep their irreps, while the states may have any.
    cas = mcscf.mc1step.CASSCF(field, start.orbitals, start.electrons, ncore=len(orbitals.core))
    cas.set(extrasym=orbitals.irreps, chkfile=None, canonicalization=False)
    cas.set(conv_tol=ENERGY_TOLERANCE, conv_tol_grad=GRADIENT_TOLERANCE, max_cycle_macro=MAX_CYCLES)
    return mcscf.state_average_mix(cas, solvers, weights), followed, places


def _natural(cas: Any, start: Orbitals) -> Orbitals:
    """Natural active orbitals by falling occupation, between canonical frozen and empty ones."""
    overlap, roles = cas._scf.get_ovlp(), start.roles
    density, fock = overlap @ cas.make_rdm1() @ overlap, cas.get_fock()
    orbitals = replace(start, coefficients=np.array(cas.mo_coeff), kind=CASSCF)
    alone = 3 + np.arange(len(start))  # an orbital in a group of its own stays as it is
    orbitals = orbitals.diagonalising(fock, np.where(roles == 1, alone, roles))[0]
    orbitals = orbitals.diagonalising(
        _TIE_BREAK * fock - density, np.where(roles == 1, roles, alone)
    )[0]
    return replace(
        orbitals,
        energies=orbitals.diagonal(fock),
        occupations=orbitals.diagonal(density),
        filling=np.sort(start.filling)[::-1],
    )
