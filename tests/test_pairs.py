"""Every pair of features gives the right levels of H2, or is refused with its reason.

A kick takes a lattice, so it is paired with each feature on six spins.
"""

import tomllib
from itertools import combinations

import numpy as np
import pytest
from pyscf import ao2mo, fci, gto, scf

import cqpe_hw
from tests import cases

ATOMS, PRECISION = "H 0 0 0; H 0 0 0.9", 0.005
# Those of one group exclude each other.
GROUPS = {
    "goal": {"lowest": {"plan.lowest": 2}, "spectrum": {"spectrum.operator": "dipole"}},
    "recipe": {
        name: {"circuit.recipe": name} for name in ("corrected", "fourth_order", "local_orbitals")
    },
    "source": {
        "twin": {"provider.name": "twin"},
        "exact": {"provider.options.exact_evolution": True},
    },
    "control": {"reference": {"circuit.control": "reference"}, "verify": {"circuit.verify": True}},
    "adaptive": {"adaptive": {"plan.strategy": "adaptive"}},
    "extrapolate": {"extrapolate": {"circuit.extrapolate": True}},
    "fold": {"fold": {"circuit.fold": True}},
    "model": {"model": {"forecast.basis": "model"}},
    "ready": {"ready": {}},
    "unsolved": {"unsolved": {"classical.max_states": 0, "plan.min_weight": 0.02}},
}
FEATURES = {name: keys for group in GROUPS.values() for name, keys in group.items()}
PAIRS = [
    pair
    for pair in combinations(FEATURES, 2)
    if not any(set(pair) <= group.keys() for group in GROUPS.values())
]
REFUSED = {
    **{
        (recipe, other): "asks for the plain step"
        for recipe in GROUPS["recipe"]
        for other in ("reference", "extrapolate", "fold")
    },
    **{(recipe, "model"): "has no model" for recipe in GROUPS["recipe"]},
    ("verify", "fold"): "neither branch",
    ("fold", "model"): "and no model",
    **{(recipe, "unsolved"): "sized from solved levels" for recipe in GROUPS["recipe"]},
    ("spectrum", "unsolved"): "a classical ground state",
    ("extrapolate", "unsolved"): "three lengths",
}


@pytest.fixture(scope="module")
def truth():
    """The mean field, and all four levels: the ground level, a triplet and two singlets."""
    field = scf.RHF(gto.M(atom=ATOMS, verbose=0)).run()
    one = field.mo_coeff.T @ field.get_hcore() @ field.mo_coeff
    matrix = fci.direct_spin1.pspace(one, ao2mo.kernel(field.mol, field.mo_coeff), 2, (1, 1))[1]
    return field, np.linalg.eigvalsh(matrix) + field.energy_nuc()


@pytest.mark.parametrize("pair", PAIRS, ids="+".join)
def test_two_features_combine_or_are_refused_with_the_reason(pair, truth, tmp_path):
    field, exact = truth
    campaign, problem = {"hamiltonian": {"atoms": ATOMS}}, None
    if "ready" in pair:
        campaign, problem = {}, cqpe_hw.problem_from(field, reference="reference" in pair)
    given = {"plan.precision": PRECISION, **FEATURES[pair[0]], **FEATURES[pair[1]]}
    if "unsolved" in pair and "lowest" not in pair:
        del given["plan.min_weight"]
    if pair in REFUSED:
        with pytest.raises(cqpe_hw.InputError, match=REFUSED[pair]):
            cqpe_hw.estimate(campaign, problem=problem, overrides=given)
        return
    if "model" in pair:
        forecast = cqpe_hw.estimate(campaign, problem=problem, overrides=given).forecast
        assert forecast.basis == ("search" if "unsolved" in pair else "model")
        assert 0 < max(forecast.sigma) < PRECISION
        assert len(forecast.sigma) == {"lowest": 2, "spectrum": 3}.get(pair[0], 1)
        return
    result = cqpe_hw.run(campaign, out=tmp_path, problem=problem, overrides=given)
    if any("too deep" in warning for warning in result.warnings):
        assert pair == ("local_orbitals", "twin")
        return
    wanted = {"lowest": [0, 1], "spectrum": [0, 2]}.get(pair[0], [0])
    if pair == ("lowest", "unsolved"):  # Hartree-Fock holds only the levels of its own symmetry
        wanted = [0, 3]
    assert result.reliable, result.warnings
    for level, energy in zip(result.levels, exact[wanted], strict=True):
        assert abs(level.energy - energy) < max(PRECISION, 4 * level.sigma)


@pytest.mark.parametrize("feature", [name for name in FEATURES if name != "ready"])
def test_a_kick_takes_a_feature_or_names_the_key_that_it_refuses(feature, tmp_path):
    campaign, given = tomllib.loads(cases.KICK), FEATURES[feature]
    if feature in ("twin", "adaptive", "extrapolate"):
        result = cqpe_hw.run(campaign, out=tmp_path, overrides=given)
        assert result.reliable, result.warnings
        assert result.gap == pytest.approx(cases.ising_gap(6, 2.0), abs=0.2)
        return
    if feature == "model":
        assert "forecast" in "".join(cqpe_hw.estimate(campaign, overrides=given).warnings)
        return
    names = "|".join(key.rpartition(".")[2] for key in given)
    with pytest.raises(cqpe_hw.InputError, match=names):
        cqpe_hw.estimate(campaign, overrides=given)
