"""Spectra, against the lines of PySCF's and NumPy's full diagonalisation."""

import re

import numpy as np
import pytest

import cqpe_hw
from benchmarks import transition_cases as known
from benchmarks.transitions import score
from cqpe_hw.api.setup import campaign_problem
from cqpe_hw.campaign.problem import StateSection

LIH = known.molecule("Li 0 0 0; H 0 0 1.9", 2, 3)
CASES = {
    "absorption": LIH,
    "removal": known.molecule("Li 0 0 0; H 0 0 1.9", 2, 3, "remove"),
    "addition": known.lattice("hubbard", 2, "add"),
    "a Pauli sum": known.lattice("heisenberg", 4, known.wave("Z", 4, 0.5)),
}


def assert_right(result, case):
    found = score(result, known.reference(case), case["spectrum"].get("up_to"))
    precision = case.get("plan", {}).get("precision", 1e-3)
    assert result.reliable and len(found.energy_misses)
    assert max(*found.energy_misses, found.ground_miss) <= precision
    assert found.strength_misses.max() <= 0.1
    assert np.abs(found.strength_pulls).max() < 5


@pytest.mark.parametrize("name", CASES)
def test_lines_and_strengths_are_those_of_full_ci(tmp_path, name):
    result = cqpe_hw.run(known.campaign(CASES[name], tmp_path), out=tmp_path / "run")
    assert_right(result, CASES[name])
    assert (np.diff([one.excitation for one in result.transitions]) > 0).all()


def test_a_stopped_adaptive_spectrum_resumes_and_is_drawn(tmp_path):
    given = {"plan.strategy": "adaptive", "budget.max_shots": 500}
    assert cqpe_hw.run(LIH, out=tmp_path, overrides=given).state == "stopped"
    result = cqpe_hw.resume(tmp_path, overrides={"budget.max_shots": 10**9})
    assert_right(result, LIH)
    assert cqpe_hw.analyze(tmp_path).transitions == result.transitions
    assert "oscillator strength" in cqpe_hw.write_report(tmp_path, figures=None).read_text()


def test_up_to_leaves_out_higher_lines(tmp_path):
    _, excitations, strengths = known.reference(LIH)
    first, second = excitations[strengths > 0.02][:2]
    result = cqpe_hw.run(LIH, out=tmp_path, overrides={"spectrum.up_to": (first + second) / 2})
    assert [one.excitation for one in result.transitions] == pytest.approx([first], abs=1e-3)


def test_a_poor_trial_state_is_not_passed_off_as_the_ground_state(tmp_path):
    stretched = known.molecule("H 0 0 0; H 0 0 2.2", 2, 2)
    result = cqpe_hw.run(stretched, out=tmp_path, overrides={"state.method": "hf"})
    assert not result.reliable and "trial state" in " ".join(result.warnings)
    assert "leave [state] out" in " ".join(result.warnings)


def test_the_advice_for_the_default_trial_state_applies_and_works():
    sections = cqpe_hw.load_campaign(
        {"hamiltonian": {"atoms": "Li 0 0 0"}, "spectrum": {"operator": "dipole"}}
    )

    def probe(**state):
        return campaign_problem(sections.model_copy(update={"state": StateSection(**state)})).probe

    default = probe()
    key, value = re.fullmatch(r"set state\.(\w+) = (\d+)", default.remedy).groups()
    better = probe(**{key: int(value)})
    sigmas = [one.trial_sigma(2.212, 0.053, one.error.weight) for one in (default, better)]
    assert sigmas[1] < 0.01 * sigmas[0]
    assert "in place of state.threshold" in probe(threshold=0.01).remedy


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (known.lattice("hubbard", 2, "dipole"), "needs the positions of the atoms"),
        (known.lattice("ising", 3, "remove"), "needs electrons in orbitals"),
        (known.lattice("ising", 3, "dipoles"), "should be"),
        (known.lattice("heisenberg", 4, known.wave("Z", 4, 0)), "has no transition"),
    ],
)
def test_an_operator_that_gives_no_spectrum_is_refused(tmp_path, case, message):
    with pytest.raises(cqpe_hw.InputError, match=f"spectrum.operator.*{message}"):
        cqpe_hw.estimate(known.campaign(case, tmp_path))


CORE = {"hamiltonian": {"atoms": "Li 0 0 0; H 0 0 1.6", "active_orbitals": [0, 1, 2, 3, 4]}}


