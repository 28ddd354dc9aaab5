"""Estimates from the model, against counts, levels and circuits that can be had in full."""

import json

import numpy as np
import pytest

import cqpe_hw
from benchmarks import large_forecast, recipes
from benchmarks.large_forecast import hydrogens, model, molecule
from cqpe_hw.api.origins import campaign_origin
from cqpe_hw.api.setup import campaign_problem, prepare
from cqpe_hw.circuits.trotter import trotter_segments
from cqpe_hw.classical.perturbation.clusters import step_shift, truncation_shift
from cqpe_hw.cli import main
from cqpe_hw.goals import rough_problem
from cqpe_hw.progress import silent
from tests import cases

WATER = molecule("O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692")
SKEWED = molecule("H 0 0 0; H 0 0.1 0.9; H 1.3 0.3 1.2; H 1.1 1.2 0.4; H 2 2 2")


@pytest.mark.parametrize("section", [WATER, SKEWED, model("hubbard", [2, 3])])
def test_terms_are_counted_as_they_would_be_listed(section):
    whole = cqpe_hw.load_campaign({"hamiltonian": section | {"taper": False}})
    terms, term_counts = (
        campaign_problem(whole).hamiltonian,
        rough_problem(campaign_origin(whole)).term_counts,
    )
    assert (term_counts.diagonal, term_counts.hopping) == (
        (terms.x == 0).sum(),
        (terms.x != 0).sum(),
    )
    tapered = campaign_problem(cqpe_hw.load_campaign({"hamiltonian": section}))
    assert term_counts.tapered_qubits == tapered.qubits


@pytest.mark.parametrize(
    ("name", "section"),
    [
        ("water", WATER),
        ("spins", model("heisenberg", 12)),
        ("XX chain of 200", large_forecast.FREE["XX chain of 200"]),
    ],
)
def test_the_ranges_hold_the_true_bias_and_weight(name, section):
    held = large_forecast.compare(name, section, with_survey=False)
    assert held and all(held.values())


def test_the_model_of_local_orbitals_holds_the_truth():
    section = molecule(hydrogens((0.85 * k, 0.1 * (k % 3)) for k in range(8)))
    cut, length = recipes.modelled_step(section, 1e-3)
    local, dropped, moved = cut.localised, cut.dropped, truncation_shift(cut, 1e-3)
    kept, whole = (
        recipes.coupled_cluster(one, local.density)
        for one in (local.without(dropped), local.integrals)
    )
    assert moved.low < kept - whole < moved.high < 1.5e-3
    bias, formula = step_shift(cut, length, "directional"), cut.terms[0]
    assert recipes.true_bias(formula, local.integrals, length) == pytest.approx(bias.value, rel=0.5)
    compiled = trotter_segments(formula, "directional", length)[1].num_nonlocal_gates()
    assert cut.count("directional").two_qubit_gates == pytest.approx(compiled, rel=0.15)


def test_a_wide_problem_is_estimated_and_says_what_it_assumes(tmp_path):
    campaign = {"hamiltonian": model("heisenberg", 100), "plan": {"precision": 0.1}}
    found = cqpe_hw.estimate(campaign)
    assert (found.forecast.basis, found.forecast.feasible) == ("model", False)
    assert found.machine.qubits == 100 and "forecast.overlap" in found.warnings[0]
    low, high = found.model_range["two_qubit_gates_run"]
    assert low < found.resources.two_qubit_gates_run < high
    assert found.qubitization.one_norm == pytest.approx(99 * 0.75)
    good, poor = (cqpe_hw.estimate(campaign | {"forecast": {"overlap": p}}) for p in (0.9, 0.1))
    assert good.forecast.weight == (0.9,) and not good.warnings
    assert poor.resources.t_runtime > 3 * good.resources.t_runtime
    json.dumps(found.to_json())
    on_device = cqpe_hw.estimate(campaign | {"provider": {"device": "garnet"}})
    assert "the device has 20" in on_device.forecast.reason
    with pytest.raises(cqpe_hw.InputError, match="estimate"):
        cqpe_hw.run(campaign, out=tmp_path)


