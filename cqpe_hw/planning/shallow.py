"""The shallow circuits that a noisy chip could run: brickworks and routed networks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cqpe_hw.circuits.brickwork.search import find_pattern
from cqpe_hw.circuits.brickwork.superposition import branches_of
from cqpe_hw.devices.chip import Chip
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.placement import place
from cqpe_hw.evolution.formula import Control, Formula
from cqpe_hw.evolution.sector import reachable
from cqpe_hw.operators import SparseState, bits
from cqpe_hw.planning.candidates import Candidate, arranged, other_recipes
from cqpe_hw.planning.design import Design
from cqpe_hw.planning.noise import NoisePerStep
from cqpe_hw.planning.request import Request
from cqpe_hw.problems.problem import Problem
from cqpe_hw.resources.meter import Meter

# On more qubits a routed network never beats a brickwork, and is slow to compile.
MAX_RIVAL_QUBITS = 4
# Where one step of the plain network has this many errors, no other network is tried.
HOPELESS_LOSS = 1.5
MAX_MERGED_DETERMINANTS = 64

Measured = tuple[Candidate, NoisePerStep]


def shallow_candidates(plain: Candidate, limits: Limits, chip: Chip) -> list[Measured]:
    """The hopeful ones that the user's own values allow, with each state on offer."""
    request, problem = plain.request, plain.problem
    if request.circuit.recipe not in (None, "plain"):
        return [one for one in _by_recipe(plain, limits, chip) if _is_hopeful(one)]
    if plain.step.count:
        every = (plain, *other_recipes(plain, is_noisy=True))
        return list(filter(_is_hopeful, (_measured(one, limits, chip) for one in every)))
    found: list[Measured] = []
    for one in (*problem.lighter, replace(problem, lighter=())):
        if found and not any(map(_is_hopeful, found)):
            break  # a heavier state only adds gates
        found += _with_state(request, one, limits, chip)
    return list(filter(_is_hopeful, found))


def has_own_couplers(problem: Problem, chip: Chip) -> bool:
    """Whether the chip couples each pair that has a term, so that any width compiles quickly."""
    if not problem.has_terms or not (problem.has_amplitudes or problem.preparation):
        return False
    terms = problem.hamiltonian
    supports = {tuple(bits(mask)) for mask in (terms.x | terms.z).tolist()}
    if terms.qubits >= len(chip.allowed) or max(map(len, supports)) != 2:
        return False
    return (
        place(chip, tuple(sorted((one[0], one[1]) for one in supports if len(one) == 2)))
        is not None
    )


def summary(candidate: Candidate) -> str:
    design, problem, pattern = candidate.design, candidate.problem, candidate.design.pattern
    recipe = candidate.step.recipe.replace("_", " ")
    if candidate.step.count:
        return "Pauli rotations" if recipe == "plain" else recipe
    kind = "routed network" if recipe == "plain" else f"routed network, {recipe}"
    if pattern is not None:
        kind = "swap network" if pattern.has_swaps else "brickwork"
    control = "mirror" if pattern and pattern.mirror else design.control
    is_tapered = problem.qubits < problem.untapered_qubits and not candidate.step.truncation
    words = [kind, f"{control} control", *["tapered"] * is_tapered, *["verified"] * design.verify]
    if problem.catalogue.lowest and problem.preparation is None:
        count = len(problem.state)
        words.append(f"{count} basis state{'s' * (count > 1)}")
    return ", ".join(words)


def _is_hopeful(measured: Measured) -> bool:
    return measured[0].design.pattern is not None or measured[1].loss[1] <= HOPELESS_LOSS


def _measured(candidate: Candidate, limits: Limits, chip: Chip) -> Measured:
    if candidate.step.count:
        return candidate, NoisePerStep.counted(candidate.step.count(), limits, chip)
    problem, design = candidate.problem, candidate.design
    if candidate.step.recipe != "plain" and candidate.law:
        problem, design = candidate.made(candidate.law.start, np.zeros(0))
    return candidate, NoisePerStep.of(
        Meter(design.experiment(problem, seed=candidate.request.seed), limits)
    )


