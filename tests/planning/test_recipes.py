"""The cheaper steps: real circuits, with a bias that counts what they drop."""

import numpy as np
import pytest
from pyscf import fci, gto, scf
from qiskit_aer import AerSimulator

import cqpe_hw
from cqpe_hw.api.setup import prepare
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.evolution.formula import Formula
from cqpe_hw.evolution.sector import Propagator, Sector, reachable
from cqpe_hw.progress import silent
from cqpe_hw.providers.local import _simulation
from cqpe_hw.steps.redundancy import without_redundant_strings
from tests import cases

ATOMS = "H 0 0 0; H 0 0.2 0.9; H 0 0 2.1; H 0.3 0 2.9"
RECIPES = ["corrected", "fourth_order", "local_orbitals"]


def campaign(recipe, **plan):
    return {
        "hamiltonian": {"atoms": ATOMS},
        "circuit": {"recipe": recipe},
        "plan": {"precision": 3e-3, **plan},
    }


def context_of(source):
    return prepare(cqpe_hw.load_campaign(source), None, dry=True, progress=silent)[0].context


@pytest.fixture(scope="module")
def ground():
    return fci.FCI(scf.RHF(gto.M(atom=ATOMS, verbose=0)).run()).kernel()[0]


@pytest.mark.parametrize("recipe", RECIPES)
def test_aer_gives_the_signal_that_local_simulates(recipe):
    context = context_of(campaign(recipe))
    assert context.plan.design.recipe == recipe
    setting = Setting("imag", context.plan.trotter_step, 2)
    circuit = context.meter.compiler.circuit(setting).remove_final_measurements(inplace=False)
    circuit.save_probabilities([circuit.num_qubits - 1])
    zero, one = AerSimulator().run(circuit, shots=1).result().data()["probabilities"]
    assert abs(zero - one) > 0.01
    assert zero - one == pytest.approx(_simulation(context.experiment, False).expectation(setting))


@pytest.mark.parametrize("recipe", RECIPES)
def test_the_forecast_bias_is_the_true_one(recipe, ground):
    context = context_of(campaign(recipe))
    experiment, plan = context.experiment, context.plan
    states = reachable(experiment.formula, experiment.state, max_states=100, max_pairs=10**5)
    sector, half = Sector(experiment.formula, states), plan.trotter_step / 2
    units, step = np.eye(len(states), dtype=complex), Propagator(sector, half)
    phases, vectors = np.linalg.eig(np.array([step.trajectory(unit, 1)[1] for unit in units]).T)
    phase = phases[np.abs(vectors.conj().T @ sector.vector(experiment.state)).argmax()]
    shift = -np.angle(phase * np.exp(1j * (ground - plan.shift) * half)) / half
    assert shift == pytest.approx(plan.trotter_bias[0], abs=1e-4)
    assert abs(shift) <= 0.3 * 3e-3


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_run_resumes_and_is_refined_with_its_recipe(tmp_path, recipe, ground):
    stopped = cqpe_hw.run(campaign(recipe), out=tmp_path, overrides={"budget.max_shots": 40})
    assert stopped.state == "stopped"
    result = cqpe_hw.resume(tmp_path, overrides={"budget.max_shots": 10**7})
    assert result.reliable and cases.energies(result) == pytest.approx([ground], abs=3e-3)
    refined = cqpe_hw.resume(tmp_path, overrides={"plan.precision": 5e-4})
    assert refined.reliable and cases.energies(refined) == pytest.approx([ground], abs=5e-4)


def test_the_planner_takes_a_cheaper_step_unless_the_plain_one_is_asked_for():
    def rate(**overrides):
        needs = cqpe_hw.estimate(
            cases.ROOT / "campaigns/hubbard.toml", overrides=overrides
        ).resources
        return needs.two_qubit_gates_max / needs.t_max

    assert rate() < 600 < 1900 < rate(**{"circuit.recipe": "plain"}) == rate(**{"circuit.order": 2})


def test_fewer_strings_act_alike_on_the_states_of_a_run():
    experiment = context_of(campaign("plain")).experiment
    whole = Formula(experiment.formula.hamiltonian, 2)
    states = reachable(whole, experiment.state, max_states=100, max_pairs=10**5)
    fewer, constant = without_redundant_strings(whole, states)
    assert len(fewer.hamiltonian) < len(whole.hamiltonian)
    before, after = (Sector(one, states).matrix @ np.eye(len(states)) for one in (whole, fewer))
    assert after + constant * np.eye(len(states)) == pytest.approx(before, abs=1e-10)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"circuit.trotter_step": 0.1}, "cannot go with this trotter_step"),
        ({"hamiltonian.mapping": "parity"}, "finds no step.*Jordan-Wigner"),
    ],
)
def test_a_recipe_that_cannot_be_followed_is_refused(overrides, message):
    with pytest.raises(cqpe_hw.InputError, match=message):
        cqpe_hw.estimate(campaign("local_orbitals"), overrides=overrides)


def test_the_corrected_recipe_takes_a_state_that_nothing_couples(tmp_path):
    polarised = {"model": "heisenberg", "sites": 5, "field": 3.0}
    campaign = {"hamiltonian": polarised, "circuit": {"recipe": "corrected"}}
    result = cqpe_hw.run(campaign, out=tmp_path, overrides={"plan.precision": 0.01})
    assert result.reliable
    assert cases.energies(result) == pytest.approx([4 / 4 - 3.0 * 5 / 2], abs=0.01)


def test_local_orbitals_take_a_model_with_no_hopping(tmp_path):
    """No term flips a qubit. Each doubly filled site costs U."""
    model = {"model": "hubbard", "sites": 3, "hopping": 0, "interaction": 2.0}
    source = campaign("local_orbitals", lowest=2) | {"hamiltonian": model}
    result = cqpe_hw.run(source, out=tmp_path)
    assert result.reliable and cases.energies(result) == pytest.approx([0, 2], abs=3e-3)
