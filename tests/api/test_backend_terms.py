"""A backend's limits, fees and compiler shape the plan, the cap and the verdict."""

import json
import socket
from math import pi

import pytest
from qiskit.circuit import library as lib

import cqpe_hw
from cqpe_hw import InputError, RunError
from cqpe_hw.providers.local import Simulation
from cqpe_hw.providers.qiskit.provider import BackendProvider
from tests.providers.jobs import EXPERIMENT, TWIRLS, ended, job_of
from tests.standins.backends import GATE_SETS, A, GPi, GPi2, Lab, target_of

SHORT = {
    "hamiltonian": {"atoms": "H 0 0 0; H 0 0 0.735"},
    "plan": {"precision": 0.1},
    "budget": {"usd_per_shot": 1e-4},
}
DEEP = {"hamiltonian": {"model": "ising", "sites": 3, "field": 0.7}, "plan": {"precision": 3e-3}}


def short_run(folder, backend, overrides=None):
    out = folder / "run"
    return cqpe_hw.run(SHORT, out=out, backend=backend, overrides=overrides, confirm=True)


def lab(folder, kind=Lab, gates="rz-r-rxx", error=2e-3, **stated):
    backend = kind(folder / "lab", target_of(GATE_SETS[gates], size=4, error=error))
    vars(backend).update(stated)
    return backend


@pytest.mark.parametrize("how", ["option", "attribute", "validator"])
def test_least_shots_are_planned_for(tmp_path, how):
    backend = lab(tmp_path, **{"min_shots": 700} if how == "attribute" else {})
    if how == "validator":
        backend.options.set_validator("shots", (700, 5000))
    given = {"provider.options.min_shots": 700} if how == "option" else {}
    free, bound = (
        cqpe_hw.estimate(SHORT, backend=one, overrides=more).resources
        for one, more in ((lab(tmp_path), {}), (backend, given))
    )
    assert free.total_shots / free.circuits < 700 <= bound.total_shots / bound.circuits
    with pytest.raises(InputError, match="700 shots or more, and 50 or fewer"):
        given |= {"provider.options.circuit_shots": 50}
        cqpe_hw.estimate(SHORT, backend=backend, overrides=given)


@pytest.mark.parametrize(("gates", "most"), [("rz-r-rxx", 900), ("gpi2-zz", 1500)])
@pytest.mark.slow
def test_every_twirl_is_within_the_limit_of_native_gates(tmp_path, gates, most):
    class Enough(Exception):
        pass

    class Counting(Lab):
        max_circuits = 10_000

        def run(self, circuits, *, shots):
            self.sizes = [circuit.size() for circuit in circuits]
            raise Enough

    backend = lab(tmp_path, Counting, gates, error=1e-5)
    given = {"provider.options.circuit_gates": most, "provider.options.job_circuits": 10_000}
    given |= {"plan.precision": 0.003}
    with pytest.raises(RunError, match="Enough"):
        short_run(tmp_path, backend, given)
    assert 0.6 * most < max(backend.sizes) <= most


def test_a_fee_makes_fewer_jobs_and_a_least_charge_fuller_ones(tmp_path):
    def needs(**prices):
        given = {f"budget.{key}": price for key, price in prices.items()}
        given |= {"provider.options.job_circuits": 1, "plan.precision": 0.02}
        return cqpe_hw.estimate(SHORT, backend=lab(tmp_path), overrides=given).resources

    plain, fee, least = needs(), needs(usd_per_job=1.0), needs(min_usd_per_job=1.0)
    assert max(fee.jobs, least.jobs) <= plain.jobs / 2
    assert fee.cost_usd == pytest.approx(fee.jobs + 1e-4 * fee.total_shots)
    assert fee.total_shots < 2 * plain.total_shots
    assert least.cost_usd == pytest.approx(least.jobs) and least.total_shots > 9000 * least.jobs


def test_the_cap_counts_the_least_charge(tmp_path):
    backend, given = lab(tmp_path), {"budget.min_usd_per_job": 12.42, "budget.max_usd": 30}
    result = short_run(tmp_path, backend, given | {"provider.options.job_circuits": 1})
    assert result.state == "stopped" and len(backend.jobs()) == 2
    assert result.status.spent_usd == pytest.approx(24.84)


def test_a_least_charge_alone_is_no_price(tmp_path):
    campaign = SHORT | {"budget": {"min_usd_per_job": 1, "max_usd": 5}}
    with pytest.raises(InputError, match="is not known"):
        cqpe_hw.run(campaign, out=tmp_path / "run", backend=lab(tmp_path), confirm=True)


@pytest.mark.parametrize("has_sent", [False, True])
def test_an_error_is_booked_only_if_something_went_out_before_it(tmp_path, has_sent):
    near, far = socket.socketpair()

    class Picky(Lab):
        def run(self, circuits, *, shots):
            text = json.dumps({"shots": shots})
            if has_sent:
                near.sendall(text.encode())
            raise ValueError("shots must be even")

    with near, far, pytest.raises(RunError, match="shots must be even") as raised:
        short_run(tmp_path, lab(tmp_path, Picky))
    status = cqpe_hw.status(tmp_path / "run")
    assert ("may or may not" in str(raised.value)) == bool(status.incidents) == has_sent
    assert (status.spent_usd > 0) == has_sent and status.reserved_usd == 0


@pytest.mark.parametrize("verbatim", [True, False])
@pytest.mark.slow
def test_a_result_is_not_reliable_if_the_backend_compiles_again(tmp_path, verbatim):
    result = short_run(tmp_path, lab(tmp_path), {"provider.options.verbatim": verbatim})
    assert result.reliable == cqpe_hw.analyze(tmp_path / "run").reliable == verbatim
    assert any("may undo its twirls" in text for text in result.warnings) != verbatim


def test_gates_whose_arguments_are_expressions_are_recognised(tmp_path):
    gates = [GPi(A / (2 * pi)), GPi2(A / (2 * pi)), lib.RZZGate(A)]

    class Trusting(Lab):
        checks = False

    provider, job = BackendProvider(Trusting(tmp_path, target_of(gates)), {}), job_of(TWIRLS, 4000)
    ended(provider, handle := provider.submit(job, EXPERIMENT))
    for task, counts in zip(job.tasks, provider.fetch(handle, job).values(), strict=True):
        expected = Simulation(EXPERIMENT).expectation(task.setting)
        assert (counts.zeros - counts.ones) / 4000 == pytest.approx(expected, abs=0.06)
