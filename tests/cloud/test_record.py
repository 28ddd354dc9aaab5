"""The exported record against the stand-ins' own books, and second looks at the same runs."""

import json
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from qiskit import qasm3

import cqpe_hw
from cqpe_hw.circuits import rebuilding
from cqpe_hw.cli import main
from cqpe_hw.devices.chip import Operation
from cqpe_hw.providers import twin
from cqpe_hw.store.sent import pack_programs, unpack_programs
from tests import cases
from tests.cloud.trial import LEVELS, write_campaign
from tests.standins import backends
from tests.standins.braket import _sources
from tests.standins.fixtures import QUICK
from tests.store.test_released import DUMPS, restore
from tests.test_docs import DOCS, blocks

pytestmark = pytest.mark.filterwarnings("ignore::qiskit.exceptions.ExperimentalWarning")
PAID = {"budget.max_usd": 1000}
# The script of the docs, in a process that cannot import the package.
SCRIPT = "\n".join(
    [
        "import sys; sys.modules['cqpe_hw'] = None",
        *blocks(DOCS / "record.md", "python"),
        "print(json.dumps([[*k, np.real(v).tolist(), np.imag(v).tolist()] "
        "for k, v in samples.items()]))",
    ]
)


def exported(folder):
    """The lines of the counts, and the manifest with each circuit's text."""
    run, out = folder / "run", folder / "sent"
    flags = ["--counts", str(folder / "counts.jsonl"), "--circuits", str(out), "--as-sent"]
    assert main(["export", str(run), *flags]) == 0
    lines = list(map(json.loads, (folder / "counts.jsonl").read_text().splitlines()))
    manifest = json.loads((out / "manifest.json").read_text())
    assert [one["circuit"] for one in manifest["circuits"]] == [one["circuit"] for one in lines]
    for line, one in zip(lines, manifest["circuits"], strict=True):
        line["text"] = one["file"] and (out / one["file"]).read_text()
    return lines, manifest


def check_script(folder):
    printed = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=folder, capture_output=True, text=True, check=True
    )
    found = json.loads(printed.stdout.splitlines()[-1])
    cqpe_hw.export_samples(folder / "run", folder / "samples.csv")
    table = np.genfromtxt(folder / "samples.csv", delimiter=",", names=True)
    assert len(table) > 3
    if "site" in table.dtype.names:
        response = {tuple(row[:3]): row[3] for row in found}
        values = [response[tuple(row)[:3]][int(row["site"])] for row in table]
        assert values == pytest.approx(table["response"], abs=1e-9)
    else:
        finest = [row for row in found if row[1] == min(row[1] for row in found)]
        expected = np.column_stack([table["time"], table["real"], table["imag"]])
        assert np.array(finest)[:, [0, 3, 4]] == pytest.approx(expected, abs=1e-9)


def instructions(circuit):
    return [
        (one.name, one.params, [circuit.find_bit(bit).index for bit in (*one.qubits, *one.clbits)])
        for one in circuit.data
    ]


def test_the_record_is_what_the_service_got_and_gave(cloud, tmp_path):
    cloud.misreads, run = (0.02, 0.06), tmp_path / "run"
    options = QUICK | {"job_circuits": 16}
    campaign = write_campaign(tmp_path, cloud.provider, cloud.device, options, verified=True)
    cloud.inject("accepted-drop", after=1)  # that job is only found by a search
    cqpe_hw.run(campaign, out=run, overrides=PAID | {"budget.max_shots": 2500}, confirm=True)
    cloud.change("recalibrated")
    result = cqpe_hw.resume(run, overrides={"budget.max_shots": 10**7})
    lines, manifest = exported(tmp_path)
    assert result.state == "done" and manifest["warnings"] == []

    assert [job["job"] for job in manifest["jobs"]] == list(cloud.orders)
    for handle, order in cloud.orders.items():
        own = [line for line in lines if line["job"] == handle]
        counts = [Counter({int(k, 2): n for k, n in line["counts"].items()}) for line in own]
        assert counts == cloud.measured(own[0]["qubits"])[handle]
        assert own[0]["ended"] == f"{datetime.fromtimestamp(order.due, UTC):%FT%TZ}"
        assert abs(datetime.fromisoformat(own[0]["submitted"]).timestamp() - order.created) < 30
        if cloud.provider == "braket":
            assert [line["text"] for line in own] == _sources(order.details["body"])
        else:
            for line, circuit in zip(own, order.details["sent"], strict=True):
                assert instructions(qasm3.loads_experimental(line["text"])) == instructions(circuit)
    chip = manifest["calibrations"][str(lines[0]["calibration"])]
    assert set(lines[0]["qubits"]) <= {one["qubit"] for one in chip["qubits"] if one["t1"]}
    check_script(tmp_path)


