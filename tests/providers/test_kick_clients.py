"""A kick through the vendors' own clients, and through a Qiskit backend."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp, Statevector
from scipy.sparse.linalg import expm_multiply

import cqpe_hw
from cqpe_hw.api import opening
from cqpe_hw.api.setup import prepare
from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.progress import silent
from cqpe_hw.providers import Setting
from cqpe_hw.providers.braket import cloud as braket
from cqpe_hw.providers.qiskit.provider import BackendProvider
from cqpe_hw.store import Store
from cqpe_hw.store.stored import StoredRun
from tests import cases
from tests.providers.jobs import ended, finished, job_of, opened
from tests.providers.test_old_plugin import OldPlugin
from tests.standins import backends, braket_devices
from tests.standins.braket import TAG
from tests.standins.fixtures import QUICK

# No two sites near the kick read alike, and the far ones are outside its light cone.
SITES, STEP, SHOTS, BITS = 12, 0.1, 2000, "000101100000"
FIELDS = [0.5, 0.5, 0.5, 0.5, 2.0, 3.0, 4.5, 5.0, 1.0, 0.5, 0.5, 0.5]
OPERATOR = SparsePauliOp.from_sparse_list(
    [("X", [site], field) for site, field in enumerate(FIELDS)]
    + [("ZZ", [site, site + 1], 0.3) for site in range(SITES - 1)],
    SITES,
)
SETTINGS = [
    Setting("plus", STEP, 1, 0, 1.0),
    Setting("plus", STEP, 1, 1, 3.0),
    Setting("minus", STEP, 1, 2, 3.0),
]
SMALL = {
    "hamiltonian": {"model": "ising", "sites": 6, "field": 2.0},
    "spectrum": {"kick": "Z"},
    "plan": {"precision": 0.5, "shots": 1000},
    "circuit": {"twirls": 1, "noise_scales": [1]},
    "budget": {"max_usd": 1000, "allow_infeasible": True},
}


@pytest.fixture(scope="module")
def experiment():
    campaign = cqpe_hw.load_campaign({"spectrum": {"kick": "Z"}, "plan": {"precision": 0.5}})
    problem = cqpe_hw.problem_from(OPERATOR, {BITS: 1})
    planned = prepare(campaign, problem, dry=True, progress=silent)[0].context.experiment
    arrivals = tuple(0.0 if 4 <= site <= 8 else 1e3 for site in range(SITES))
    return replace(planned, kick=replace(planned.kick, arrivals=arrivals))


def check_sites(counts, job, kick):
    """A Z kick gives this state only a phase."""
    exact = expm_multiply(-1j * STEP * OPERATOR.to_matrix(True), Statevector.from_label(BITS).data)
    cone = list(kick.read(STEP))
    chances = [Statevector(exact).probabilities([site])[1] for site in cone]
    assert len(cone) < SITES
    for task in job.tasks:
        tallies = np.array(counts[task.key].tallied(SITES).tallies)
        assert tallies[cone] / SHOTS == pytest.approx(chances, abs=0.045)


def line_of_garnet():
    record = json.loads(json.dumps(braket_devices.capabilities("garnet", bad="")))
    order = ["5", "12", "3", "9", "1", "7", "10", "2", "11", "4", "8", "6"]
    pairs = list(pairwise(order))
    graph = {one: [b if a == one else a for a, b in pairs if one in (a, b)] for one in order}
    record["paradigm"]["qubitCount"] = SITES
    record["paradigm"]["connectivity"]["connectivityGraph"] = graph
    known = record["standardized"]
    known["oneQubitProperties"] = dict.fromkeys(order, known["oneQubitProperties"]["1"])
    names = map("-".join, pairs)
    known["twoQubitProperties"] = dict.fromkeys(names, known["twoQubitProperties"]["1-2"])
    return record


@pytest.mark.parametrize("name", ["ibm", "braket"])
def test_a_cloud_gives_each_site_its_own_bit(start, experiment, name):
    if name == "ibm":
        cloud, device = start(name), "ibm_fez"
    else:
        cloud, device = start(name, records={"garnet": line_of_garnet()}), "garnet"
    provider, job = opened(cloud, device), job_of(SETTINGS, SHOTS)
    handle = finished(cloud, provider, job, experiment)
    check_sites(opened(cloud, device).fetch(handle, job), job, experiment.kick)
    if name == "ibm":
        plain, scaled, _ = (one.count_ops() for one in provider._queue._circuits(job, experiment))
        assert (scaled["cz"], scaled["barrier"]) == (3 * plain["cz"], 3 * plain["barrier"])
    else:
        programs = json.loads(cloud.orders[handle].details["body"]["action"])["programs"]
        plain, scaled, _ = (one["source"] for one in programs)
        assert scaled.count("cz ") == 3 * plain.count("cz ") > 0
        assert scaled.count("barrier") == 3 * plain.count("barrier") > 0


@pytest.mark.parametrize("gates", ["usual", "r-cz"])
def test_a_backend_gives_each_site_its_own_bit(tmp_path, experiment, gates, monkeypatch):
    lab = backends.Lab(tmp_path, backends.target_of(backends.GATE_SETS[gates], size=13, error=1e-3))
    sent, run = [], lab.run
    monkeypatch.setattr(lab, "run", lambda some, shots: sent.extend(some) or run(some, shots=shots))
    provider, job = BackendProvider(lab, {}), job_of(SETTINGS, SHOTS)
    ended(provider, handle := provider.submit(job, experiment))
    check_sites(provider.fetch(handle, job), job, experiment.kick)
    plain, scaled, _ = (circuit.count_ops() for circuit in sent)
    assert (scaled["cz"], scaled["barrier"]) == (3 * plain["cz"], 3 * plain["barrier"])


def test_the_far_wires_of_these_circuits_have_no_two_qubit_gates(experiment):
    gates = compiler_for(experiment, None).gates(replace(SETTINGS[0], instance=0))
    assert 0 not in gates.wires[gates.wires[:, 0] != gates.wires[:, 1]]


def test_the_tags_of_a_task_hold_the_qubits_of_a_whole_chip():
    qubits = np.random.default_rng(0).permutation(156).tolist()
    tags = braket._qubit_tags(qubits)
    assert all(map(TAG.fullmatch, tags.values()))
    assert braket._tagged_qubits({"tags": tags}) == qubits


@pytest.mark.parametrize(("name", "device"), [("ibm", "ibm_fez"), ("braket", "garnet")])
def test_a_run_on_a_cloud_stores_its_tallies_and_finds_the_gap(start, tmp_path, name, device):
    records = {"records": {"garnet": line_of_garnet()}} if name == "braket" else {}
    cloud = start(name, misreads=(0.01, 0.04), **records)
    campaign = SMALL | {"provider": {"name": name, "device": device, "options": QUICK}}
    result = cqpe_hw.run(campaign, out=tmp_path / "run", confirm=True)
    with Store.open(tmp_path / "run") as store:
        tasks, (layout,) = StoredRun.read(store).tasks, store.layouts
    books = [one for job in cloud.measured(list(layout.read)).values() for one in job]
    ones = [
        [sum(n for key, n in one.items() if key >> bit & 1) for bit in range(6)] for one in books
    ]
    assert sorted(list(task.counts.tallies) for task in tasks) == sorted(ones)
    assert result.status.spent_usd == pytest.approx(cloud.spent)
    assert result.gap == pytest.approx(cases.ising_gap(6, 2.0), abs=0.3)


def test_a_provider_that_reads_one_qubit_is_refused(tmp_path, monkeypatch):
    class Wider(OldPlugin):
        def limits(self, *, offline=False):
            return replace(super().limits(), chip=None)

    monkeypatch.setattr(opening, "provider_class", lambda name: Wider)
    with pytest.raises(cqpe_hw.InputError, match="reads one qubit alone"):
        cqpe_hw.run(SMALL | {"provider": {"name": "old"}}, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()
