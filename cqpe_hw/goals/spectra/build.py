"""From the sections of a campaign to the qubit problem of a spectrum."""

from __future__ import annotations

from dataclasses import replace

from cqpe_hw.campaign.problem import HamiltonianSection, StateSection
from cqpe_hw.campaign.spectrum import SpectrumSection
from cqpe_hw.goals.build import assemble
from cqpe_hw.goals.spectra.mixture import spectrum_state
from cqpe_hw.problems.problem import Problem
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.problems.sources import load_system


def build_spectrum(
    hamiltonian: HamiltonianSection,
    state: StateSection,
    spectrum: SpectrumSection,
    *,
    reference: bool = False,
) -> Problem:
    """As `build_problem`, with a state whose lines are the ground level and the transitions."""
    with repeatable():
        system = load_system(hamiltonian)
        # The user's own state is written in the Hartree-Fock orbitals.
        if state.implied_method not in ("determinants", "qasm"):
            system = system.averaged()
        system, initial, probe = spectrum_state(system, state, spectrum)
        problem = assemble(system, initial, taper=hamiltonian.taper, reference=reference)
    whole = problem.whole and replace(problem.whole, probe=probe)
    return replace(problem, probe=probe, whole=whole)
