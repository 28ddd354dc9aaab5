"""A problem for which nothing is solved, tapered or listed anew, so that it may have any size."""

from __future__ import annotations

from dataclasses import replace

from cqpe_hw.bounds import MAX_COMPILED_QUBITS
from cqpe_hw.classical.survey import MAX_STATES
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.couplings import Couplings
from cqpe_hw.goals.orbitals import in_file_field, unrelaxed
from cqpe_hw.goals.states.unsolved import NOTE
from cqpe_hw.operators import NARROW_QUBITS, PauliSum, SparseState, as_masks, bits, digits, sign
from cqpe_hw.problems.catalogue import LevelCatalogue
from cqpe_hw.problems.chemistry.determinants import full_size
from cqpe_hw.problems.chemistry.mapping import unmap_state
from cqpe_hw.problems.circuit_state import ALONG_THE_FIELD, FROM_A_CIRCUIT, uniform_circuit
from cqpe_hw.problems.light_cones import circuit_moments
from cqpe_hw.problems.problem import LeadingState, Problem
from cqpe_hw.problems.system import Origin, System
from cqpe_hw.problems.term_counts import term_counts_of

# Up to this many terms a step is compiled in some seconds.
MAX_COMPILED_TERMS = 60_000
# A sector that `local` may be able to hold is planned in full, however many terms there are.
MAX_SIMULATED = 2**22
# What a state of roots is taken to keep for each, if the campaign does not say.
USUAL_DETERMINANTS = 100


def can_be_listed(origin: Origin) -> bool:
    """Whether there can be a tapered problem with all its terms and amplitudes."""
    system, qubits = origin.system, origin.system.hamiltonian.qubits
    if system.is_counted or origin.circuit or qubits > MAX_COMPILED_QUBITS:
        return False
    is_made_up = origin.section.implied_method or system.along_x
    return qubits <= NARROW_QUBITS or origin.own is not None or not is_made_up


def is_large(origin: Origin, *, is_searched: bool = False) -> bool:
    """Whether there is no such problem, or none that is worth an estimate's wait.

    `is_searched` says that the goal makes its own state.
    """
    system, terms = origin.system, origin.system.hamiltonian
    if not can_be_listed(origin):
        return True
    if terms.qubits > NARROW_QUBITS:
        if is_searched or (initial := origin.own or system.default) is None:
            return True
        if Couplings.of(terms).reachable(initial.state.indices, max_states=MAX_STATES) is None:
            return True
    if len(terms) <= MAX_COMPILED_TERMS:
        return False
    if system.integrals is not None:
        return full_size(system.integrals) > MAX_SIMULATED
    return (
        2 ** (term_counts_of(terms).tapered_qubits if origin.taper else terms.qubits)
        > MAX_SIMULATED
    )


def rough_problem(origin: Origin, *, keeps_orbitals: bool = False) -> Problem:
    """A molecule keeps its integrals, and a state that would have to be solved for is not.

    A file's orbitals become a mean field's as in a run, unless the goal `keeps_orbitals`.

    Raises:
        InputError: The state's method does not suit the Hamiltonian.
    """
    system, own = origin.system, origin.own
    system = system if keeps_orbitals else in_file_field(system, origin)
    initial, words, preparation = _state(replace(origin, system=system))
    problem = Problem(
        operator=system.operator,
        constant=0.0 if system.is_molecule else system.constant,
        initial=initial,
        description=f"{system.description}; {words}",
        unit=system.unit,
        untapered_qubits=system.hamiltonian.qubits,
        levels=len(origin.section.roots or ()) or None,
        preparation=preparation,
        warnings=(*system.warnings, *(own.warnings if own else ()), *unrelaxed(system)),
        counts_tapering=origin.taper and preparation is None,
        origin=origin,
        is_rough=True,
    )
    if own is None or not system.is_molecule or system.integrals is None:
        return problem
    # The user's own state is written in the Hartree-Fock orbitals.
    modes = problem.untapered_qubits
    if not system.is_counted:
        problem = replace(problem, initial=unmap_state(own.state, modes, system.mapping))
    occupied = digits(as_masks([problem.leading.bits]), modes).reshape(2, -1).astype(int)
    return replace(problem, operator=replace(system.integrals, occupied=occupied))


def circuit_problem(origin: Origin) -> Problem:
    """For a search from a circuit whose amplitudes are too many to list.

    Raises:
        InputError: The state's mean energy and spread, from which it starts, cannot be had.
    """
    system = origin.system
    if not origin.circuit or not circuit_moments(origin.circuit, system.hamiltonian):
        raise InputError(
            "classical.max_states: a search starts from the state's mean energy and spread, and "
            "this circuit has too many amplitudes to list and light cones too wide to follow; "
            "give a shallower circuit or state.determinants, or remove the key for an estimate"
        )
    catalogue = LevelCatalogue(is_solved=False, notes=(NOTE, *system.notes))
    return replace(rough_problem(origin), catalogue=catalogue, is_rough=False)


def _state(origin: Origin) -> tuple[SparseState | LeadingState, str, str | None]:
    """The state or what stands for it, its description, and its circuit."""
    system, section, own = origin.system, origin.section, origin.own
    if own is not None:
        return own.state, own.description, own.preparation
    default, words, preparation = _default(system)
    method = section.implied_method
    if not origin.circuit and (method is None or (method == "hf" and system.is_molecule)):
        return default, words, preparation
    if isinstance(default, SparseState):
        default = LeadingState(int(default.indices[abs(default.amplitudes).argmax()]))
    if origin.circuit:
        return replace(default, weight=None), FROM_A_CIRCUIT, origin.circuit
    if method != "fci" and not (system.is_molecule or system.is_hubbard):
        raise InputError(
            f"state.method: {method} needs electrons in orbitals; give determinants or a qasm file"
        )
    roots = sorted(section.roots or (0,))
    name = f"{str(method).upper()} root{'s' * (len(roots) > 1)} {', '.join(map(str, roots))}"
    count = len(roots) * (section.max_determinants or USUAL_DETERMINANTS)
    unsolved = replace(default, weight=None, determinants=count)
    return unsolved, "Hartree-Fock state" if method == "hf" else name, None


def _default(system: System) -> tuple[SparseState | LeadingState, str, str | None]:
    if not isinstance(system.operator, PauliSum):
        return (
            SparseState.from_amplitudes({system.operator.determinant: 1}),
            "Hartree-Fock state",
            None,
        )
    if system.along_x:
        qubits, minus = system.hamiltonian.qubits, system.along_x < 0
        leading = LeadingState(minus * (2**qubits - 1), along_x=True, weight=1.0)
        return leading, ALONG_THE_FIELD, uniform_circuit(qubits, minus=minus)
    if system.default is not None:
        return system.default.state, system.default.description, None
    return (
        LeadingState(_low_state(system.hamiltonian), weight=1.0),
        "a basis state of low energy",
        None,
    )


def _low_state(terms: PauliSum) -> int:
    """Flip one bit after another, while that lowers the energy."""
    touching: dict[int, list[tuple[int, float]]] = {}
    for x, z, value in terms.rows():
        for qubit in [] if x else bits(z):
            touching.setdefault(qubit, []).append((z, value))
    state = 0
    for _ in range(20):
        before = state
        for qubit, near in sorted(touching.items()):
            state ^= (sum(value * sign(z & state) for z, value in near) > 0) << qubit
        if state == before:
            break
    return state