class Keeping(backends.Lab):
    """It keeps what it gets, and has no signal in the jobs that are `spoilt`."""

    def __init__(self, folder, *, spoilt=(), **more):
        super().__init__(folder, **more)
        self.got, self.spoilt = [], spoilt

    def run(self, circuits, *, shots):
        self.got += circuits
        if self.calls.count("run") + 1 in self.spoilt:
            circuits = [circuit.copy() for circuit in circuits]
            for circuit in (one for one in circuits if "cz" in one.count_ops()):
                measurement = circuit.data.pop()
                circuit.data.clear()
                circuit.r(np.pi / 2, 0, measurement.qubits)
                circuit.append(measurement)
        return super().run(circuits, shots=shots)


@pytest.fixture(scope="module")
def spoilt(tmp_path_factory):
    """A run on a backend whose third job is wrong."""
    folder = tmp_path_factory.mktemp("spoilt")
    lab = Keeping(folder / "lab", spoilt=[3])
    campaign = write_campaign(folder, "qiskit", "lab", {"job_circuits": 26})
    given = {"plan.shots": 4000}
    return (
        folder,
        lab,
        cqpe_hw.run(campaign, out=folder / "run", overrides=given, confirm=True, backend=lab),
    )


def test_a_backend_gets_the_circuits_that_are_exported(spoilt):
    folder, lab, _ = spoilt
    lines, _ = exported(folder)
    assert {line["job"].partition("@")[0] for line in lines} == set(lab.jobs())
    for line, circuit in list(zip(lines, lab.got, strict=True))[::40]:
        assert instructions(qasm3.loads(line["text"])) == instructions(circuit)


@pytest.mark.slow
def test_the_report_shows_the_device_and_its_bad_job(spoilt):
    folder, lab, _ = spoilt
    page = cqpe_hw.write_report(folder / "run", figures=None).read_text(encoding="utf-8")
    assert all(text in page for text in ("Qubits on the chip", "<td>0.0001</td>", *lab.jobs()))
    drift = page.partition("Drift in numbers")[2].partition("</table>")[0].split("<tr>")[2:]
    cells = [row.replace("</td>", "").split("<td>") for row in drift]
    signals = {row[2]: float(row[4].split()[0]) for row in cells if row[4] != "-"}
    assert "3" in min(signals, key=signals.get) and signals["3"] < 0.8 < 1 < signals["1"]


