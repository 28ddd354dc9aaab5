"""What `inspect` shows of a problem that is too wide to build."""

from __future__ import annotations

from dataclasses import replace

from cqpe_hw.bounds import MAX_COMPILED_QUBITS
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.goals.description import Description
from cqpe_hw.operators import as_masks
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.large.outline import Outline
from cqpe_hw.problems.qubits.paulis import with_axes_swapped


def describe_outline(outline: Outline) -> Description:
    """The terms are counted before tapering, and only a single basis state has an energy."""
    operator, is_single = outline.operator, outline.share == 1
    limit = (
        f"a run takes at most {MAX_COMPILED_QUBITS} qubits; `cqpe-hw estimate` works at this size"
    )
    found = Description(
        description=outline.description,
        qubits=outline.qubits,
        untapered_qubits=outline.untapered_qubits,
        terms=outline.census.terms,
        exact_levels=(),
        unit=outline.unit,
        determinants=None if outline.share is None or outline.along_x else outline.determinants,
        warnings=(*outline.warnings, limit),
    )
    if not isinstance(operator, Integrals):
        turned = with_axes_swapped(operator) if outline.along_x else operator
        energy = outline.constant + Couplings.of(turned).diagonal(as_masks([outline.reference]))[0]
        return replace(found, state_energy=float(energy) if is_single else None)
    alpha, beta = operator.electrons
    energy = operator.energy(operator.occupied)
    return replace(
        found,
        state_energy=energy if is_single else None,
        hf_energy=None if outline.state == "given determinants" else energy,
        electrons=alpha + beta,
        orbitals=operator.orbitals,
        spin=abs(alpha - beta),
        frozen=outline.frozen,
    )
