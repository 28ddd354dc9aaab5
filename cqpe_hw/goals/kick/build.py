"""From a spin Hamiltonian to the problem of a kick, for which nothing of its own size is solved."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import rustworkx

from cqpe_hw.classical.small_system import best_angles, layer_gates, lowest_line, product_state
from cqpe_hw.errors import InputError
from cqpe_hw.evolution.formula import select
from cqpe_hw.evolution.kick import Axis, Brick, Kick
from cqpe_hw.goals.kick.graph import SpinGraph
from cqpe_hw.operators import PAULIS
from cqpe_hw.problems.catalogue import LevelCatalogue
from cqpe_hw.problems.problem import LeadingState, Problem
from cqpe_hw.problems.qubits.repeatable import repeatable
from cqpe_hw.problems.system import Origin
from cqpe_hw.recovery.response import RESPONSE

# The small system has at most so many sites, and at least two fewer than the problem.
MAX_SMALL_SITES, MIN_SMALL_SITES = 10, 4
# The share of the precision by which the state may move the gap.
STATE_SHARE = 0.15
# With no solve at all, the gap is taken as this share of the energy that a site can take.
ASSUMED_GAP = 1 / 6
CHIRAL = (
    "neither a mirror nor time reversal keeps these terms, so the momenta k and -k may differ in "
    "energy. A kick measures both in one wave, and its lowest line may lie above the gap"
)


@repeatable()
def kick_of(origin: Origin, axis: Axis, *, precision: float) -> Problem:
    """Its terms are in the order of its brickwork's layers.

    Raises:
        InputError: The Hamiltonian is no lattice of spins, or the state cannot be made.
    """
    system, own = origin.system, origin.own
    if system.integrals is not None or system.is_hubbard:
        raise InputError(
            f"spectrum.kick: it turns one spin of a lattice, and {system.description} has "
            'electrons; ask for spectrum.operator = "dipole", "remove" or "add" instead'
        )
    graph = SpinGraph.of(system.hamiltonian)
    times = rustworkx.dijkstra_shortest_path_lengths(graph.graph, graph.middle, float)
    kick = Kick(
        axis,
        graph.middle,
        graph.bonds,
        tuple(round(dict(times).get(site, 0.0), 12) for site in range(system.hamiltonian.qubits)),
        round(float(np.mean(graph.graph.edges())), 12),
        graph.line,
        graph.cell,
    )
    circuit = origin.circuit or (own and own.preparation) or None
    if own or circuit:
        state, note = own.description if own else "given circuit", "a few sites size the plan"
    else:
        kick, state, note = _with_state(kick, graph, origin, precision)
    order = [term for layer in graph.layers for sites in layer for term in graph.supports[sites]]
    return Problem(
        operator=select(system.hamiltonian, np.array(order)),
        constant=system.constant,
        initial=own.state if own and not circuit else LeadingState(0),
        description=f"{system.description}; {state}; {axis} kick at site {kick.site}",
        unit=system.unit,
        untapered_qubits=kick.sites,
        preparation=circuit,
        warnings=system.warnings,
        catalogue=LevelCatalogue(
            notes=(note,), doubts=(CHIRAL,) * graph.is_chiral, is_solved=False
        ),
        kick=kick,
    )


def expected_line(graph: SpinGraph, axis: Axis, *, max_states: int | None) -> tuple[float, float]:
    """The energy and the amplitude of the lowest line, roughly. They size the plan and no more."""
    assumed = graph.site_energy * ASSUMED_GAP
    if (most := _small_sites(graph.terms.qubits, max_states)) < MIN_SMALL_SITES:
        return assumed, 1.0
    small, count = graph.small_system(most)
    found = lowest_line(list(filter(None, small)), count, PAULIS[" XZY".index(axis)])
    gap, amplitude = found or (assumed, 1.0)
    return float(f"{max(gap, assumed / 4):.2g}"), float(f"{np.clip(amplitude, 0.3, 3):.2g}")


def _small_sites(sites: int, max_states: int | None) -> int:
    return min(
        MAX_SMALL_SITES,
        sites - 2,
        (2**sites if max_states is None else max_states).bit_length() - 1,
    )


def _with_state(
    kick: Kick, graph: SpinGraph, origin: Origin, precision: float
) -> tuple[Kick, str, str]:
    """The kick with its shallow state, a few words for that, and what it owes to a solve."""
    if method := origin.section.implied_method:
        raise InputError(
            f'state.method: a kick cannot start from "{method}", which takes a solve; leave '
            "[state] out, or give state.qasm"
        )
    if (most := _small_sites(kick.sites, origin.max_states)) < MIN_SMALL_SITES:
        raise InputError(
            f"classical.max_states: a kick's state takes its angles from {MIN_SMALL_SITES} to "
            f"{MAX_SMALL_SITES} sites; raise it to {2**MIN_SMALL_SITES} or more, or give state.qasm"
        )
    small, count = graph.small_system(most)
    # A part that the small system lacks gets no gates.
    parts = [whole for whole, some in zip(graph.blocks(), small, strict=True) if some]
    allowed = (STATE_SHARE * precision / RESPONSE.state_factor) ** 2 / graph.site_energy
    angles = best_angles(list(filter(None, small)), count, excess=allowed)
    gates = product_state(parts, angles.start, kick.sites) + layer_gates(parts, angles)
    state = tuple(Brick.of(*gate) for gate in gates) or (Brick.of((0,), np.eye(2)),)
    layers = f"state of {len(angles.values)} layer{'s' * (len(angles.values) != 1)}"
    note = (
        f"the state's angles minimise the energy of {count} sites, where it is "
        f"{angles.excess:.1g} a site above the ground level. Their lowest line sizes the plan"
    )
    return (
        replace(
            kick, state=state, state_error=round(math.sqrt(angles.excess * graph.site_energy), 9)
        ),
        layers,
        note,
    )
