"""Two-qubit gates for each unit of evolution time, all-to-all, at the same Trotter bias.

Each recipe gets the longest second-order step whose bias on the wanted levels is within 0.3 mHa
(3e-4 of the hopping for Hubbard), found from the phase that its own step gives each exact level.
"""

from dataclasses import replace

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.quantum_info import SparsePauliOp
from qiskit.synthesis import SuzukiTrotter
from qiskit.transpiler.passes import HLSConfig

from benchmarks.common import CAMPAIGNS, table_header, table_row
from benchmarks.molecules import campaign
from cqpe_hw import estimate, load_campaign
from cqpe_hw.api.setup import campaign_problem
from cqpe_hw.circuits.trotter import networks
from cqpe_hw.devices.limits import Limits
from cqpe_hw.evolution.formula import select
from cqpe_hw.planning.candidates import arranged
from cqpe_hw.planning.design import Design
from cqpe_hw.planning.planner import plan_run
from cqpe_hw.planning.request import Request
from cqpe_hw.planning.step_search import rounded_down

BUDGET = 3e-4
CASES = {
    "H2": CAMPAIGNS / "h2.toml",
    "H4": {
        "hamiltonian": {"atoms": "H 0 0 0; H 0 0 1; H 0 0 2; H 0 0 3"},
        "state": {"method": "cisd", "roots": [0, 1]},
    },
    "LiH": campaign("LiH"),
    "Hubbard chain of 4": CAMPAIGNS / "hubbard.toml",
}


def operator(terms):
    return SparsePauliOp(terms.labels(), terms.coefficients)


def wanted_states(problem, levels):
    """Exact eigenpairs that hold most of the state, found in the space that H spans from it."""
    matrix = operator(problem.hamiltonian).to_matrix(sparse=True)
    state = np.zeros(matrix.shape[0], complex)
    state[problem.state.indices] = problem.state.amplitudes
    inside, coupled = state != 0, abs(matrix) > 1e-10
    while (grown := inside | (coupled @ inside)).sum() > inside.sum():
        inside = grown
    energies, vectors = np.linalg.eigh(matrix[inside][:, inside].toarray())
    best = np.argsort(-np.abs(state[inside] @ vectors.conj()))[:levels]
    states = np.zeros((len(state), levels), complex)
    states[inside] = vectors[:, best]
    return energies[best], states


def plain_step(problem, levels):
    """The longest step of the symmetric formula with one rotation for each term, in their order."""
    energies, states = wanted_states(problem, levels)
    whole = operator(problem.hamiltonian)
    terms = [
        (p.to_matrix(sparse=True), c.real) for p, c in zip(whole.paulis, whole.coeffs, strict=True)
    ]

    def bias(step):
        moved = states
        for pauli, coefficient in terms + terms[::-1]:
            angle = coefficient * step / 2
            moved = np.cos(angle) * moved - 1j * np.sin(angle) * (pauli @ moved)
        overlaps = (states.conj() * moved).sum(axis=0) * np.exp(1j * energies * step)
        return np.abs(np.angle(overlaps)).max() / step

    step = 0.05 * np.sqrt(BUDGET / bias(0.05))
    while bias(step) > BUDGET:
        step *= 0.99
    return rounded_down(step)


def count(gate, **options):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    basis = ["cx", "rz", "sx", "x"]
    compiled = transpile(
        circuit, basis_gates=basis, optimization_level=2, seed_transpiler=1, **options
    )
    return compiled.num_nonlocal_gates()


def qiskit_control(source, levels):
    problem = campaign_problem(load_campaign(source, overrides={"hamiltonian.taper": False}))
    step = plain_step(problem, levels)
    gate = PauliEvolutionGate(operator(problem.hamiltonian), step, synthesis=SuzukiTrotter(2))
    return count(gate.control(1)) / step


def rustiq(problem, levels):
    """The better of the grouped order and its reverse, and of Rustiq and plain ladders."""
    rates, terms = [], problem.hamiltonian
    for order in (np.arange(len(terms)), np.arange(len(terms))[::-1]):
        ordered = replace(problem, operator=select(terms, order))
        step = plain_step(ordered, levels)
        directed = SparsePauliOp("Z") ^ operator(ordered.hamiltonian)
        gate = PauliEvolutionGate(directed, step, synthesis=SuzukiTrotter(2))
        plugin = HLSConfig(PauliEvolution=[("rustiq", {"preserve_order": True})])
        rates.append(min(count(gate, hls_config=plugin), count(gate)) / (2 * step))
    return min(rates)


if __name__ == "__main__":
    table_header(
        *(
            "case",
            "`PauliEvolutionGate.control`",
            "tapered, directional, grouped, Rustiq",
            "plain step",
            "chosen recipe",
        ),
        *("its bias (mHa)", "its step", "CX in D", "CX in V", "CX a rotation"),
    )
    for name, source in CASES.items():
        loaded = load_campaign(source, overrides={"circuit.recipe": "plain"})
        problem = arranged(campaign_problem(loaded))
        plan = plan_run(Request.of(loaded), problem, Limits("simulator")).plan
        parts = networks(Design.given(loaded.circuit).experiment(problem).formula, "directional")
        gates = [part.two_qubit_gates for part in parts]
        needs = estimate(source).resources
        rates = (
            qiskit_control(source, plan.levels),
            rustiq(problem, plan.levels),
            2 * sum(gates) / plan.trotter_step,
            needs.two_qubit_gates_run / (2 * needs.t_runtime),
        )
        table_row(
            name,
            *(f"{rate:,.0f}" for rate in rates),
            f"{1000 * max(map(abs, plan.trotter_bias)):.2f}",
            f"{plan.trotter_step:.3g}",
            *gates,
            f"{sum(gates) / len(problem.hamiltonian):.2f}",
        )
