"""The trial ground state of a spectrum, by selected CI among a bounded number of basis states.

An error of the trial state moves a strength at first order, so it has to be far better than one
that only finds a level. A still better state beside it shows how large that error is.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cqpe_hw.campaign.problem import StateSection
from cqpe_hw.classical.levels.search import search
from cqpe_hw.classical.levels.space import CiSpace, possible_spins
from cqpe_hw.classical.levels.terms import SpectralTerm, overlaps
from cqpe_hw.classical.refinement import VariationalState, affordable, continued_root
from cqpe_hw.classical.vectors import SparseVector
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.goals.states.initial import initial_state
from cqpe_hw.goals.states.truncation import truncate
from cqpe_hw.operators import SparseState
from cqpe_hw.problems.system import InitialState, System

MAX_DETERMINANTS = 1024
# The weight that a truncation may lose. Strong lines then move by about a percent at most. Whoever
# allows more determinants than the default wants them used, and loses only rounding.
LOST_WEIGHT, ROUNDING = 1e-5, 1e-12
# An edge is weak beside the lines that the trial state's error reaches, so that must be smaller.
LOST_FOR_AN_EDGE = 1e-7
# The better state has this many times the determinants of the trial state, and at least so many.
_SURPLUS, _LEAST_SPACE = 4, 4096
_NOISE = 1e-9
# A solved object's state holds the ground level if that has this part of an equal share of it.
_HELD = 0.25


@dataclass(frozen=True, eq=False)
class TrialGroundState:
    """The state to prepare, where it came from, and a better one that is never prepared.

    With `is_degenerate`, it is one arbitrary member of its level. `remedy` would improve it.
    """

    trial: VariationalState
    better: VariationalState
    initial: InitialState
    is_degenerate: bool
    remedy: str


def trial_ground(
    system: System, section: StateSection, own: InitialState | None, *, lost: float = LOST_WEIGHT
) -> TrialGroundState:
    """With no more than limits on its size, [state] leaves the method to selected CI."""
    if len(section.roots or ()) > 1:
        raise InputError(
            "state.roots: a spectrum starts from one state, and finds the others itself; "
            "give one root, or leave [state] out"
        )
    hamiltonian, given = system.hamiltonian, section.model_dump(exclude_none=True)
    most = section.max_determinants or MAX_DETERMINANTS
    size = affordable(hamiltonian, max(_SURPLUS * most, _LEAST_SPACE))
    if own is None and given.keys() <= {"threshold", "max_determinants"}:
        level, warnings = _lowest(system)
        start = SparseVector.of(system.encode(level.roots[0].state))
        better = continued_root(hamiltonian, start.part(np.abs(start.amplitudes) > _NOISE), size)
        is_degenerate = len(level.roots) > 1 or bool(level.entry.spin and system.integrals is None)
        state = _truncated(better.vector, section.threshold, most, lost)
        initial = InitialState(state, "selected CI", warnings=tuple(warnings))
        remedy = f"set state.max_determinants = {2 * max(most, MAX_DETERMINANTS)}"
        remedy += " in place of state.threshold" * ("threshold" in given)
    else:
        if section.implied_method in ("cisd", "casci", "fci"):
            section = section.model_copy(update={"max_determinants": most})
        initial = own or initial_state(system, section)
        better = continued_root(hamiltonian, SparseVector.of(initial.state), size)
        is_degenerate, remedy = False, "leave [state] out, so that selected CI makes it"
    trial = VariationalState(
        SparseVector.of(initial.state), Couplings.of(hamiltonian).expectation(initial.state)
    )
    return TrialGroundState(trial, better, initial, is_degenerate, remedy)


def fewest(vector: SparseVector, most: int, *, surplus: int = 1, lost: float = LOST_WEIGHT) -> int:
    """How many of its largest amplitudes lose little enough, up to `surplus` times `most`."""
    tails = np.cumsum(np.sort(np.abs(vector.amplitudes) ** 2))
    lost = lost if most <= MAX_DETERMINANTS else ROUNDING
    return min(int((tails > lost * tails[-1]).sum()), surplus * most)


def _truncated(
    vector: SparseVector, threshold: float | None, most: int, lost: float
) -> SparseState:
    if threshold is None:  # as a threshold, it keeps the equal amplitudes that symmetry makes
        threshold = 0.999 * float(
            np.sort(np.abs(vector.amplitudes))[-fewest(vector, most, lost=lost)]
        )
    return truncate(vector.state(), threshold=threshold, max_determinants=most)


def _lowest(system: System) -> tuple[SpectralTerm, list[str]]:
    """The ground level of a search in every symmetry. A molecule keeps the spin that it has."""
    integrals, spins = system.integrals, possible_spins(system)
    spin = integrals.electrons[0] - integrals.electrons[1] if integrals and spins else None
    own = [spin] if spin is not None and system.is_molecule else None
    found = search(CiSpace.of(system, spin), 1, spins=own)
    allowed = [term for term in found.terms if term.has_spin_in(own)]
    if not allowed:
        raise InputError("state: no ground state of this spin was found; give one in [state]")
    ground, *others = (term.entry for term in allowed)
    warnings = []
    if found.terms[0].entry.energy < ground.energy - ground.error:
        warnings.append(
            f"{found.terms[0].entry} lies below {ground}, from which this spectrum starts; "
            "set hamiltonian.multiplicity to start from the ground level"
        )
    if not found.is_thorough or any(
        one.energy - one.error < ground.energy + ground.error for one in others
    ):
        warnings.append(
            f"{found.states:,} of {found.size:,} basis states leave it open whether the spectrum "
            "starts from the lowest level; check its ground energy with a run of plan.lowest"
        )
    solved = system.default if system.is_molecule else None
    if solved and overlaps(allowed[:1], solved.state)[0] < _HELD / (solved.levels or 1):
        warnings.append(
            f"this spectrum starts from {ground}, which is not the state that the object was "
            "solved for; give that state to problem_from, or choose its root in [state]"
        )
    return allowed[0], warnings
