import pytest

import cqpe_hw
from cqpe_hw.analysis.measure.samples import samples_of
from cqpe_hw.campaign.model import BudgetSection
from cqpe_hw.cli import main
from cqpe_hw.devices.prices import OVERRIDE_VARIABLE, tariff_for
from cqpe_hw.providers import Usage
from cqpe_hw.store.stored import StoredRun
from tests import cases

FOLDED = {"circuit.fold": True}


def test_the_estimate_equals_the_run_and_its_circuits(tmp_path):
    given = {"plan.precision": 2e-2, "plan.calibration_shots": 50}
    needs = cqpe_hw.estimate(cases.H2, overrides=given).resources
    assert cqpe_hw.run(cases.H2, out=tmp_path, overrides=given).resources == needs
    samples = samples_of(StoredRun.load(tmp_path))
    assert (len(samples), samples.times.max()) == (needs.samples, needs.t_max)
    assert samples.times @ samples.real_shots == pytest.approx(needs.t_runtime)
    assert 2 * samples.real_shots.sum() + 100 == needs.total_shots
    cqpe_hw.export_circuits(tmp_path, tmp_path / "q")
    gates = [file.read_text().count("\ncx ") for file in (tmp_path / "q").glob("*.qasm")]
    assert (max(gates), sum(gates)) == (needs.two_qubit_gates_max, needs.two_qubit_gates_total)


def test_lih_cannot_work_on_heron_and_folded_h2_can():
    heron = {"provider.device": "ibm_fez"}
    lih = cqpe_hw.estimate(cases.LIH, overrides=heron)
    assert not lih.forecast.feasible and "none of the signal" in lih.forecast.reason
    assert "no precision is within reach" in lih.forecast.advice
    h2 = cqpe_hw.estimate(cases.H2, overrides=heron | FOLDED)
    assert h2.forecast.feasible and h2.resources.two_qubit_gates_max == 2
    assert h2.resources.cost_usd == pytest.approx(h2.resources.qpu_seconds * 96 / 60)
    assert "no quantum advantage" in h2.notes[0]


def test_the_advice_of_an_infeasible_campaign_is_feasible():
    # A sparsity asks for the paper's rule, which the planner then may not make shallow.
    heron = {"provider.device": "ibm_fez", "plan.sparsity": 3}
    forecast = cqpe_hw.estimate(cases.H2, overrides=heron).forecast
    assert not forecast.feasible
    words = forecast.advice.split()
    advised = {
        "plan.max_time": float(words[words.index("time") + 2].rstrip(".")),
        "plan.precision": float(words[words.index("about") + 1].rstrip(":")),
    }
    assert cqpe_hw.estimate(cases.H2, overrides=heron | advised).forecast.feasible


def test_an_unknown_price_is_not_zero_and_the_user_can_give_it(tmp_path, monkeypatch):
    ibex = FOLDED | {"provider.device": "ibex"}
    assert cqpe_hw.estimate(cases.H2, overrides=ibex).resources.cost_usd is None
    needs = cqpe_hw.estimate(cases.H2, overrides=ibex | {"budget.usd_per_shot": 0.01}).resources
    assert needs.cost_usd == pytest.approx(0.3 * needs.jobs + 0.01 * needs.total_shots)

    assert tariff_for("unheard-of").cost(Usage(1, 1)) is None
    (tmp_path / "mine.toml").write_text('date = "2027-01"\n[ibm]\nper_minute = 48')
    monkeypatch.setenv(OVERRIDE_VARIABLE, str(tmp_path / "mine.toml"))
    assert tariff_for("ibm").cost(Usage(seconds=30)) == 24
    assert tariff_for("ibm", BudgetSection(usd_per_minute=0)).is_free


def test_a_longer_campaign_costs_more_on_a_fault_tolerant_machine():
    short, long = (
        cqpe_hw.estimate(
            cases.H2, overrides={"plan.precision": precision}, fault_tolerant=True
        ).fault_tolerant
        for precision in (1e-2, 1e-4)
    )
    assert 5 * short.rotations < short.t_states < long.t_states
    assert 100 < short.physical_qubits <= long.physical_qubits
    assert short.seconds < long.seconds < long.total_seconds


@pytest.mark.parametrize("name", sorted(p.stem for p in (cases.ROOT / "campaigns").glob("*.toml")))
def test_the_stored_estimate_is_fresh(name, capsys):
    assert main(["estimate", str(cases.ROOT / "campaigns" / f"{name}.toml"), "--markdown"]) == 0
    stored = (cases.ROOT / "estimates" / f"{name}.md").read_text(encoding="utf-8")
    assert capsys.readouterr().out == stored, "run `make estimates`"