def core_lines():
    """The singlets of that space by PySCF: their excitations and oscillator strengths."""
    from pyscf import fci, gto, mcscf

    molecule = gto.M(atom=CORE["hamiltonian"]["atoms"], symmetry=True, verbose=0)
    space = mcscf.CASCI(molecule.RHF().run(), 5, 4)
    orbitals = space.mo_coeff[:, :5]
    dipoles = orbitals.T @ molecule.intor("int1e_r") @ orbitals
    solver = fci.direct_spin1.FCI()
    energies, vectors = solver.kernel(space.get_h1eff()[0], space.get_h2eff(), 5, 4, nroots=100)
    moments = [np.tensordot(dipoles, solver.trans_rdm1(vectors[0], one, 5, 4)) for one in vectors]
    excitations = energies - energies[0]
    singlets = np.array([solver.spin_square(one, 5, 4)[0] < 0.1 for one in vectors])
    return excitations[singlets], (2 / 3 * excitations * np.square(moments).sum(axis=1))[singlets]


def test_down_to_pays_for_the_edge_alone(tmp_path):
    excitations, strengths = core_lines()
    same = np.abs(excitations[:, None] - excitations) < 1e-6
    summed, is_first = same @ strengths, ~np.tril(same, -1).any(axis=1)
    edge = is_first & (excitations > 1.5) & (summed > 0.03)
    whole = CORE | {"spectrum": {"operator": "dipole", "min_strength": 0.03}}
    whole |= {"plan": {"precision": 4e-3}}
    result = cqpe_hw.run(whole, out=tmp_path, overrides={"spectrum.down_to": 1.5})
    assert result.reliable and edge.any()
    found = result.transitions
    assert [one.excitation for one in found] == pytest.approx(excitations[edge], abs=4e-3)
    assert [one.strength for one in found] == pytest.approx(summed[edge], rel=0.1)
    assert "taken out of the state classically" in " ".join(result.notes)
    assert cqpe_hw.analyze(tmp_path).transitions == found
    # Without it the edge is a small share of the state, and shots go as its inverse square.
    plain = campaign_problem(cqpe_hw.load_campaign(whole)).probe
    window = cqpe_hw.load_campaign(whole, overrides={"spectrum.down_to": 1.5})
    assert campaign_problem(window).probe.total < plain.total / 10


def test_an_empty_window_is_refused():
    campaign = CORE | {"spectrum": {"operator": "dipole", "down_to": 55.0}}
    with pytest.raises(cqpe_hw.InputError, match=r"down_to: no transition above 55.*27\.2 eV"):
        cqpe_hw.estimate(campaign)
    with pytest.raises(cqpe_hw.InputError, match="must be below up_to"):
        cqpe_hw.load_campaign(campaign, overrides={"spectrum.up_to": 3.0})


@pytest.mark.parametrize(
    ("operator", "mapping", "labels"),
    [
        ("dipole", "jordan_wigner", ["1 1Sigma_g+", "1 1Sigma_u+"]),
        ("remove", "parity", ["1 1Sigma_g+", "1 2Sigma_g+", "1 2Sigma_u+"]),
    ],
)
def test_transitions_are_named_after_the_level_reached(tmp_path, operator, mapping, labels):
    hydrogen = {"atoms": "H 0 0 0; H 0 0 1.5", "mapping": mapping}
    campaign = {"hamiltonian": hydrogen, "spectrum": {"operator": operator}}
    result = cqpe_hw.run(campaign | {"plan": {"precision": 5e-3}}, out=tmp_path)
    assert [level.label for level in result.levels] == labels
    assert [one["label"] for one in result.to_json()["transitions"]] == labels[1:]


@pytest.mark.slow
def test_the_close_lines_of_the_oxygen_edge_are_parted(tmp_path):
    case = known.molecule(known.WATER, 10, 7) | {"plan": {"precision": 4e-3}}
    _, excitations, strengths = known.reference(case)
    edge = (excitations > 15) & (strengths > 0.02)
    result = cqpe_hw.run(case, out=tmp_path, overrides={"spectrum.down_to": 15.0})
    assert result.reliable and [one.label for one in result.transitions] == ["1A1", "1B2"]
    assert [one.excitation for one in result.transitions] == pytest.approx(
        excitations[edge], abs=4e-3
    )
    assert [one.strength for one in result.transitions] == pytest.approx(strengths[edge], rel=0.1)
