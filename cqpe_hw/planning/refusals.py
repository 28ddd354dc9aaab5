"""The one place where features that do not combine are refused, each with its reason."""

from __future__ import annotations

from cqpe_hw.bounds import MAX_COMPILED_QUBITS
from cqpe_hw.devices.limits import Limits
from cqpe_hw.errors import InputError
from cqpe_hw.planning.candidates import Candidate
from cqpe_hw.problems import Problem
from cqpe_hw.problems.qubits.limits import above_the_limit
from cqpe_hw.steps import corrected, local

_WHOLE = f"a symmetry sector of at most {corrected.MAX_STATES:,} basis states"
NEEDS = {
    "corrected": f"a real Hamiltonian and {_WHOLE}",
    "fourth_order": _WHOLE,
    "local_orbitals": (
        f"restricted orbitals in the Jordan-Wigner mapping, at most {local.MAX_ORBITALS} of them "
        f"with at most {local.MAX_DETERMINANTS:,} determinants, a real state, and "
        "hamiltonian.taper left out"
    ),
}


def check_compilable(problem: Problem, *, is_dry: bool) -> None:
    """Circuits need the terms, and a state or its circuit. A run needs the amplitudes too."""
    _ = problem.hamiltonian, problem.amplitudes if is_dry else problem.state
    if (qubits := problem.hamiltonian.qubits) > MAX_COMPILED_QUBITS:
        raise InputError(f"hamiltonian: {qubits} qubits, {above_the_limit(qubits)}")


def check(plain: Candidate, limits: Limits) -> None:
    """Refuse what no plan can follow, before any work is done."""
    shots = plain.request.plan.shots
    if shots is not None and shots < limits.min_shots:
        raise InputError(f"plan.shots = {shots}, but the device takes {limits.min_shots} or more")
    if plain.problem.is_rough and plain.design.fold:
        raise InputError("circuit.fold is for up to three qubits, and no model; set fold = false")


def no_step(plain: Candidate) -> InputError:
    recipe = plain.request.circuit.recipe
    if recipe not in NEEDS:
        return InputError(
            "plan.precision: no Trotter step keeps its bias within it; loosen it, or set "
            "circuit.trotter_step"
        )
    if plain.problem.is_rough:
        return InputError(
            f'circuit.recipe: at this size "{recipe}" has no model. There is one for "plain", and '
            f'for "local_orbitals" on a closed shell of {local.MIN_COUNTED} to '
            f"{local.MAX_COUNTED} orbitals that localise well; leave the key out"
        )
    return InputError(
        f'circuit.recipe: "{recipe}" finds no step for this problem and precision. It needs '
        f"{NEEDS[recipe]}; leave the key out, and the planner chooses"
    )
