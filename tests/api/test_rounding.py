"""Processors differ in the last bits of what they compute, and plans must not."""

from dataclasses import replace

import numpy as np
import pytest

import cqpe_hw
from cqpe_hw.api.origins import campaign_origin
from cqpe_hw.api.setup import campaign_problem
from cqpe_hw.resources.qubitization import qubitization

HEH = {"atoms": "He 0 0 0; H 0 0 0.772", "basis": "sto-3g", "charge": 1}
CAMPAIGNS = {
    "ising": ({"model": "ising", "sites": 4}, "ibm_boston", {}),
    "heisenberg": ({"model": "heisenberg", "sites": 4}, "ibm_boston", {}),
    "braket": (HEH, "garnet", {}),
    "folded": ({"model": "heisenberg", "sites": 3, "taper": False}, "ibm_boston", {"fold": True}),
    "unconverged survey": ({"model": "heisenberg", "sites": 12}, None, {"recipe": "plain"}),
}


def jittered(problem, generator):
    def moved(values):
        return values * (1 + generator.uniform(-1e-14, 1e-14, len(values)))

    terms, state = problem.hamiltonian, problem.state
    return replace(
        problem,
        operator=replace(terms, coefficients=moved(terms.coefficients)),
        initial=replace(state, amplitudes=moved(state.amplitudes)),
        whole=problem.whole and jittered(problem.whole, generator),
    )


@pytest.mark.parametrize("name", CAMPAIGNS)
def test_the_last_bits_of_a_problem_do_not_change_its_estimate(name):
    hamiltonian, device, circuit = CAMPAIGNS[name]
    problem = campaign_problem(cqpe_hw.load_campaign({"hamiltonian": hamiltonian}))
    provider = {"device": device} if device else {}
    campaign = {"plan": {"precision": 0.02}, "provider": provider, "circuit": circuit}
    one, other = (
        cqpe_hw.estimate(campaign, problem=version)
        for version in (problem, jittered(problem, np.random.default_rng(1)))
    )
    assert one.resources == other.resources and one.circuits == other.circuits
    assert one.forecast.sigma == pytest.approx(other.forecast.sigma, rel=1e-6)


def test_degenerate_factors_give_one_cost_of_qubitization():
    pytest.importorskip("pennylane")
    square = {"atoms": "H 0 0 0; H 0 0 1.2; H 0 1.2 0; H 0 1.2 1.2", "basis": "sto-3g"}
    integrals = campaign_origin(cqpe_hw.load_campaign({"hamiltonian": square})).system.operator
    norms = []
    for noise in np.random.default_rng(0).normal(scale=1e-15, size=(4, *integrals.two[0].shape)):
        moved = replace(integrals, two=(integrals.two[0] + noise + noise.T,))
        norms.append(qubitization(moved, precision=3e-3, weight=0.5, levels=1).one_norm)
    assert np.ptp(norms) < 1e-9
