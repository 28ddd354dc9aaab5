"""The circuits of a kick, against SciPy's exponential."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import Operator, SparsePauliOp, Statevector
from scipy.linalg import expm

from cqpe_hw import goals
from cqpe_hw.api.origins import campaign_origin
from cqpe_hw.campaign import load_campaign
from cqpe_hw.circuits.brickwork.kicked import kick_pattern
from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.devices.twin.heron import heron_chip
from cqpe_hw.planning.design import Design


def kick_experiment(hamiltonian, axis="Z", precision=0.2):
    origin = campaign_origin(load_campaign({"hamiltonian": hamiltonian}))
    problem = goals.kick_of(origin, axis, precision=precision)
    pattern = kick_pattern(problem.hamiltonian, problem.kick)
    return Design("reference", twirl="own", pattern=pattern, is_kicked=True).experiment(problem)


def mean_values(circuit):
    state = Statevector(circuit.remove_final_measurements(inplace=False))
    return np.array([state.probabilities([q]) @ [1, -1] for q in range(circuit.num_qubits)])


@pytest.mark.parametrize("axis", "XYZ")
def test_half_the_difference_of_the_signs_is_the_commutator(axis):
    experiment = kick_experiment({"model": "heisenberg", "sites": 6, "field": 0.3}, axis)
    terms, kick = experiment.formula.hamiltonian, experiment.kick
    state = Statevector.from_int(0, 2**6)
    for brick in kick.state:
        state = state.evolve(Operator(brick.matrix), list(brick.sites))
    evolution = expm(-1j * SparsePauliOp(terms.labels(), terms.coefficients).to_matrix())
    axes = [SparsePauliOp.from_sparse_list([(axis, [q], 1)], 6).to_matrix() for q in range(6)]
    later = [evolution.conj().T @ one @ evolution for one in axes]
    expected = [-np.vdot(state, one @ axes[kick.site] @ state.data).imag for one in later]
    assert max(np.abs(expected)) > 0.2

    compiler = compiler_for(experiment, None)
    plus, minus = (mean_values(compiler.circuit(Setting(s, 0.1, 10))) for s in ("plus", "minus"))
    assert (minus - plus) / 2 == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("scale", [1.0, 2.0, 3.0])
def test_twirls_scaling_and_the_light_cone_change_nothing_that_is_read(scale):
    experiment = kick_experiment({"model": "heisenberg", "sites": 14}, precision=1.0)
    compiler, setting = compiler_for(experiment, heron_chip()), Setting("plus", 0.2, 1)
    read = list(experiment.kick.read(setting.time))
    group = [compiler.circuit(replace(setting, instance=k, scale=scale)) for k in range(4)]
    plain = compiler.circuit(setting)
    assert mean_values(group[1])[read] == pytest.approx(mean_values(plain)[read], abs=1e-9)
    kept = compiler.size(replace(setting, instance=0)).two_qubit_gates
    assert kept < plain.count_ops()["cz"]
    assert np.mean([one.count_ops()["cz"] for one in group]) == pytest.approx(scale * kept)
