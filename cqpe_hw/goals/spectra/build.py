"""From the sections of a campaign, or a ready problem, to the qubit problem of a spectrum."""

from __future__ import annotations

from dataclasses import replace

from cqpe_hw.campaign.problem import StateSection
from cqpe_hw.campaign.spectrum import SpectrumSection
from cqpe_hw.errors import InputError
from cqpe_hw.goals.build import assemble, check_searchable
from cqpe_hw.goals.orbitals import for_transitions
from cqpe_hw.goals.spectra.ground import (
    LOST_FOR_AN_EDGE,
    LOST_WEIGHT,
    MAX_DETERMINANTS,
    trial_ground,
)
from cqpe_hw.goals.spectra.mixture import spectrum_state
from cqpe_hw.goals.spectra.operators import load_operator
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.problems.system import Origin


def for_spectrum(problem: Problem, state: StateSection, spectrum: SpectrumSection) -> Problem:
    """A problem from Python objects, made anew for a spectrum. A [state] replaces its own."""
    origin = problem.origin
    if origin is None:
        if problem.probe is None:
            raise InputError("spectrum: this problem has no origin; make it with problem_from")
        return problem
    if state.implied_method:
        origin = replace(origin, section=state, own=None, circuit=None)
    return spectrum_of(origin, spectrum, is_ready=not state.implied_method)


@repeatable()
def spectrum_of(origin: Origin, spectrum: SpectrumSection, *, is_ready: bool = False) -> Problem:
    """The problem whose lines are the ground level and the transitions.

    With `is_ready` the state was given in Python, so there is no [state] to leave out.
    """
    check_searchable(origin, "[spectrum]")
    system, section, own = origin.system, origin.section, origin.own
    # The user's own state is written in the Hartree-Fock orbitals.
    if own is None and section.implied_method not in ("determinants", "qasm"):
        system = system.averaged()
    system = for_transitions(system, origin)
    lost = LOST_WEIGHT if spectrum.down_to is None else LOST_FOR_AN_EDGE
    operator, ground = (
        load_operator(system, str(spectrum.operator)),
        trial_ground(system, section, own, lost=lost),
    )
    if is_ready and (own or section.implied_method):
        remedy = f"set state.max_determinants = {MAX_DETERMINANTS}, so that selected CI makes it"
        ground = replace(ground, remedy=remedy)
    system, initial, probe = spectrum_state(system, operator, ground, section, spectrum)
    problem = assemble(system, initial, taper=origin.taper, reference=origin.reference)
    whole = problem.whole and replace(problem.whole, probe=probe)
    return replace(problem, probe=probe, whole=whole)
