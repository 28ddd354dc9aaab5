import csv
import math
import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure

import cqpe_hw
from cqpe_hw.cli import main
from cqpe_hw.report.sweep.figures import draw_curves
from cqpe_hw.report.sweep.record import Record, read_record
from cqpe_hw.report.sweep.tables import energy_tables, sweep_verdict
from cqpe_hw.report.table import with_error
from tests import cases

DIMER = """
[hamiltonian]
model = "hubbard"
sites = 2
interaction = "{U}"
[state]
method = "fci"
[plan]
precision = 4e-3
"""


@pytest.fixture(scope="module")
def scan(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scan")
    (folder / "dimer.toml").write_text(DIMER)
    vary = {"variables.U": np.arange(2, 8, 2)}
    return cqpe_hw.sweep(folder / "dimer.toml", vary=vary, out=folder / "out")


@pytest.fixture
def folder(scan, tmp_path):
    return shutil.copytree(scan.table.parent, tmp_path / "out")


def test_a_scan_of_a_coupling_prints_the_dimers_known_curve(scan, folder, capsys):
    campaign = str(scan.table.parents[1] / "dimer.toml")
    assert main(["sweep", campaign, "--vary=variables.U=2:6:3", f"--out={folder}", "-j1"]) == 0
    printed = capsys.readouterr().out
    assert len(list((folder / "members").iterdir())) == 3
    for row in csv.DictReader(scan.table.read_text().splitlines()):
        u, energy = float(row["variables.U"]), float(row["energy"])
        assert energy == pytest.approx((u - math.hypot(u, 4)) / 2, abs=4e-3)
        assert with_error(energy, float(row["sigma"])) in printed


def test_the_report_shows_a_member_as_its_run_stands_now(scan, folder):
    member = scan.members[1]
    finer = cqpe_hw.resume(folder / "members" / member["name"], overrides={"plan.precision": 1e-3})
    assert finer.levels[0].sigma < member["levels"][0]["sigma"] / 2
    page = cqpe_hw.write_report(folder).read_text(encoding="utf-8")
    assert with_error(finer.levels[0].energy, finer.levels[0].sigma) in page
    assert page.index("<figure>") < page.index("<table>")
    assert (folder / "report-curves.svg").is_file()
    with pytest.raises(cqpe_hw.InputError, match=r"this is a sweep.*write_report"):
        cqpe_hw.resume(folder)


def test_a_folder_with_only_the_table_is_read_and_a_spoilt_list_is_named(scan, folder):
    (folder / "sweep.json").write_text('{"members": [1]}')
    with pytest.raises(cqpe_hw.InputError, match=r"sweep\.json: .* repeat the sweep"):
        cqpe_hw.write_report(folder)
    (folder / "sweep.json").unlink()
    found = [(one["values"], one["levels"]) for one in read_record(folder).members]
    assert found == [(one["values"], one["levels"]) for one in scan.members]


def test_an_interrupted_sweep_can_be_reported(scan, tmp_path):
    def stop(stage, done, total):
        if done:
            raise KeyboardInterrupt

    campaign, vary = scan.table.parents[1] / "dimer.toml", {"variables.U": [2, 4]}
    with pytest.raises(KeyboardInterrupt):
        cqpe_hw.sweep(campaign, vary=vary, out=tmp_path, progress=stop)
    record = read_record(tmp_path)
    assert [len(member["levels"]) for member in record.members] == [1, 0]
    assert "U = 4: waiting: it has not run yet" in sweep_verdict(record).warnings


def test_methylenes_singlet_and_triplet_are_followed_through_their_crossing(tmp_path):
    molecule = {"atoms": "C; H 1 1.1; H 1 1.1 2 {a}", "active_electrons": 2, "active_orbitals": 2}
    campaign = {"hamiltonian": molecule, "plan": {"lowest": 2, "precision": 3e-3}}
    swept = cqpe_hw.sweep(campaign, vary={"variables.a": [70, 120]}, out=tmp_path)
    axes = swept.plot(Figure().subplots()).axes[0]
    curves = {line.get_gid(): line.get_ydata() for line in axes.lines}
    assert list(np.sign(curves["1 3B1"] - curves["1 1A1"])) == [1, -1]
    assert axes.get_xlabel() == "a (degrees)"
    assert "Note, every member: spin, symmetry" in swept._repr_html_()


def member(x, *, labelled=True, offset=0.0, **changes):
    """A singlet at x and a triplet at -x, which cross at zero."""
    lines = sorted([(x + offset, "1 1A1"), (-x + offset, "1 3B1")])
    levels = [
        {"energy": energy, "sigma": 0.01, "label": label if labelled else None}
        | {"excitation": energy - lines[0][0], "excitation_sigma": 0.01, "trotter_bias": None}
        for energy, label in lines
    ]
    fields = {"values": {"variables.x": x}, "seed": 0, "state": "done", "message": ""}
    return fields | {"reliable": True, "unit": "hartree", "levels": levels} | changes


def drawn(members):
    axes = Figure().subplots()
    draw_curves(axes, Record(members, units={"variables.x": "Å"}))
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x (Å)", "total energy (Ha)")
    assert all(bars.has_yerr for bars in axes.containers) and axes.containers
    return [(line.get_gid(), list(line.get_ydata())) for line in axes.lines if line.get_gid()]


def test_labelled_levels_cross_and_others_keep_their_order():
    places = (1, -2, 2, -1)
    assert dict(drawn([member(x) for x in places])) == {
        "1 1A1": [-2, -1, 1, 2],
        "1 3B1": [2, 1, -1, -2],
    }
    assert dict(drawn([member(x, labelled=False) for x in places])) == {
        "level 0": [-2, -1, -1, -2],
        "level 1": [2, 1, 1, 2],
    }
    energies, gaps = energy_tables(Record([member(-1), member(1)]))
    assert energies.header == ["x", "1 1A1", "1 3B1"]
    assert [row[1] for row in energies.rows] == ["-1.000 ± 0.010", "1.000 ± 0.010"]
    assert [row[1] for row in gaps.rows] == ["0", "54.42 ± 0.27"]


def test_no_line_passes_through_a_doubtful_or_unnamed_point():
    members = [member(1), member(2, reliable=False), member(3, labelled=False), member(4)]
    np.testing.assert_equal(dict(drawn(members))["1 1A1"], [1, np.nan, np.nan, 4])
    assert [row[-1] for row in energy_tables(Record(members))[0].rows] == [
        "",
        "not reliable",
        "",
        "",
    ]
    assert sweep_verdict(Record(members)).kind == "bad"
    assert sweep_verdict(Record([member(1), member(2, warnings=["why"])])).kind == "caution"


def test_seeds_share_a_curve_and_other_keys_do_not():
    members = [
        member(x, offset=10 * y + seed, seed=seed, values={"variables.x": x, "variables.y": y})
        for x in (1, 2)
        for y in (0, 1)
        for seed in (0, 1)
    ]
    assert [line for name, line in drawn(members) if name == "1 1A1"] == [[1.5, 2.5], [11.5, 12.5]]


def test_the_docs_show_the_campaign_that_they_scan():
    text = (cases.ROOT / "campaigns" / "scans" / "h2.toml").read_text()
    assert text[text.index("name =") :] in (cases.ROOT / "docs" / "sweeps.md").read_text("utf-8")
