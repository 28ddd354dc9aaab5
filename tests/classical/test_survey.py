import pytest

import cqpe_hw
from cqpe_hw.api.setup import campaign_problem
from cqpe_hw.classical import survey as surveys
from cqpe_hw.classical import trotter
from cqpe_hw.evolution.formula import Formula, grouped


@pytest.mark.parametrize(("distance", "is_quick"), [(0.8, True), (2.0, False)])
def test_only_a_dominant_level_cuts_the_survey_of_a_selection_short(
    distance, is_quick, monkeypatch
):
    atoms = "; ".join(f"H 0 0 {distance * k}" for k in range(6))
    source = {"hamiltonian": {"atoms": atoms, "basis": "sto-3g"}, "state": {"method": "hf"}}
    problem = campaign_problem(cqpe_hw.load_campaign(source))
    formula = Formula(grouped(problem.hamiltonian), 2)
    found = []
    for steps in ((40,), ()):
        monkeypatch.setattr(surveys, "QUICK_STEPS", steps)
        found.append(
            surveys.survey(formula, problem.state, levels=1, resolution=1e-3, max_states=150)
        )
    quick, full = found
    assert (len(quick.energies) < len(full.energies)) == is_quick
    assert quick.energies[quick.wanted] == pytest.approx(full.energies[full.wanted], abs=1e-9)
    assert quick.weights[quick.wanted] == pytest.approx(full.weights[full.wanted], abs=1e-6)


@pytest.mark.parametrize(("step", "is_filtered"), [(0.1, False), (1.5, True)])
def test_only_a_short_step_is_spared_a_costly_filter(step, is_filtered, monkeypatch):
    atoms = "; ".join(f"H 0 0 {k}" for k in range(4))
    problem = campaign_problem(cqpe_hw.load_campaign({"hamiltonian": {"atoms": atoms}}))
    formula = Formula(grouped(problem.hamiltonian), 2)
    found = surveys.survey(formula, problem.state, levels=1, resolution=1e-3)
    diagonalised = trotter.trotter_bias.__wrapped__(found, step, "standard")
    monkeypatch.setattr(trotter, "MAX_DENSE_STATES", 0)
    monkeypatch.setattr(trotter, "FILTER_WORK", 1)
    followed = trotter.trotter_bias.__wrapped__(found, step, "standard")
    assert followed.shifts == pytest.approx(diagonalised.shifts, rel=0.02)
    assert (followed.leak > 1e-12) == is_filtered
