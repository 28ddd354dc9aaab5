"""The first campaigns of the standing search, and that its judge sees each kind of fault."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import random_campaigns as search
from benchmarks import random_reference as reference
from benchmarks.random_draws import Draw, draw
from benchmarks.random_judging import faults
from cqpe_hw.report.tables import levels_table

SEEDS = 12
H2 = {"atoms": "H 0 0 0; H 0 0 0.74", "basis": "sto-3g", "charge": 0, "spin": 0}


def kinds(drawn, result, **changes):
    return {fault.split(":")[0] for fault in faults(drawn, replace(result, **changes))}


def test_no_campaign_is_wrong_and_trusted(tmp_path, capsys):
    out = tmp_path / "outcomes.jsonl"
    arguments = ["--first-seed", "0", "--seeds", str(SEEDS), "--limit", "0", "--out", str(out)]
    assert search.main(arguments) == 0, capsys.readouterr().out
    saved = out.read_text()
    records = [json.loads(line) for line in saved.splitlines()]
    assert sum(record["outcome"] == search.RIGHT for record in records) > SEEDS / 2
    assert records[-1]["campaign"] == draw(SEEDS - 1).campaign
    assert search.main(arguments) == 0 and out.read_text() == saved


def test_the_reference_gives_textbook_levels():
    carbon = reference.molecule(H2 | {"atoms": "C 0 0 0", "spin": 2})
    terms = list(zip(carbon.spins, carbon.symmetries, strict=True))
    assert terms[:8] == [(2, "P")] * 3 + [(0, "D")] * 5
    ring = {"model": "heisenberg", "lattice": "ring", "sites": 4}
    exact = reference.lattice(ring | {"coupling": 1, "field": 0, "anisotropy": 1})
    assert np.allclose(exact.energies[[0, 1, -1]], [-2, -1, 1])
    assert [exact.spins[state] for state in (0, 1, -1)] == [0, 2, 4]


def test_the_judge_sees_wrong_levels():
    drawn = Draw("", {"hamiltonian": H2, "plan": {"lowest": 2}}, reference.molecule(H2), 2)
    result = search.run(drawn)
    ground, triplet = result.levels
    assert kinds(drawn, result) == set()
    assert kinds(drawn, result, levels=(ground,)) == {"missing"}
    for kind, change in [
        ("missing", {"energy": drawn.exact.energies[2]}),
        ("off", {"energy": triplet.energy + 0.01}),
        ("off", {"excitation": triplet.excitation + 0.01}),
        ("mislabelled", {"spin": 0}),
        ("mislabelled", {"degeneracy": 2}),
        ("mislabelled", {"symmetry": "Sigma_g+"}),
        ("mislabelled", {"label": "2 3Sigma_u+"}),
    ]:
        assert kinds(drawn, result, levels=(ground, replace(triplet, **change))) == {kind}, change


@pytest.mark.parametrize("operator", ["dipole", "remove"])
def test_the_judge_sees_wrong_transitions(operator):
    exact = reference.molecule(H2)
    campaign = {"hamiltonian": H2, "plan": {}, "spectrum": {"operator": operator}}
    drawn = Draw("", campaign, exact, 2, lines=reference.transitions(exact, operator, 0))
    result = search.run(drawn)
    line = result.transitions[0]
    assert kinds(drawn, result) == set()
    assert kinds(drawn, result, transitions=()) == {"missing"}
    for change in ({"strength": 2 * line.strength}, {"excitation": line.excitation + 0.01}):
        assert "off" in kinds(drawn, result, transitions=(replace(line, **change),))


def test_a_line_that_the_step_was_not_sized_for_is_doubted():
    """Six weights nearly tie, and the step moves the line that noise picks by 1.7 precisions."""
    drawn = draw(6064)
    result = search.run(drawn)
    assert not result.reliable and "was not sized for the line" in result.warnings[0]
    assert [level.trotter_bias is None for level in result.levels] == [False, True]
    assert "unknown" in str(levels_table(result).rows[1])
    drawn.campaign["plan"]["levels"] = 6
    covered = search.run(drawn)
    assert covered.reliable and not faults(drawn, covered)


def test_a_strength_that_holds_its_neighbours_is_doubted():
    """Two lines of 0.022 and two of 0.006 pass together for one above the least of 0.03."""
    drawn = draw(6304)
    result = search.run(drawn)
    assert not result.reliable and "seems to be a blend" in result.warnings[0]
    drawn.campaign["spectrum"]["min_strength"] = 0.015
    parted = search.run(drawn)
    assert parted.reliable and not faults(drawn, parted)
    assert [one.strength for one in parted.transitions[2:]] == pytest.approx([0.0222] * 2, abs=4e-3)


def test_spins_name_a_level_by_the_states_that_were_asked_for():
    """Two triplets and two singlets share the energy -3.7."""
    drawn = draw(6204)
    result = search.run(drawn)
    first, shared, last = result.levels
    assert (shared.label, shared.degeneracy) == ("2 triplet", 2) and not faults(drawn, result)
    for change in ({"degeneracy": 4}, {"degeneracy": 1}, {"spin": 0}):
        levels = (first, replace(shared, **change), last)
        assert kinds(drawn, result, levels=levels) == {"mislabelled"}
