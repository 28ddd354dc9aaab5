"""The initial state that a [state] section asks for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from cqpe_hw.campaign.problem import StateSection
from cqpe_hw.classical.ci import roots_of_method
from cqpe_hw.classical.exact import exact_weights
from cqpe_hw.errors import InputError
from cqpe_hw.goals.states.superposition import superpose
from cqpe_hw.goals.states.truncation import truncate
from cqpe_hw.operators import SparseState, ones
from cqpe_hw.problems.chemistry.integrals import Integrals
from cqpe_hw.problems.circuit_state import circuit_state, read_circuit
from cqpe_hw.problems.sector_check import with_sector_warnings
from cqpe_hw.problems.system import InitialState, System
from cqpe_hw.wording import figure

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

HARTREE_FOCK = "Hartree-Fock state"
TOO_MANY_AMPLITUDES = (
    "the circuit's state has too many amplitudes to list, and this goal starts from them; give "
    "state.determinants, or leave the state out"
)
# A root with less than this part of an equal share of the state is hard to measure.
_WEAK = 0.25
# With less than this part of one in the exact root, it may not be reported at all.
_FAINT = 0.1


def initial_state(system: System, section: StateSection) -> InitialState:
    """Make the state on the whole register."""
    method = section.implied_method
    if method is None and system.default is not None:
        return system.default
    if section.determinants is not None or section.qasm is not None:
        if isinstance(given := given_state(system, section), InitialState):
            return given
        raise InputError(f"{section.qasm}: {TOO_MANY_AMPLITUDES}")
    if system.integrals is None and method != "fci":
        cause = f"{method} needs electrons in orbitals" if method else "this Hamiltonian needs one"
        raise InputError(
            f'state.method: {cause}; give determinants = {{ "{"0" * system.hamiltonian.qubits}" = '
            '1 }, a qasm file, or method = "fci", or set plan.lowest'
        )
    if method in (None, "hf") and (determinant := hartree_fock(system)) is not None:
        warnings = tuple(_root_warnings(system, determinant, [0]))
        state = system.encode(determinant)
        return InitialState(
            state, HARTREE_FOCK, trials=(state,), levels=1, warnings=warnings, roots=(0,)
        )
    return _superposed_roots(system, section, method or "hf")


def hartree_fock(system: System) -> SparseState | None:
    """A molecule's determinant, before it is mapped. It takes no solve. None for a model."""
    if system.integrals is None or not system.is_molecule:
        return None
    return SparseState.from_amplitudes({system.integrals.determinant: 1})


def given_state(system: System, section: StateSection) -> InitialState | str | None:
    """The user's own determinants or circuit. One with too many amplitudes stays OpenQASM 3."""
    if section.determinants is not None:
        return _given_determinants(system, section.determinants)
    if section.qasm is None:
        return None
    return of_circuit(system, read_circuit(section.qasm, system.hamiltonian.qubits), section.qasm)


def of_circuit(system: System, circuit: QuantumCircuit, name: str) -> InitialState | str:
    found = circuit_state(circuit, system.hamiltonian.qubits, name=name)
    return found if isinstance(found, str) else with_sector_warnings(system, found, name=name)


def _given_determinants(
    system: System, determinants: dict[str, float | tuple[float, float]]
) -> InitialState:
    qubits, length = system.hamiltonian.qubits, len(next(iter(determinants)))
    if length != qubits:
        raise InputError(
            f"state.determinants: the strings have {length} bits, but the Hamiltonian has {qubits} "
            "qubits before tapering"
        )
    amplitudes = {
        int(bits, 2): complex(*value) if isinstance(value, tuple) else complex(value)
        for bits, value in determinants.items()
    }
    # Dividing the parts one by one keeps the largest and the smallest numbers finite.
    scale = max(max(abs(value.real), abs(value.imag)) for value in amplitudes.values())
    state = SparseState.from_amplitudes(
        {index: complex(v.real / scale, v.imag / scale) for index, v in amplitudes.items()}
    )
    warnings = _wrong_electrons(system.integrals, state) if system.integrals else ()
    if system.particles and (ones(state.indices) != system.particles).any():
        warnings = (
            f"a determinant has other than the {system.particles} particles of "
            "hamiltonian.electrons, so it measures other levels",
        )
    return InitialState(system.encode(state), "given determinants", warnings=warnings)


def _wrong_electrons(integrals: Integrals, state: SparseState) -> tuple[str, ...]:
    n = integrals.orbitals
    for index in state.indices.tolist():
        alpha, beta = (index % 2**n).bit_count(), (index >> n).bit_count()
        if (alpha, beta) != integrals.electrons:
            return (
                f"the determinant {index:0{2 * n}b} has {alpha} alpha and {beta} beta electrons, "
                "but the Hamiltonian was set up for {} and {}, so it measures other levels; the "
                "right half of a string is alpha".format(*integrals.electrons),
            )
    return ()


def _superposed_roots(system: System, section: StateSection, method: str) -> InitialState:
    wanted = sorted(section.roots or (0,))
    roots, warnings = roots_of_method(system, section, wanted[-1] + 1)
    if wanted[-1] >= len(roots.energies):
        raise InputError(
            f"state.roots: there is no root {wanted[-1]}; {method} has only "
            f"{len(roots.energies)} here, counted from 0"
        )
    trials = [
        truncate(
            roots.state(root),
            threshold=section.threshold,
            max_determinants=section.max_determinants,
        )
        for root in wanted
    ]
    total = superpose(trials, roots, wanted)
    remedy = 'method = "cisd" and ' * (method == "hf") + "state.max_determinants or state.threshold"
    warnings += [
        f"root {root} has only {weight:.1%} of the initial state; keep more of it with {remedy}"
        for root, weight in zip(wanted, total.weights, strict=True)
        if weight < _WEAK / len(wanted)
    ]
    levels = len(set(roots.levels[wanted].tolist()))
    if method != "fci":
        warnings += _root_warnings(system, total.state, wanted)
    name = f"{method.upper()} root{'s' * (len(wanted) > 1)} {', '.join(map(str, wanted))}"
    return InitialState(
        system.encode(total.state),
        HARTREE_FOCK if method == "hf" else name,
        trials=tuple(system.encode(trial) for trial in total.trials),
        levels=levels,
        uses_exact_answer=method == "fci",
        warnings=tuple(warnings),
        roots=tuple(wanted),
    )


def _root_warnings(system: System, state: SparseState, wanted: Sequence[int]) -> Iterator[str]:
    """Whether a state of determinants holds the exact roots that it was made for."""
    if (found := exact_weights(system, state, max(wanted) + 1)) is None:
        return
    exact, weights = found
    levels = exact.levels[list(wanted)]
    # The strongest lines are those reported.
    least = max(np.sort(weights)[-len(set(levels))], _FAINT / len(wanted))
    for root, level in zip(wanted, levels, strict=True):
        if weights[level] < least:
            yield (
                f"the exact root {root}, at {figure(exact.energies[root], 5)}, has only "
                f"{weights[level]:.0%} of the initial state, so another level may be reported in "
                "its place; set plan.lowest, or try other roots or more determinants"
            )
