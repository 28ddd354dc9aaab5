"""The one place where features that do not combine are refused, each with its reason."""

from __future__ import annotations

from dataclasses import replace

from cqpe_hw.bounds import MAX_COMPILED_QUBITS
from cqpe_hw.campaign.energy import Energy, check_unit
from cqpe_hw.circuits.brickwork.kicked import placed
from cqpe_hw.devices.limits import Limits
from cqpe_hw.devices.placement import why_not_placed
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.kick import Kick
from cqpe_hw.planning.candidates import Candidate
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.times.depth import MIN_TIMES
from cqpe_hw.problems import Problem
from cqpe_hw.problems.qubits.limits import above_the_limit
from cqpe_hw.steps import corrected, local

MIN_KICK_STEPS = 6
_WHOLE = f"a symmetry sector of at most {corrected.MAX_STATES:,} basis states"
NEEDS = {
    "corrected": f"a real Hamiltonian and {_WHOLE}",
    "fourth_order": _WHOLE,
    "plaquettes": (
        "a Hubbard lattice in the Jordan-Wigner mapping, a state of one number of electrons, no "
        "[spectrum], and hamiltonian.taper left out or false"
    ),
    "local_orbitals": (
        f"restricted orbitals in the Jordan-Wigner mapping, at most {local.MAX_ORBITALS} of them "
        f"with at most {local.MAX_DETERMINANTS:,} determinants, a real state, and "
        "hamiltonian.taper left out"
    ),
}


def check_compilable(problem: Problem, *, is_dry: bool) -> None:
    """Circuits need the terms, and a state or its circuit. A planned run needs the amplitudes."""
    _ = problem.hamiltonian
    is_planned = not is_dry and problem.catalogue.is_solved and not problem.kick
    origin = problem.origin
    if is_planned and origin and origin.circuit and not origin.system.is_molecule:
        raise InputError(
            f"state: on {problem.qubits} qubits it has too many amplitudes to list, so no run can "
            "be planned from them; set classical.max_states = 0 to search for its levels on a "
            "device, or give state.determinants (`cqpe-hw estimate` works at this size)"
        )
    _ = problem.state if is_planned else problem.amplitudes
    if (qubits := problem.hamiltonian.qubits) > MAX_COMPILED_QUBITS:
        raise InputError(f"hamiltonian: {qubits} qubits, {above_the_limit(qubits)}")


def check(plain: Candidate, limits: Limits) -> None:
    """Refuse what no plan can follow, before any work is done."""
    shots = plain.request.plan.shots
    if shots is not None and shots < limits.min_shots:
        raise InputError(f"plan.shots = {shots}, but the device takes {limits.min_shots} or more")
    if plain.request.plan.minimize == "t_count" and (limits.chip or limits.noisy):
        raise InputError(
            'plan.minimize = "t_count" plans for an error-corrected machine, which '
            f"{limits.device} is not; leave the key out, or leave out [provider]"
        )
    if plain.problem.is_rough and plain.design.fold:
        raise InputError("circuit.fold is for up to three qubits, and no model; set fold = false")
    if plain.request.plan.min_weight:
        _check_search(plain, limits)
    if gap := plain.request.plan.gap:
        _check_gaps(plain, gap)


def _check_gaps(plain: Candidate, gap: Energy) -> None:
    check_unit(gap, plain.problem.unit)
    if plain.prior.levels < 2:
        raise InputError(
            "plan.gap_precision: this campaign measures one level, which has no excitation; set "
            "plan.lowest = 2 or more, or give a state and plan.levels that hold two levels"
        )