def _by_recipe(plain: Candidate, limits: Limits, chip: Chip) -> Iterator[Measured]:
    for control, verify in _controls(plain.request, limits):
        if control != "reference" and not (verify and plain.step.count):
            design = replace(plain.design, control=control, verify=verify)
            for one in other_recipes(replace(plain, design=design), is_noisy=True):
                yield from [_measured(one, limits, chip)] if one.law else []


def _with_state(request: Request, problem: Problem, limits: Limits, chip: Chip) -> list[Measured]:
    given = Design.given(request.circuit, limits)
    registers = [problem, *([problem.whole] if problem.whole and request.may_untaper else [])]
    registers = [with_reference(arranged(replace(one, whole=None))) for one in registers]

    def measured(problem: Problem, design: Design) -> Measured:
        return _measured(Candidate.plain(request, problem, design), limits, chip)

    controls = list(_controls(request, limits))
    found = [
        measured(*woven)
        for register in registers
        for control, verify in controls
        if (woven := _brickwork(register, replace(given, control=control, verify=verify), chip))
    ]
    if found and problem.qubits > MAX_RIVAL_QUBITS:
        return found
    for control, verify in controls:
        usable = (one for one in registers if control != "reference" or one.reference is not None)
        register = next(usable, None)
        if register is not None and (not found or chip.holds(register.qubits + 1)):
            found.append(measured(register, replace(given, control=control, verify=verify)))
            if not _is_hopeful(found[-1]):
                break
    return found


def _controls(request: Request, limits: Limits) -> Iterator[tuple[Control, bool]]:
    circuit = request.circuit
    verify = limits.reads_all and circuit.verify is not False
    if circuit.control:
        yield circuit.control, verify and circuit.control != "directional"
        return
    if circuit.chosen_control == "directional":
        yield "directional", False
    if verify or circuit.chosen_control == "standard":
        yield "standard", verify
    yield "reference", verify


def with_reference(problem: Problem) -> Problem:
    """The vacuum, or else the full register, if it is an eigenstate.

    It lies outside the state, unless that is from a circuit which leaves no such choice.
    """
    if problem.reference is not None:
        return problem
    formula, inside = Formula(problem.hamiltonian, 2), problem.amplitudes.indices
    states = [one for one in (0, 2**problem.qubits - 1) if one not in inside]
    if not states and problem.preparation:
        states = [0, 2**problem.qubits - 1]
    found = (one for one in states if _is_fixed(formula, one))
    return replace(problem, reference=next(found, None))


def _is_fixed(formula: Formula, index: int) -> bool:
    state = SparseState.from_amplitudes({index: 1})
    return reachable(formula, state, max_states=1, max_pairs=1) is not None


def _brickwork(problem: Problem, design: Design, chip: Chip) -> tuple[Problem, Design] | None:
    state = problem.amplitudes
    mirrored, reference = design.control == "directional", problem.reference
    if design.control == "standard":
        return None
    ancilla = not design.verify
    if not mirrored:
        if reference is None:
            return None
        if problem.preparation is not None and len(state) != 1:
            ancilla |= branches_of(problem.preparation, problem.qubits, reference).needs_ancilla
        elif reference in state.indices or not 0 < len(state) <= MAX_MERGED_DETERMINANTS:
            return None
    found = find_pattern(
        problem.hamiltonian,
        lambda edges: place(chip, edges) is not None,
        mirrored=mirrored,
        ancilla=ancilla,
        fermions=problem.preparation is None,
    )
    if found is None:
        return None
    pattern, terms = found
    if not mirrored and not _is_fixed(Formula(terms, design.order, in_turn=True), reference or 0):
        return None
    # No twirl can reach an error in the angle of an RZZ, which would scale a coupling.
    pattern = replace(pattern, fractional="rzz" in chip.basis and design.twirl == "none")
    return replace(problem, operator=terms), replace(design, pattern=pattern)