@pytest.mark.parametrize(
    ("campaign", "message"),
    [
        ({"hamiltonian": model("ising", 10_001)}, "10,?000"),
        (
            {"hamiltonian": molecule(hydrogens((k, 0) for k in range(202)))},
            "202 orbitals.*limit of 400",
        ),
        ({"hamiltonian": model("ising", 70), "circuit": {"recipe": "corrected"}}, "has no model"),
        (
            {
                "hamiltonian": model("ising", 70),
                "plan": {"levels": 2},
                "forecast": {"overlap": 0.8},
            },
            "at most 0.5",
        ),
    ],
)
def test_what_cannot_be_estimated_is_refused(campaign, message):
    with pytest.raises(cqpe_hw.InputError, match=message):
        cqpe_hw.estimate(campaign)


@pytest.mark.parametrize("device", [[], ["--device", "forte"]])
def test_the_page_gives_the_cost_at_five_precisions(tmp_path, device):
    page, command = tmp_path / "h2.html", ["estimate", str(cases.H2), "--set", "circuit.fold=true"]
    assert main([*command, *device, "--set", "plan.precision=4e-3", "--html", str(page)]) == 0
    text = page.read_text(encoding="utf-8")
    assert all(f"<tr><td>{precision}</td>" in text for precision in (0.016, 0.004, 0.001))
    assert ("$" in text) == bool(device) and "<script" not in text
    (notes := tmp_path / "notes.txt").write_text("mine")
    assert main([*command, "--html", str(notes)]) == 2 and notes.read_text() == "mine"


def test_a_modelled_spectrum_costs_about_what_the_surveyed_one_does():
    campaign = {
        "hamiltonian": molecule("Li 0 0 0; H 0 0 1.6", freeze_core=True),
        "spectrum": {"operator": "dipole"},
        "circuit": {"recipe": "plain"},
    }
    surveyed = cqpe_hw.estimate(campaign).resources.total_shots
    modelled = cqpe_hw.estimate(campaign | {"forecast": {"basis": "model"}}).resources.total_shots
    assert surveyed / 10 < modelled < 10 * surveyed


def test_a_large_lattices_spectrum_is_priced_or_refused():
    source = cases.ROOT / "campaigns" / "hubbard-8x8.toml"
    found = cqpe_hw.estimate(source, overrides={"spectrum.operator": "remove"})
    assert found.resources.total_shots > 100 * cqpe_hw.estimate(source).resources.total_shots
    with pytest.raises(cqpe_hw.InputError, match="positions of the atoms"):
        cqpe_hw.estimate(source, overrides={"spectrum.operator": "dipole"})


def test_a_wide_chain_gets_its_brickwork_with_no_amplitude_listed(tmp_path):
    sites, field = 70, 3.0
    campaign = {"hamiltonian": model("ising", sites, field=field), "plan": {"precision": 2.0}}
    found = cqpe_hw.estimate(campaign | {"provider": {"device": "ibm_boston"}})
    assert (found.forecast.basis, found.forecast.feasible) == ("model", False)
    assert found.choices[0].two_qubit_gates_step == 2 * (sites - 1)
    given = {"plan.signal_length": 2, "plan.samples": 1}
    cqpe_hw.export_circuits(campaign, tmp_path, overrides=given)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert f"qubit[{sites + 1}]" in (tmp_path / manifest["circuits"][0]["file"]).read_text()
    # Free fermions give the ground level, which the planner's window must hold.
    exact = -np.linalg.svd(field * np.eye(sites) + np.eye(sites, k=1))[1].sum()
    plan = prepare(cqpe_hw.load_campaign(campaign), None, dry=True, progress=silent)[0].context.plan
    assert abs(plan.center - exact) * plan.time_step < np.pi
