"""A kick in each command. No test here pins what the planner or the fit chooses."""

import csv
import json
import re
import shutil
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.quantum_info import SparsePauliOp, Statevector

import cqpe_hw
from cqpe_hw.cli import main
from cqpe_hw.report.kick.figures import write_dispersion
from cqpe_hw.report.table import with_error
from tests import cases

CAMPAIGN, GAP = tomllib.loads(cases.KICK), cases.ising_gap(6, 2.0)
NOISY = {"provider.device": "twin_heron"}
OF_HADAMARD_TESTS = re.compile(r"levels|ancilla|weight|compression|Trotter bias|grid \(")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("kick")
    (path / "kick.toml").write_text(cases.KICK)
    cqpe_hw.run(path / "kick.toml", out=path / "run")
    return path


@pytest.fixture(scope="module")
def result(folder):
    return cqpe_hw.analyze(folder / "run")


def printed(capsys, *arguments, status=0):
    assert main(list(map(str, arguments))) == status
    return "".join(capsys.readouterr())


def drawn_lines(figure):
    return [xy for bars in figure.axes[0].containers for xy in bars[0].get_xydata().tolist()]


def test_the_gap_comes_first_and_then_a_row_for_each_line(folder, result, capsys):
    gap = with_error(result.gap, result.gap_sigma)
    assert result.gap == pytest.approx(GAP, abs=0.2)
    lines = printed(capsys, "analyze", folder / "run").splitlines()
    assert lines[1] == f"The gap is {gap}." and lines[2].startswith("momentum / pi")
    momenta = [float(line.split()[0]) for line in lines[4 : 4 + len(result.transitions)]]
    assert momenta == pytest.approx([t.momentum / np.pi for t in result.transitions], abs=1e-3)
    assert repr(result).startswith(f"<Result: gap {gap}; reliable")
    assert f"The gap is {gap}." in result._repr_html_()


def test_the_lines_are_drawn_at_their_momenta(result, tmp_path):
    lines = [[t.momentum / np.pi, t.excitation] for t in result.transitions]
    assert drawn_lines(result.plot()) == lines != []
    write_dispersion(result, tmp_path / "band.png")
    assert (tmp_path / "band.png").read_bytes().startswith(b"\x89PNG")


def test_a_continuum_is_called_one_and_shows_no_lines(result):
    broad = replace(result, gap=None, gap_sigma=None, continuum=True, reliable=False)
    assert "a continuum" in repr(broad) and "NOT reliable" in repr(broad)
    assert "begins with a continuum" in broad._repr_html_() and "<table" not in broad._repr_html_()
    assert not drawn_lines(figure := broad.plot()) and figure.axes[0].collections


def test_a_graph_with_no_momentum_gets_a_plain_spectrum(result):
    none = (None,) * len(result.response.momenta)
    graph = replace(
        result,
        transitions=tuple(replace(one, momentum=None) for one in result.transitions),
        response=replace(result.response, momenta=none, wavenumbers=none),
    )
    assert "momentum / pi" not in graph._repr_html_()
    assert [x for x, _ in drawn_lines(graph.plot())] == [t.excitation for t in graph.transitions]


def test_the_report_has_both_figures(folder):
    text = cqpe_hw.write_report(folder / "run", out=folder / "page.html").read_text()
    assert {one.stem for one in folder.glob("*.svg")} == {"page-dispersion", "page-spreading"}
    prose = re.sub(r'"data:[^"]*"|<pre>.*</pre>|<style>.*</style>', "", text, flags=re.DOTALL)
    assert "The gap is" in prose and not OF_HADAMARD_TESTS.search(prose)


def test_an_estimate_speaks_of_the_gap_and_the_local_signal(folder, capsys):
    text = printed(capsys, "estimate", folder / "kick.toml", "--device", "twin_heron")
    assert all(
        word in text for word in ("error of the gap", "light cone", "noise scales", "twirls")
    )
    assert not OF_HADAMARD_TESTS.search(text)
    found = cqpe_hw.estimate(CAMPAIGN, overrides=NOISY)
    assert f"about {found.resources.signal_left:.0%} of the local signal" in found.forecast.reason
    assert found.kick.light_cone == 6 and len(found.kick.noise_scales) > 1
    assert [one.get_text() for one in found.plot().axes[0].get_xticklabels()] == ["gap"]


def test_inspect_gives_the_lattice_and_levels_of_every_symmetry():
    found = cqpe_hw.inspect(CAMPAIGN)
    assert found.lattice == "a chain of 6 sites and 5 bonds, with a unit cell of 1"
    assert found.exact_levels[1] - found.exact_levels[0] == pytest.approx(GAP)
    assert found.state_energy is None
    assert not cqpe_hw.inspect(CAMPAIGN, overrides={"classical.max_states": 16}).exact_levels


