"""`plan.gap_precision`, from the campaign to the table."""

import pytest

import cqpe_hw
from benchmarks.gaps import DIMER, DIMER_GAP
from cqpe_hw.campaign.energy import PER_HARTREE, Energy
from cqpe_hw.campaign.model import PlanSection
from cqpe_hw.planning.promise import Promise
from cqpe_hw.report.tables import levels_table

CM = 219474.63
GAP = CM * DIMER_GAP


@pytest.fixture
def dimer(tmp_path):
    (path := tmp_path / "dimer.fcidump").write_text(DIMER)
    return lambda **plan: {"hamiltonian": {"fcidump": str(path)}, "plan": {"lowest": 2, **plan}}


def miss(result):
    return abs(result.levels[1].excitation * CM - GAP)


@pytest.mark.parametrize(
    "plan", [{"strategy": "fixed"}, {"strategy": "adaptive"}, {"min_weight": 0.3}], ids=str
)
def test_an_exchange_coupling_is_within_its_precision(dimer, tmp_path, plan):
    result = cqpe_hw.run(dimer(gap_precision="2 cm-1", **plan), out=tmp_path / "run")
    assert result.reliable and not result.warnings
    assert miss(result) < 2 and result.levels[1].excitation_sigma * CM < 1
    table = levels_table(result)
    shown = table.rows[1][list(table.header).index("excitation (cm-1)")]
    assert float(shown.split()[0]) == pytest.approx(GAP, abs=2)
    assert ("its bias (cm-1)" in table.header) == ("min_weight" not in plan)


def test_a_finished_run_is_refined_for_its_gap(dimer, tmp_path):
    first = cqpe_hw.run(dimer(), out=(out := tmp_path / "run"))
    assert first.levels[1].excitation_sigma * CM > 1
    refined = cqpe_hw.resume(out, overrides={"plan.gap_precision": "0.05 meV"})
    assert refined.reliable and miss(refined) < 0.05 * 8.0655
    with pytest.raises(cqpe_hw.InputError, match=r"made for 0\.05 meV, and can only be refined"):
        cqpe_hw.resume(out, overrides={"plan.gap_precision": "2 cm-1"})


def test_a_given_step_that_moves_the_gap_is_flagged_in_the_unit_asked_for(dimer, tmp_path):
    campaign = dimer(gap_precision="2 cm-1") | {"circuit": {"trotter_step": 3.0}}
    result = cqpe_hw.run(campaign, out=tmp_path / "run")
    level = result.levels[1]
    assert miss(result) > 2 and not result.reliable
    assert (level.excitation - level.excitation_bias) * CM == pytest.approx(GAP, abs=2)
    assert any("the precision of 2 cm-1 is not reached" in one for one in result.warnings)


def test_a_bias_that_all_levels_share_costs_nothing():
    plan = PlanSection(gap_precision=1e-5)
    taken = Promise.of(plan).bias
    assert taken([1e-4, 1e-4]) / plan.level_error == pytest.approx([0.1, 0.1])
    assert taken([-3e-6, 3e-6]) / plan.level_error == pytest.approx([0.6, 0.6])
    assert taken([1e-4, 1e-4], 2e-6) / plan.level_error == pytest.approx([0.4, 0.4])


def test_a_loose_gap_precision_replaces_the_default_for_levels(dimer):
    assert cqpe_hw.estimate(dimer(gap_precision=0.002)).precision == 0.002
    assert cqpe_hw.estimate(dimer(gap_precision=0.002, precision=1e-3)).precision == 1e-3


def test_an_estimate_compares_methods_at_the_precision_that_the_gap_needs(dimer):
    found = cqpe_hw.estimate(dimer(gap_precision="2 cm-1"))
    alike = cqpe_hw.estimate(dimer(precision=2 / CM / 2**0.5))
    assert found.gap_precision == "2 cm-1"
    assert found.qubitization.toffolis == pytest.approx(alike.qubitization.toffolis, rel=0.01)


def test_units_agree_with_scipy():
    from scipy.constants import Avogadro, calorie, value

    joules = value("Hartree energy") * Avogadro / 1e3
    expected = {
        "cm-1": value("hartree-inverse meter relationship") / 100,
        "meV": value("hartree-electron volt relationship") * 1e3,
        "K": value("hartree-kelvin relationship"),
        "GHz": value("hartree-hertz relationship") / 1e9,
        "kJ/mol": joules,
        "kcal/mol": joules / calorie,
    }
    assert {unit: PER_HARTREE[unit] for unit in expected} == pytest.approx(expected, rel=1e-9)
    assert {Energy.of(text) for text in ("2cm^-1", " 2.0 1/cm", "2 CM-1")} == {Energy(2, "cm-1")}


@pytest.mark.parametrize("given", ["2 nm", "cm-1", "1 MeV", "0 eV", "1e999 eV", -1.0, True, [2]])
def test_what_is_no_precision_is_refused(dimer, given):
    with pytest.raises(cqpe_hw.InputError, match=r"plan\.gap_precision"):
        cqpe_hw.estimate(dimer(gap_precision=given))


def test_one_level_or_a_model_with_a_unit_is_refused(dimer):
    with pytest.raises(cqpe_hw.InputError, match="one level, which has no excitation"):
        cqpe_hw.estimate(dimer(gap_precision="2 cm-1", lowest=1))
    chain = {"model": "heisenberg", "sites": 4}
    with pytest.raises(cqpe_hw.InputError, match="has no known unit"):
        cqpe_hw.estimate({"hamiltonian": chain, "plan": {"lowest": 2, "gap_precision": "1 meV"}})
