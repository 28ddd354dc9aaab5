"""Strongly contracted NEVPT2: the correlation that an active space leaves out, level by level."""

from __future__ import annotations

import numpy as np
from pyscf import mcscf, mrpt

from cqpe_hw.classical.multireference.casscf import Molecule, orbitals_by_role
from cqpe_hw.classical.multireference.states import CasState, Wanted, wanted_levels
from cqpe_hw.problems.catalogue import Correction
from cqpe_hw.problems.chemistry.disk_cache import remembered
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.chemistry.orbitals import Orbitals
from cqpe_hw.problems.qubits.repeatable import repeatable


@repeatable()
def corrections(molecule: Molecule, integrals: Integrals, wanted: Wanted) -> tuple[Correction, ...]:
    """Those of the wanted levels. A degenerate one has the mean over its components."""
    orbitals = orbitals_by_role(integrals)
    return tuple(
        Correction(
            float(np.mean([state.energy for state in level])),
            level[0].spin,
            float(np.mean([_second_order(molecule, orbitals, state) for state in level])),
        )
        for level in wanted_levels(integrals, wanted)
    )


def _second_order(molecule: Molecule, orbitals: Orbitals, state: CasState) -> float:
    if len(orbitals.active) == len(orbitals):
        return 0.0

    def solve() -> float:
        cas = mcscf.casci.CASCI(
            molecule.field, len(orbitals.active), state.electrons, ncore=len(orbitals.core)
        )
        cas.mo_coeff, cas.ci = orbitals.coefficients.copy(), state.vector.copy()
        return float(mrpt.NEVPT(cas).kernel())

    return remembered([*molecule.key(orbitals), state.electrons, state.vector], solve)
