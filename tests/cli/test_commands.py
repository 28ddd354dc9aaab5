import json
import subprocess
import sys

import pytest

import cqpe_hw
from cqpe_hw.cli import group, main
from tests import cases


@pytest.fixture
def call(capsys, tmp_path, monkeypatch):
    """Run a command with --json in an empty folder, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def called(*arguments, status=0):
        assert main([*map(str, arguments), "--json"]) == status
        return json.loads(capsys.readouterr().out)

    return called


def test_from_init_to_report_with_the_promised_fields(call):
    call("init")
    described, foretold = call("inspect", "campaign.toml"), call("estimate", "campaign.toml")
    assert (described["qubits"], described["terms"] > 1) == (2, True)
    assert foretold["forecast"]["feasible"] and len(foretold["forecast"]["trotter_bias"]) == 2
    result = call("run", "campaign.toml")
    assert [level["label"] for level in result["levels"]] == ["1 1Sigma_g+", "1 3Sigma_u+"]
    assert [level["energy"] for level in result["levels"]] == pytest.approx(
        described["exact_levels"][:2], abs=1e-3
    )
    assert set(result["levels"][0]) >= {"energy", "sigma", "weight", "music_energy"}
    assert (result["reliable"], result["warnings"], result["state"]) == (True, [], "done")
    assert result["resources"] == foretold["resources"]
    assert set(result["resources"]) >= {
        *("samples", "shots_per_sample", "circuits", "total_shots", "t_runtime", "t_max"),
        *("qubits", "two_qubit_gates_max", "trotter_step", "cost_usd"),
    }
    status = call("status", "runs/h2")
    assert (status["shots_done"], status["spent_usd"]) == (result["resources"]["total_shots"], 0)
    assert call("resume", "runs/h2") == call("analyze", "runs/h2") == result
    center = call("export", "runs/h2", "--samples", "z.csv")["center"]
    paper = ["--method", "ivdst-music", "--guess", "-1.13,-0.52", "--ivdst", "iterations=50"]
    assert len(call("analyze", "z.csv", "--center", center, "--levels", 2, *paper)["levels"]) == 2
    assert call("report", "runs/h2") == {"report": "runs/h2/report.html"}
    assert "--force" in call("init", status=2)["error"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("in put/h2.xyz", "2\n\nH 0 0 0\nH 0 0 0.74\n"),
        ("terms.txt", "0.5 ZI\n0.2 XX\n"),
        (
            "FCIDUMP",
            "&FCI NORB=2,NELEC=2,MS2=0\n/\n0.6 1 1 1 1\n0.2 1 2 1 2\n"
            "-1.2 1 1 0 0\n-0.4 2 2 0 0\n0.7 0 0 0 0\n",
        ),
    ],
)
def test_init_from_a_file_runs(call, tmp_path, name, text):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text(text)
    call("init", name, "deep/er.toml")
    lowest = sorted({round(one, 6) for one in call("inspect", "deep/er.toml")["exact_levels"]})[:2]
    levels = call("run", "deep/er.toml")["levels"]
    assert [level["energy"] for level in levels] == pytest.approx(lowest, abs=1e-3)


def test_a_budget_stop_has_its_own_status(call):
    assert call("run", cases.H2, "--set", "budget.max_shots=1e3", status=3)["state"] == "stopped"
    assert call("resume", "runs/h2", "--set", "budget.max_shots=1e6")["state"] == "done"


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ("plan.precison=1", "precision"),
        ("hamiltonian.charge=5", "charge"),
        ("hamiltonian.spin=1", "spin"),
        ("hamiltonian.basis=sto-33g", "basis"),
        ('state.determinants={"0101" = 0}', "zero"),
        ("provider.name=ibmq", "no provider"),
        ("provider.device=abacus", "no provider lists"),
        ("provider.options.exact=true", "exact_evolution"),
    ],
)
def test_bad_input_names_the_file_and_leaves_nothing(call, tmp_path, setting, expected):
    error = call("run", cases.H2, "--set", setting, status=2)["error"]
    assert error.startswith(str(cases.H2)) and expected in error
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "command", ["run", "resume", "status", "cancel", "analyze", "inspect", "estimate", "report"]
)
def test_a_missing_path_is_bad_input(call, command):
    assert "nowhere" in call(command, "nowhere", status=2)["error"]


def test_devices_are_compared_side_by_side(capsys):
    arguments = [
        "estimate",
        str(cases.H2),
        "--set",
        "circuit.fold=true",
        "--compare",
        "garnet,ibex",
    ]
    assert main(arguments) == 0
    (cost,) = [line for line in capsys.readouterr().out.splitlines() if "expected cost" in line]
    assert "$" in cost and cost.split()[-1] == "unknown"


def test_providers_are_listed_offline(call):
    listed = {one["name"]: one for one in call("providers")["providers"]}
    assert set(listed) >= {"local", "aer", "ibm", "braket"}
    assert any("$0.08 a shot" in device["prices"] for device in listed["braket"]["devices"])


def test_version_schema_and_completion(capsys):
    assert main(["--version"]) == 0 and cqpe_hw.__version__ in capsys.readouterr().out
    assert main(["schema"]) == 0
    precision = json.loads(capsys.readouterr().out)["$defs"]["PlanSection"]["properties"][
        "precision"
    ]
    assert "95%" in precision["description"]
    assert main(["completion", "zsh"]) == 0 and "_CQPE_HW_COMPLETE" in capsys.readouterr().out


def test_every_command_is_documented():
    page = (cases.ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    for name, command in group.commands.items():
        assert f"cqpe-hw {name}" in page
        assert all(option.opts[0] in page for option in command.params if option.opts[0][0] == "-")


def test_help_and_status_load_no_heavy_library(tmp_path):
    cqpe_hw.run(cases.H2, out=tmp_path, overrides={"budget.max_shots": 0})
    script = (
        "import sys; from cqpe_hw.cli import main;"
        f"assert main(['--help']) == main(['status', {str(tmp_path)!r}]) == 0;"
        "heavy = {'qiskit', 'pyscf', 'braket', 'boto3', 'numba', 'scipy', 'matplotlib'};"
        "sys.exit(str(heavy & set(sys.modules)) if heavy & set(sys.modules) else 0)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
