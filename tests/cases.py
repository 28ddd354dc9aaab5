"""Small problems and independent answers that several tests share."""

from pathlib import Path

import numpy as np
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.linalg import expm

from cqpe_hw.circuits.experiment import Experiment
from cqpe_hw.evolution.formula import Formula, grouped
from cqpe_hw.operators import PauliSum, SparseState
from cqpe_hw.store import Store

ROOT = Path(__file__).resolve().parents[1]
H2, LIH = ROOT / "campaigns" / "h2.toml", ROOT / "campaigns" / "lih.toml"
# FCI in STO-3G by PySCF.
LIH_LEVELS = [-7.88087395, -7.75139658, -7.32777981, -7.23648004]
H2_LEVELS = [-1.13730604, 0.49505774]

# Odd numbers of Y, and no symmetry under reversal of the qubits or of the energies.
ASYMMETRIC = {
    "ZII": 0.43,
    "IIZ": -0.21,
    "IZZ": 0.17,
    "XYI": 0.31,
    "IXZ": -0.26,
    "YZX": 0.12,
    "IIY": 0.19,
    "XXI": 0.08,
    "ZIX": -0.14,
}
# Hopping with complex amplitudes, which leaves |000> an eigenstate for reference control.
CONSERVING = {
    "ZII": 0.43,
    "IIZ": -0.21,
    "IZZ": 0.17,
    "IXX": 0.2,
    "IYY": 0.2,
    "XYI": 0.15,
    "YXI": -0.15,
    "XZX": -0.11,
    "YZY": -0.11,
}
AMPLITUDES = {0b001: 0.6, 0b010: -0.3 + 0.4j, 0b110: 0.5}
CONTROLS = ["standard", "directional", "reference"]


def terms_for(control):
    return CONSERVING if control == "reference" else ASYMMETRIC


def experiment(control="directional", order=2, *, fold=False):
    formula = Formula(grouped(PauliSum.from_labels(terms_for(control))), order)
    reference = 0 if control == "reference" else None
    state = SparseState.from_amplitudes(AMPLITUDES)
    return Experiment(formula, state, control, fold, reference=reference)


def dense(terms):
    return SparsePauliOp.from_list(list(terms.items())).to_matrix()


def dense_state(state, qubits):
    vector = np.zeros(2**qubits, complex)
    vector[state.indices] = state.amplitudes
    return vector


def exact_signal(terms, state, time):
    matrix = dense(terms)
    vector = dense_state(state, len(next(iter(terms))))
    return vector.conj() @ expm(-1j * time * matrix) @ vector


def expectation(circuit):
    """P(0) - P(1) of the measured qubit, gate by gate."""
    (measured,) = [gate.qubits[0] for gate in circuit.data if gate.name == "measure"]
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    zero, one = state.probabilities([circuit.find_bit(measured).index])
    return zero - one


def pauli_campaign(folder, terms=ASYMMETRIC, **sections):
    """A campaign on a Pauli file that is written to `folder`."""
    path = folder / "terms.txt"
    path.write_text("".join(f"{value!r} {label}\n" for label, value in terms.items()))
    amplitudes = {f"{i:03b}": [complex(a).real, complex(a).imag] for i, a in AMPLITUDES.items()}
    return {"hamiltonian": {"pauli": str(path)}, "state": {"determinants": amplitudes}, **sections}


def strongest_levels(terms, count):
    """The exact energies on which AMPLITUDES has most weight, in rising order."""
    energies, vectors = np.linalg.eigh(dense(terms))
    weights = np.abs(dense_state(SparseState.from_amplitudes(AMPLITUDES), 3) @ vectors.conj()) ** 2
    return np.sort(energies[np.argsort(-weights)[:count]])


def energies(result):
    return np.array([level.energy for level in result.levels])


def counts_in(folder):
    with Store.open(folder) as store:
        return {task.key: task.counts for task in store.tasks()}


KICK = """
hamiltonian = { model = "ising", sites = 6, field = 2.0 }
spectrum = { kick = "Z" }
plan = { precision = 0.2 }
"""


def ising_gap(sites, field):
    """That of an open chain with J = 1, by free fermions."""
    return 2 * np.linalg.svd(field * np.eye(sites) + np.eye(sites, k=1), compute_uv=False).min()