def test_the_exported_circuits_give_the_exported_samples(folder, tmp_path, capsys):
    manifest = cqpe_hw.export_circuits(folder / "run", tmp_path)
    cqpe_hw.export_samples(folder / "run", tmp_path / "g.csv")
    rows = list(csv.DictReader((tmp_path / "g.csv").read_text().splitlines()))
    assert manifest["kick"] == {"axis": "Z", "site": 3} and "signal" not in manifest
    means = {}
    for entry in manifest["circuits"][:2]:
        circuit = qasm3.loads((tmp_path / entry["file"]).read_text())
        reads = [
            {
                "bit": circuit.find_bit(g.clbits[0]).index,
                "qubit": circuit.find_bit(g.qubits[0]).index,
            }
            for g in circuit.get_instructions("measure")
        ]
        assert reads == manifest["sites"]
        state = Statevector(circuit.remove_final_measurements(inplace=False))
        for site in entry["light_cone"]:
            key = (entry["time"], entry["trotter_step"], site)
            sign = {"minus": 0.5, "plus": -0.5}[entry["part"]]
            means[key] = means.get(key, 0) + sign * state.probabilities([site]) @ [1, -1]
    table = {(float(r["time"]), float(r["trotter_step"]), int(r["site"])): r for r in rows}
    pulls = [(float(table[k]["response"]) - g) / float(table[k]["sigma"]) for k, g in means.items()]
    assert 0.1 < np.sqrt(np.mean(np.square(pulls))) < 2.5 and max(map(abs, means.values())) > 0.2
    assert "analyze the run's folder" in printed(capsys, "analyze", tmp_path / "g.csv", status=2)


def test_noise_scales_add_no_copies_of_a_circuit(tmp_path):
    every_time = {"plan.signal_length": 6, "circuit.noise_scales": [1, 3]}
    manifest = cqpe_hw.export_circuits(CAMPAIGN, tmp_path, overrides=NOISY | every_time)
    texts = [(tmp_path / entry["file"]).read_text() for entry in manifest["circuits"]]
    assert len(set(texts)) == len(texts) == 24


def test_a_refinement_keeps_the_shots_and_a_hopeless_one_spends_none(folder, result, tmp_path):
    run = shutil.copytree(folder / "run", tmp_path / "run")
    for change, why in (
        ({"plan.precision": 1e-6}, "start a new run"),
        ({"plan.shots": 10**6}, "a smaller plan.precision"),
    ):
        with pytest.raises(cqpe_hw.InputError, match=why):
            cqpe_hw.resume(run, overrides=change)
    assert cqpe_hw.status(run).shots_planned == result.status.shots_done
    precision = 2.3 * result.gap_sigma
    capped = {"plan.precision": precision, "budget.max_shots": result.status.shots_done + 1}
    assert cqpe_hw.resume(run, overrides=capped).state == "stopped"
    finer = cqpe_hw.resume(run, overrides={"budget.max_shots": 10**7})
    assert finer.state == "done" and finer.status.shots_done > result.status.shots_done
    assert finer.status.rounds[0] == result.status.rounds[0] and finer.gap_sigma < result.gap_sigma


def test_a_run_that_its_cap_stops_at_once_can_be_shown_and_resumed(folder, tmp_path, capsys):
    run = ["run", folder / "kick.toml", "--out", tmp_path / "run", "--set", "budget.max_shots=1"]
    assert "resume" in printed(capsys, *run, status=3)
    assert "No gap was found" in cqpe_hw.write_report(tmp_path / "run").read_text()
    assert not drawn_lines(cqpe_hw.analyze(tmp_path / "run").plot())
    with pytest.raises(cqpe_hw.InputError, match="resume the run"):
        cqpe_hw.export_samples(tmp_path / "run", tmp_path / "g.csv")
    resumed = cqpe_hw.resume(tmp_path / "run", overrides={"budget.max_shots": 10**7})
    assert resumed.gap == cqpe_hw.analyze(folder / "run").gap


def test_a_problem_from_an_operator_is_kicked(tmp_path):
    terms = [("X", [j], -2.0) for j in range(6)] + [("ZZ", [j, j + 1], -1.0) for j in range(5)]
    problem = cqpe_hw.problem_from(SparsePauliOp.from_sparse_list(terms, 6))
    campaign = {key: CAMPAIGN[key] for key in ("spectrum", "plan")}
    found = cqpe_hw.run(campaign, problem=problem, out=tmp_path)
    assert found.reliable and found.gap == pytest.approx(GAP, abs=0.2)
    assert cqpe_hw.inspect(problem).terms == 11
    assert len(cqpe_hw.estimate({"plan": {"lowest": 2}}, problem=problem).forecast.sigma) == 2
    with pytest.raises(cqpe_hw.InputError, match="this Hamiltonian needs one"):
        cqpe_hw.estimate({}, problem=problem)


def test_a_scan_gives_the_gap_against_the_field(folder, tmp_path, capsys):
    vary = ["--vary", "hamiltonian.field=2,3", "--out", tmp_path, "-j", 1]
    text = printed(capsys, "sweep", folder / "kick.toml", *vary)
    rows = list(csv.DictReader((tmp_path / "sweep.csv").read_text().splitlines()))
    gaps = [float(row["gap"]) for row in rows]
    assert gaps == pytest.approx([GAP, cases.ising_gap(6, 3.0)], abs=0.2)
    members = json.loads((tmp_path / "sweep.json").read_text())["members"]
    assert all(with_error(one["gap"], one["gap_sigma"]) in text for one in members)
    found = cqpe_hw.sweep(folder / "kick.toml", vary={"hamiltonian.field": [2, 3]}, out=tmp_path)
    assert np.array(drawn_lines(found.plot())) == pytest.approx(np.column_stack([[2, 3], gaps]))
    assert "<h2>The gap</h2>" in cqpe_hw.write_report(tmp_path).read_text()
