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
