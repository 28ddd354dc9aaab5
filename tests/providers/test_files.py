"""A machine that is reached only through files."""

import json
import tomllib

import numpy as np
import pytest

import cqpe_hw
from cqpe_hw.cli import main
from tests import cases
from tests.test_docs import DOCS, blocks

CAMPAIGN, SCRIPT = blocks(DOCS / "files.md", "toml")[0], blocks(DOCS / "files.md", "python")[0]
# FCI in STO-3G by PySCF.
HEH = -2.85102403
SMALL = {
    "provider.options.job_circuits": 10,
    "provider.options.min_shots": 50,
    "circuit.verify": True,
}
SMALL["provider.options.couplers"] = [[0, 2, 5e-4], [1, 2, 5e-4], [0, 1, 5e-4]]


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lab.toml").write_text(CAMPAIGN)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::qiskit.exceptions.ExperimentalWarning")
def test_the_recipe_of_the_docs_finds_the_level():
    start, export, _, resume = (
        one.split()[1:] for one in blocks(DOCS / "files.md", "text")[0].splitlines()
    )
    assert main(start) == 0
    while cqpe_hw.status("runs/lab").state == "waiting":
        assert main(export) == 0
        exec(SCRIPT.replace("AerSimulator()", "AerSimulator(seed_simulator=1)"), {})
        assert main(resume) == 0
    result = cqpe_hw.analyze("runs/lab")
    assert (result.state, len(result.rounds), result.reliable) == ("done", 2, True)
    assert cases.energies(result) == pytest.approx([HEH], abs=0.02)


def waiting(**more):
    """Made-up counts for a new run, with its calibration circuits read rightly."""
    cqpe_hw.run("lab.toml", out="run", overrides=SMALL | more, confirm=True)
    return answers()


def answers():
    lines = []
    for one in cqpe_hw.export_circuits("run", "out", pending=True)["circuits"]:
        outcome = ("1" if one["part"] in ("one", "imag") else "0") * len(one["qubits"])
        lines.append({"circuit": one["circuit"], "counts": {outcome: one["shots_asked"]}})
    return lines


def give(lines):
    with open("counts.jsonl", "w") as file:
        file.writelines((one if isinstance(one, str) else json.dumps(one)) + "\n" for one in lines)
    return cqpe_hw.resume("run", counts="counts.jsonl")


def shots(lines):
    return sum(sum(line["counts"].values()) for line in lines)


def test_a_wrong_file_is_refused_whole_and_nothing_is_lost():
    lines = waiting()
    first, second, (outcome, count) = lines[:10], lines[10:20], *lines[9]["counts"].items()

    def last(**changes):
        return [*second, *first[:9], first[9] | changes]

    swapped = [first[0] | {"counts": first[1]["counts"]}, *first[1:]]
    for wrong, reason in (
        ([], "the file is empty"),
        ([*second, *first[:9]], "job 1 lacks 1 of its 10 circuits"),
        ([*first, first[3]], "line 11: .* comes twice"),
        ([*first, json.dumps(second[0])[:30]], "line 11: this is not JSON, or is cut short"),
        ([*first, "[1]"], "line 11: a line must be like"),
        (last(circuit="0001-00000000-0-0-real-0"), "line 20: this run has no circuit"),
        (last(counts={outcome + "0": count}), "binary digits"),
        (last(counts={outcome: 1.0}), "not probabilities"),
        (last(counts={outcome: count + 1}), "give only the first"),
        (last(counts={outcome: count // 2}), "add more shots"),
        (last(ended="noon"), "must be a date"),
        (swapped, "prepares 0, but its bit 0 read 1"),
    ):
        with pytest.raises(cqpe_hw.InputError, match=f"counts.jsonl.*{reason}.*Nothing was taken"):
            give(wrong)
        assert cqpe_hw.status("run").shots_done == 0

    result = give([one | {"job_id": "abc", "ended": "2026-01-02T03:04:05"} for one in second])
    assert (result.state, result.shots_done) == ("waiting", shots(second))
    assert answers() == [*first, *lines[20:]]
    with pytest.raises(cqpe_hw.InputError, match="already has all these counts"):
        give(second)
    with pytest.raises(cqpe_hw.InputError, match="already has other counts"):
        give([*first, second[9] | {"counts": {"01".zfill(len(outcome)): count}}])
    assert give([*second, *first]).shots_done == shots(lines[:20])
    job = cqpe_hw.export_circuits("run", "out", as_sent=True)["jobs"][1]
    assert (job["message"], job["ended"]) == ("the machine's job abc", "2026-01-02T03:04:05Z")


def test_caps_hold_and_a_withdrawn_job_is_not_lost():
    lines = waiting(**{"budget.usd_per_job": 1.0, "budget.max_usd": 2.5})
    assert len(lines) == 20 and cqpe_hw.status("run").reserved_usd == 2
    assert give(lines[:10]).spent_usd == 1
    assert cqpe_hw.cancel("run").reserved_usd == 0
    result = give(lines[10:])
    assert (result.state, result.spent_usd, result.shots_done) == ("stopped", 2, shots(lines))
    with pytest.raises(cqpe_hw.InputError, match="no circuits that wait"):
        answers()


def test_a_dead_machine_stops_the_run():
    random, lines = np.random.default_rng(0), waiting(**{"circuit.verify": False})
    for line in lines:
        if "real" in line["circuit"] or "imag" in line["circuit"]:
            ones = int(random.binomial(total := shots([line]), 0.5))
            line["counts"] = {"0": total - ones, "1": ones}
    result = give(lines)
    assert result.state == "stopped" and "lab shows no signal" in result.message


def test_a_chip_that_makes_no_sense_and_another_providers_run_are_refused():
    campaign = tomllib.loads(CAMPAIGN)
    with pytest.raises(cqpe_hw.InputError, match=r"the coupler \[0, 7\] does not join"):
        cqpe_hw.run(campaign, overrides={"provider.options.couplers": [[0, 7, 0.01]]})
    cqpe_hw.run(cases.H2, out="run")
    with pytest.raises(cqpe_hw.InputError, match="collected by themselves"):
        give([])