def test_a_bad_job_can_be_left_out(spoilt, capsys):
    folder, lab, whole = spoilt
    (line, *rest) = (one for one in exported(folder)[0] if one["job_number"] == 3)
    result = cqpe_hw.analyze(folder / "run", skip_jobs=[line["job"].partition("@")[0]])
    assert result.reliable and cases.energies(result) == pytest.approx(LEVELS, abs=0.02)
    assert not whole.reliable or whole.levels[0].sigma > 2 * result.levels[0].sigma
    shots = sum(one["shots"] for one in (line, *rest))
    assert f"{shots:,} of {lab.shots_sold():,} shots are left out" in result.warnings[0]
    capsys.readouterr()
    assert main(["analyze", str(folder / "run"), "--skip-job", "3", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["left_out"]["jobs"], answer["chi_square"]) == ([line["job"]], result.chi_square)


def test_long_times_can_be_left_out_of_a_run_and_of_its_samples(spoilt):
    folder, *_ = spoilt
    cqpe_hw.export_samples(folder / "run", folder / "z.csv")
    times = np.genfromtxt(folder / "z.csv", delimiter=",", names=True)["time"]
    lines = exported(folder)[0]
    lost = sum(line["shots"] for line in lines if line["time"] > times[-3] + 1e-9)
    for source in (folder / "run", folder / "z.csv"):
        result = cqpe_hw.analyze(source, max_time=float(f"{times[-3]:.7g}"), method="fft")
        assert result.left_out.shots == lost > 0 and "times beyond" in result.warnings[0]


@pytest.mark.slow
def test_dates_can_be_left_out(start, tmp_path):
    cloud = start("braket")
    campaign = write_campaign(tmp_path, "braket", "garnet", QUICK | {"job_circuits": 14})
    cloud.held, given = True, PAID | {"plan.calibration_shots": 500}
    cqpe_hw.run(campaign, out=tmp_path / "run", overrides=given, confirm=True, detach=True)
    for day, order in enumerate(cloud.orders.values(), 1):
        order.due = datetime(2020, 1, day, 12, tzinfo=UTC).timestamp()
    cloud.held, handles = False, tuple(cloud.orders)
    cqpe_hw.resume(tmp_path / "run")

    def without(*dates):
        return cqpe_hw.analyze(tmp_path / "run", skip_dates=dates, method="fft")

    assert without("2020-01-02").left_out.jobs == handles[1:2]
    assert without("2020-01-02T14:00+01:00..").left_out.jobs == handles[2:]
    uncalibrated = without("..2020-01-01T12:00")
    assert not uncalibrated.reliable and "calibration was left out" in uncalibrated.warnings[1]
    for dates, reason in (
        ("2021-01-01", "no job of the run is dated 2021-01-01; they are from 2020-01-01T12"),
        ("yesterday", "is no date"),
        ("2020-01-03..2020-01-01", "no span"),
        ("2020-01-01..", "leaves no samples"),
    ):
        with pytest.raises(cqpe_hw.InputError, match=reason):
            without(dates)
    with pytest.raises(cqpe_hw.InputError, match="has no job '99'"):
        cqpe_hw.analyze(tmp_path / "run", skip_jobs=[99])


def test_a_result_has_every_field_of_its_json(spoilt):
    result = spoilt[2]
    plain = (str, int, float, bool, type(None))
    for key, value in result.to_json().items():
        assert getattr(result, key) == value or not isinstance(value, plain), key
    assert replace(result, status=None).spent_usd is None


def test_a_twin_that_has_moved_gives_the_circuits_of_each_day(tmp_path, monkeypatch):
    ran, gates_of, chip = [], twin.gates_of, twin.heron_chip()

    def watched(compiler, setting):
        ran.append((compiler.labels, gates := gates_of(compiler, setting)))
        return gates

    monkeypatch.setattr(twin, "gates_of", watched)
    campaign = write_campaign(tmp_path, "twin", "twin_heron", {"job_circuits": 16})
    cqpe_hw.run(campaign, out=tmp_path / "run", overrides={"budget.max_shots": 3500})
    broken = {pair: Operation(1.0) for pair in chip.couplers if ran[0][0][0] in pair}
    monkeypatch.setattr(twin, "heron_chip", lambda: replace(chip, couplers=chip.couplers | broken))
    cqpe_hw.resume(tmp_path / "run", overrides={"budget.max_shots": 10**6})
    monkeypatch.undo()

    lines, manifest = exported(tmp_path)
    assert ran[0][0] != ran[-1][0] and len(manifest["calibrations"]) == 2
    for k in (2, len(lines) - 3):
        (labels, gates), circuit = ran[k], qasm3.loads_experimental(lines[k]["text"])
        expected = gates.circuit(width=circuit.num_qubits, labels=labels)
        assert instructions(circuit) == instructions(expected)
        assert lines[k]["qubits"] == [labels[wire] for wire in gates.read]
    check_script(tmp_path)

    monkeypatch.setattr(rebuilding, "_probed", lambda *_: "what a later compiler makes")
    lines, manifest = exported(tmp_path)
    assert not any(line["text"] for line in lines) and "differently" in manifest["warnings"][0]


@pytest.mark.slow
def test_a_kick_is_exported_with_its_scales_and_tallies(tmp_path):
    (tmp_path / "kick.toml").write_text(cases.KICK)
    given = {"provider.device": "twin_heron", "circuit.twirls": 1, "plan.shots": 4000}
    given["circuit.noise_scales"] = [1, 3]
    cqpe_hw.run(tmp_path / "kick.toml", out=tmp_path / "run", overrides=given)
    lines, _ = exported(tmp_path)
    first = next(line for line in lines if line["part"] == "plus")
    alike = [one for one in lines if all(one[k] == first[k] for k in ("part", "time", "steps"))]
    gates = {one["noise_scale"]: one["text"].count("\ncz ") for one in alike}
    assert gates[3] == 3 * gates[1] > 0 and len(first["ones"]) == len(first["qubits"]) == 6
    check_script(tmp_path)
    assert cqpe_hw.analyze(tmp_path / "run", max_time=lines[-1]["time"] / 2).left_out.shots


@pytest.mark.parametrize("dump", [DUMPS[0], DUMPS[4]], ids=lambda dump: dump.stem)
def test_an_earlier_release_exports_what_it_has(dump, tmp_path):
    (tmp_path / "run").mkdir()
    restore(dump, tmp_path / "run")
    lines, manifest = exported(tmp_path)
    assert sum(line["shots"] for line in lines) == cqpe_hw.status(tmp_path / "run").shots_done
    assert not any(line["text"] or line["collected"] for line in lines)
    assert "earlier release, which did not keep their" in manifest["warnings"][0]
    check_script(tmp_path)


def test_stored_programs_keep_their_format():
    programs = ["OPENQASM 3.0;\nx $0;\nx $0;\n", "OPENQASM 3.0;\n// é"]
    stored = bytes.fromhex(
        "789c8b8e56f20f70f50b740cf65530d633b056d25150aa5050813040585f5f21a6d4c0"
        "20d55229564721da4447c12836968b8191918981990103000070c90bf0"
    )
    assert (
        list(unpack_programs(stored)) == programs == list(unpack_programs(pack_programs(programs)))
    )
