import ast
import base64
import copy
import pickle
from dataclasses import replace

import nbformat
import pytest
from matplotlib.figure import Figure
from nbclient import NotebookClient

import cqpe_hw
from cqpe_hw.report.table import with_error
from tests import cases


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return cqpe_hw.run(cases.H2, out=tmp_path_factory.mktemp("run"))


@pytest.mark.slow
def test_the_example_runs_in_a_kernel(tmp_path, monkeypatch):
    # The kernel is this interpreter's, on loopback, whatever the user has set up.
    for name in ("JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    notebook = nbformat.read(cases.ROOT / "examples" / "h2.ipynb", as_version=4)
    client = NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}})
    client.create_kernel_manager().ip = "127.0.0.1"
    client.execute(cleanup_kc=True)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert {output.output_type for output in outputs} == {"execute_result"}
    tables = [output.data for output in outputs if "text/html" in output.data]
    assert [one["text/plain"].split(":")[0] for one in tables] == [
        "<Estimate",
        "<Result",
        "<SweepResult",
    ]
    assert all("<table>" in one["text/html"] and len(one["text/plain"]) < 100 for one in tables)
    images = [output.data["image/png"] for output in outputs if "image/png" in output.data]
    assert [base64.b64decode(image)[:4] for image in images] == [b"\x89PNG"] * 3
    # Full CI at 0.5, 1, 1.5 and 2 angstrom, by PySCF.
    found = [energy for _, energy in ast.literal_eval(outputs[-1].data["text/plain"])]
    assert found == pytest.approx([-1.055160, -1.101150, -0.998149, -0.948641], abs=1e-3)


def test_a_result_shows_its_levels_and_never_hides_a_doubt(result):
    figures = with_error(result.levels[0].energy, result.levels[0].sigma)
    assert figures in repr(result) and f"<td>{figures}</td>" in result._repr_html_()
    assert 'class="good"' in result._repr_html_()
    doubted = replace(result, levels=result.levels * 16, reliable=False, warnings=("<b>why",))
    assert repr(doubted).endswith("and 29 more; NOT reliable; 1 warning>")
    assert "&lt;b&gt;why" in doubted._repr_html_() and 'class="good"' not in doubted._repr_html_()


def test_values_with_little_in_them_still_show(result):
    empty = replace(result, levels=(), reliable=False, status=None, resources=None)
    assert "no level" in repr(empty) and "No level" in empty._repr_html_()
    assert "No level" in empty.plot().axes[0].texts[0].get_text()
    for value in (result.status, cqpe_hw.inspect(cases.H2)):
        assert len(repr(value)) < 100 and "<table>" in value._repr_html_()


def test_a_plot_goes_on_the_users_axes(result):
    figure = Figure()
    left, right = figure.subplots(1, 2)
    estimate = cqpe_hw.estimate(cases.H2)
    assert result.plot(left) is estimate.plot(ax=right) is figure
    bars = [line.get_ydata()[0] for line in left.lines if line.get_gid() == "level"]
    assert bars == pytest.approx([0, 27.2114 * (cases.H2_LEVELS[1] - cases.H2_LEVELS[0])], abs=0.05)
    biases = [1000 * bias for bias in estimate.forecast.trotter_bias]
    assert list(right.lines[0].get_ydata()) == pytest.approx(biases)


def test_a_sweeps_plot_is_a_path_and_can_be_called(tmp_path):
    swept = cqpe_hw.sweep(cases.H2, vary={"seed": "1:2:2"}, out=tmp_path)
    for one in (swept, pickle.loads(pickle.dumps(swept)), copy.deepcopy(swept)):
        assert one.plot == tmp_path / "sweep.png" and one.plot.is_file()
        assert one.plot(Figure().subplots()).axes[0].get_xlabel() == "seed"
