"""Whole runs on Qiskit backends: levels, consent, caps and crashes."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from qiskit.circuit.library import RZZGate
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, coherent_unitary_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import cqpe_hw
from cqpe_hw import InputError, RunError
from cqpe_hw.cli import main
from cqpe_hw.providers import Job, Setting, Task
from cqpe_hw.providers.qiskit.provider import BackendProvider
from cqpe_hw.store import Store
from tests import cases
from tests.standins.backends import GATE_SETS, Lab, RetrievingLab, target_of

TERMS = {"Z": 0.4, "Y": 0.3, "I": 0.2}
LEVELS = [-0.3, 0.7]
CAMPAIGN = {"plan": {"precision": 0.02}, "circuit": {"fold": True}}
PLAIN = {"circuit.twirl": False, "provider.options.job_circuits": 8}


def problem():
    return cqpe_hw.problem_from(SparsePauliOp.from_list(list(TERMS.items())), {"0": 0.9, "1": 0.44})


def start(folder, backend, overrides=PLAIN, **options):
    options = {"confirm": True, "overrides": overrides} | options
    return cqpe_hw.run(CAMPAIGN, problem=problem(), out=folder / "run", backend=backend, **options)


def assert_right(result):
    assert result.state == "done"
    for level, exact in zip(result.levels, LEVELS, strict=True):
        assert abs(level.energy - exact) < 4 * level.sigma + abs(level.trotter_bias) < 0.15


def overturning(angle):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(coherent_unitary_error(RZZGate(angle).to_matrix()), "cz")
    return AerSimulator(noise_model=model)


@pytest.mark.parametrize(
    "make",
    [
        AerSimulator,
        BasicSimulator,
        FakeManilaV2,
        lambda: GenericBackendV2(3, seed=1),
        lambda: overturning(0.02),
    ],
)
def test_known_simulators_need_no_consent(make, tmp_path):
    result = start(tmp_path, make(), {}, confirm=False)
    assert_right(result)
    assert result.status.spent_usd == 0


@pytest.mark.parametrize("make", [AerSimulator, BasicSimulator])
def test_shots_repeat_from_the_seed_but_not_between_circuits_or_jobs(make):
    backend = make()
    backend.set_options(seed_simulator=7)
    provider, before = BackendProvider(backend, {}), dict(backend.options)

    def zeros(seed):
        tasks = tuple(Task(str(n), Setting("imag", 0.1, 1), 20_000, seed + n) for n in range(3))
        job = Job("a" * 32, tasks, 0.0)
        handle = provider.submit(job, cases.experiment())
        provider.poll(handle)
        return [one.zeros for one in provider.fetch(handle, job).values()]

    first = zeros(0)
    assert first == zeros(0) != zeros(10) and len(set(first)) > 1
    assert dict(backend.options) == before


def test_an_unknown_backend_needs_consent_and_has_no_price(tmp_path):
    lab, asked = Lab(tmp_path / "lab", target_of(GATE_SETS["gpi-ms"], size=2)), []
    assert start(tmp_path, lab, confirm=asked.append).state == "stopped"
    assert not lab.jobs()
    assert asked[0].resources.cost_usd is asked[0].cap_needed_usd is None
    assert asked[0].prices.startswith("unknown")
    result = start(tmp_path, lab)
    assert_right(result)
    assert result.status.spent_usd is None and result.status.shots_done == lab.shots_sold()
    assert cqpe_hw.resume(tmp_path / "run").levels == cqpe_hw.analyze(tmp_path / "run").levels


def test_caps_hold_or_are_refused(tmp_path):
    lab = Lab(tmp_path / "lab")
    for key in ("max_usd", "usd_per_minute"):
        with pytest.raises(InputError, match=f"budget.{key}"):
            start(tmp_path, lab, PLAIN | {f"budget.{key}": 5})
    needed = cqpe_hw.estimate(CAMPAIGN, problem=problem(), overrides=PLAIN, backend=lab).resources
    cap = {"budget.usd_per_shot": 0.01, "budget.max_usd": 0.006 * needed.total_shots}
    result = start(tmp_path, lab, PLAIN | cap)
    assert result.state == "stopped"
    assert 0 < result.status.spent_usd == pytest.approx(0.01 * lab.shots_sold())
    assert lab.shots_sold() <= 0.6 * needed.total_shots


def test_a_hopeless_run_is_not_paid_for(tmp_path):
    lab = Lab(tmp_path / "lab", target_of(GATE_SETS["usual"], error=0.3))
    with pytest.raises(InputError, match="allow_infeasible"):
        cqpe_hw.run(cases.H2, out=tmp_path / "run", backend=lab, confirm=True)


def test_a_run_stays_on_its_backend(tmp_path):
    foreign = {"provider.name": "aer", "provider.options.readout_error": 0.1, "budget.max_shots": 0}
    assert start(tmp_path, overturning(0.01), foreign).state == "stopped"
    for backend, message in [
        (None, "backend="),
        (BasicSimulator(), "not basic_simulator"),
        (overturning(-0.01), "another noise model"),
        ("aer", "not a Qiskit BackendV2"),
    ]:
        with pytest.raises(InputError, match=message):
            cqpe_hw.resume(tmp_path / "run", backend=backend)
    with pytest.raises(InputError, match="another campaign"):
        start(tmp_path, AerSimulator(), foreign)
    assert cqpe_hw.resume(tmp_path / "run", backend=overturning(0.01)).state == "stopped"


@pytest.mark.parametrize(
    ("kind", "call", "fault", "said"),
    [
        (Lab, "result", KeyboardInterrupt(), "is lost"),
        (RetrievingLab, "run", KeyboardInterrupt(), "may or may not"),
        (RetrievingLab, "run", OSError("no answer"), "may or may not"),
    ],
)
def test_a_lost_job_is_bought_again_only_with_new_consent(kind, call, fault, said, tmp_path):
    with pytest.raises((KeyboardInterrupt, RunError)):
        start(tmp_path, kind(tmp_path / "lab", faults={(call, 2): fault}))
    lab, asked = kind(tmp_path / "lab"), []
    result = cqpe_hw.resume(tmp_path / "run", backend=lab, confirm=asked.append)
    assert result.state == "stopped" and len(lab.jobs()) == 2
    assert said in result.status.message and said in asked[0].warnings[0]
    with pytest.raises(InputError, match="another campaign"):
        start(tmp_path, lab, PLAIN | {"seed": 5})
    result = cqpe_hw.resume(tmp_path / "run", backend=lab, confirm=True)
    assert_right(result)
    (warning,) = [text for text in result.warnings if said in text]
    assert f" {lab.shots_sold() - result.status.shots_done:,} shots" in warning


def test_one_failure_to_retrieve_gives_no_job_up(tmp_path):
    lab = RetrievingLab(tmp_path / "lab", is_slow=True)
    assert start(tmp_path, lab, detach=True).state == "waiting"
    lab.faults = {("retrieve", 1): OSError("no answer")}
    with pytest.raises(RunError, match="Nothing was sent"):
        cqpe_hw.resume(tmp_path / "run", backend=lab, confirm=True)
    result = cqpe_hw.resume(tmp_path / "run", backend=lab)
    assert_right(result)
    assert lab.shots_sold() == result.status.shots_planned


def test_queued_jobs_are_cancelled(tmp_path):
    lab = RetrievingLab(tmp_path / "lab", is_slow=True)
    start(tmp_path, lab, detach=True)
    assert cqpe_hw.cancel(tmp_path / "run", backend=lab).jobs == {"cancelled": len(lab.jobs())}


def test_a_killed_command_collects_its_jobs_by_their_ids(tmp_path):
    (tmp_path / "mine.py").write_text(
        f"import sys\nsys.path.append({str(cases.ROOT)!r})\n"
        "from tests.standins.backends import RetrievingLab\n"
        "dying = RetrievingLab('lab', faults={('result', 2): 'kill'})\n"
    )
    settings = ["plan.precision=0.02", "circuit.fold=true", "circuit.twirl=false"]
    settings += ["provider.options.job_circuits=8"]
    # With -P the current directory is not on the path, as under the console script.
    command = [sys.executable, "-P", "-m", "cqpe_hw", "run", cases.H2, "--out", "run", "--yes"]
    command += ["--backend", "mine:dying", *(f"--set={one}" for one in settings)]
    assert subprocess.run(command, cwd=tmp_path, check=False).returncode == -9
    lab = RetrievingLab(tmp_path / "lab")
    with Store.open(tmp_path / "run") as store:
        stored = [one.handle.partition("@")[0] for job in store.jobs() for one in job.executions]
    assert sorted(stored) == sorted(lab.jobs())
    result = cqpe_hw.resume(tmp_path / "run", backend=lab)
    assert result.state == "done" and lab.shots_sold() == result.status.shots_planned
    assert np.allclose([level.energy for level in result.levels], cases.H2_LEVELS, atol=0.08)


@pytest.mark.parametrize("text", ["nothing", "no_such_module:x", "math:no", "math:pi", "math:sin"])
def test_a_wrong_flag_is_bad_input(text, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    assert main(["estimate", str(cases.H2), "--backend", text]) == 2
    assert "--backend" in capsys.readouterr().err


def test_the_recipe_runs(tmp_path, monkeypatch, capsys):
    page = (cases.ROOT / "docs" / "backends.md").read_text(encoding="utf-8")
    module, program = re.findall(r"^```python\n(.*?)^```", page, flags=re.DOTALL | re.MULTILINE)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("my_lab.py").write_text(module)
    exec(program, {})
    energies = [float(line.split()[0]) for line in capsys.readouterr().out.splitlines()]
    assert energies == pytest.approx([-1.13731], abs=0.03)  # by FCI
    assert main(["resume", "runs/my-lab", "--backend", "my_lab:backend", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["state"] == "done"


def test_a_twin_rehearses_for_free_in_a_folder_of_its_own(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    line = ["run", str(cases.H2), "--twin", "--json", "--set=circuit.fold=true"]
    assert main(line) == 2
    assert "names no device" in json.loads(capsys.readouterr().out)["error"]
    assert main([*line, "--device", "garnet", "--set=plan.precision=0.02"]) == 0
    assert [path.name for path in Path("runs").iterdir()] == ["h2-twin"]
    status = cqpe_hw.status("runs/h2-twin")
    assert (status.device, status.spent_usd) == ("twin_garnet", 0)