def _check_search(plain: Candidate, limits: Limits) -> None:
    key = "plan.min_weight" if plain.problem.catalogue.is_solved else "classical.max_states"
    circuit = plain.request.circuit
    if limits.noisy and (plain.design.fold or plain.request.plan.sparsity):
        raise InputError(
            f"{key}: on {limits.device} a search measures every step within the signal's life; "
            "remove circuit.fold and plan.sparsity"
        )
    if plain.problem.is_rough:
        raise InputError(
            f"{key}: a search starts from the state's mean energy and spread, which are not "
            "worked out at this size; give state.determinants, or remove the key"
        )
    if circuit.extrapolate:
        raise InputError(
            f"circuit.extrapolate: with {key} the levels are always taken to zero step, from "
            "three lengths; leave it out"
        )
    if circuit.recipe not in (None, "plain"):
        raise InputError(
            f'circuit.recipe: "{circuit.recipe}" is sized from solved levels, which {key} does '
            "without; leave it out, or set circuit.order = 4"
        )


def check_kick(request: Request, kick: Kick, limits: Limits) -> None:
    given, circuit, device = request.plan, request.circuit, limits.device
    if limits.chip and placed(kick, limits.chip) is None:
        why = why_not_placed(limits.chip, kick.bonds)
        raise InputError(f"spectrum.kick: {device} cannot hold this lattice: {why}")
    if not limits.reads_all and replace(limits, own_prices=(), notes=()) != Limits("simulator"):
        raise InputError(
            f"spectrum.kick: it reads every site, and the provider of {device} reads one qubit "
            "alone; choose another provider"
        )
    if limits.twirls:
        raise InputError(
            "provider.options.twirl_gates: a kick twirls and scales its own gates; leave it out"
        )
    if request.exact_evolution:
        raise InputError(
            "provider.options.exact_evolution: a kick is simulated gate by gate; leave it out"
        )
    is_twirled = limits.noisy if circuit.twirl is None else circuit.twirl
    if max(circuit.noise_scales or [1]) > 1 and not (limits.noisy and is_twirled):
        cause = "circuit.twirl is off" if limits.noisy else f"{device} has no noise"
        raise InputError(f"circuit.noise_scales: {cause}, so none can be scaled; leave it out")
    if given.shots and given.shots < (least := limits.min_shots * (circuit.twirls or 1)):
        raise InputError(f"plan.shots = {given.shots}, but its twirls need {least} or more")
    step = circuit.trotter_step or given.time_step
    steps = given.signal_length or (step and given.max_time and int(given.max_time / step + 1e-9))
    if (
        min(MIN_KICK_STEPS if steps is None else steps, given.samples or MIN_KICK_STEPS)
        < MIN_KICK_STEPS
    ):
        raise InputError(
            f"plan: a kick needs {MIN_KICK_STEPS} times or more; raise signal_length, samples or "
            "max_time, or leave them out"
        )


def no_search(plain: Candidate, limits: Limits, *, fades: bool) -> InputError:
    key = "plan.min_weight" if plain.problem.catalogue.is_solved else "classical.max_states"
    if not fades:
        return InputError(
            f"{key}: a search takes its times from the life of the signal, and {limits.device} "
            "is noisy but states no gate errors; give yours in provider.two_qubit_error"
        )
    given = plain.request.given_keys
    return InputError(
        f"{key}: on {limits.device} the signal is gone, or a limit is met, before a search has "
        f"{MIN_TIMES} times; "
        + f"leave out {', '.join(given)}, or " * bool(given)
        + "take a smaller problem or a better device"
    )


def no_step(plain: Candidate) -> InputError:
    recipe = plain.request.circuit.recipe
    if recipe not in NEEDS:
        return InputError(
            f"{plain.request.plan.binding_key}: no Trotter step keeps its bias within it; loosen "
            "it, or set circuit.trotter_step"
        )
    if plain.problem.is_rough and recipe != "plaquettes":
        return InputError(
            f'circuit.recipe: at this size "{recipe}" has no model. There is one for "plain", and '
            f'for "local_orbitals" on a closed shell of {local.MIN_COUNTED} to '
            f"{local.MAX_COUNTED} orbitals that localise well; leave the key out"
        )
    return InputError(
        f'circuit.recipe: "{recipe}" finds no step for this problem and precision. It needs '
        f"{NEEDS[recipe]}; leave the key out, and the planner chooses"
    )
