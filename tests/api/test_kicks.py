"""The gap and the band from a kick, against free fermions and NumPy."""

import re
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import SparsePauliOp

import cqpe_hw
from benchmarks.kick import campaign_of, ising
from cqpe_hw import goals
from cqpe_hw.analysis.measure.kick import dispersion
from cqpe_hw.analysis.measure.kick.modes import modes_of
from cqpe_hw.goals.kick.graph import SpinGraph
from cqpe_hw.problems.qubits.paulis import from_terms
from cqpe_hw.store.stored import StoredRun
from tests import cases
from tests.circuits.test_kicked import kick_experiment

CHAIN = campaign_of({"model": "ising", "sites": 8, "field": 2.0}, 0.15)
TWIN = {"provider.device": "twin_heron"}


def test_noise_and_the_step_are_taken_out_of_a_gap_and_its_band(tmp_path):
    section, _, gap, band = ising(20, 2.0)
    result = cqpe_hw.run(campaign_of(section, 0.08), out=tmp_path, overrides=TWIN)
    assert (result.reliable, result.continuum, result.levels) == (True, False, ())
    assert result.gap == pytest.approx(gap, abs=min(3 * result.gap_sigma, 0.08))
    assert float(re.search(r"noise by (\S+)\.", " ".join(result.notes))[1]) > 0.04
    momenta, energies = np.array([(t.momentum, t.excitation) for t in result.transitions]).T
    assert len(momenta) >= 8
    assert np.ptp(momenta) > 2.7
    assert energies == pytest.approx(band(momenta), abs=0.25)


def test_a_continuum_has_no_gap_and_no_lines(tmp_path):
    """Turning a spin about the field makes quasiparticles in pairs."""
    campaign = campaign_of({"model": "ising", "sites": 20, "field": 2.0}, 0.2)
    given = {"spectrum.kick": "X", "plan.shots": 40000, "provider.options.bond": 18}
    result = cqpe_hw.run(campaign, out=tmp_path, overrides=given | TWIN)
    assert (result.continuum, result.reliable, result.gap) == (True, False, None)
    assert result.transitions == ()
    assert np.max(result.response.spectral_function) > 0


@pytest.mark.parametrize(
    "overrides",
    [
        {"provider.options.calibration_factor": 15.0},
        {"circuit.twirl": False},
        {"circuit.noise_scales": [1.0], "provider.options.calibration_factor": 4.0},
    ],
)
def test_errors_that_cannot_be_extrapolated_are_not_reliable(tmp_path, overrides):
    given = TWIN | overrides | {"plan.shots": 8000}
    assert not cqpe_hw.run(CHAIN, out=tmp_path, overrides=given).reliable


def test_a_state_of_the_users_own_is_run_as_written(tmp_path):
    gates = "".join(f"h q[{site}];\n" for site in range(8))
    (tmp_path / "plus.qasm").write_text(
        f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[8];\n{gates}'
    )
    section, _, gap, _ = ising(8, 6.0)
    given = {"state.qasm": str(tmp_path / "plus.qasm"), "classical.max_states": 0}
    result = cqpe_hw.run(campaign_of(section, 0.3), out=tmp_path / "run", overrides=given)
    assert result.gap == pytest.approx(gap, abs=0.3)
    assert StoredRun.load(tmp_path / "run").problem.kick.state == ()
    assert any("not in the error bars" in note for note in result.notes)


def chain_terms(order, couplings):
    bonds = zip(order[:-1], order[1:], np.resize(couplings, len(order) - 1), strict=True)
    return [(0, 1 << one | 1 << other, value) for one, other, value in bonds]


@pytest.mark.parametrize(
    ("couplings", "cell"), [([1], 1), ([1, 0.5], 2), ([1, 0.5, 2], 3), (np.arange(1, 14), 0)]
)
def test_the_line_and_its_cell_are_found_in_any_numbering(couplings, cell):
    order = np.random.default_rng(0).permutation(14).tolist()
    graph = SpinGraph.of(from_terms(14, chain_terms(order, couplings))[0])
    assert list(graph.line) in (order, order[::-1])
    assert graph.cell == cell
    for layer in graph.layers:
        assert len({site for bond in layer for site in bond}) == 2 * len(layer)


def test_the_waves_of_a_ring_are_cosines():
    lattice = {"model": "ising", "lattice": "ring", "sites": 12, "field": 5.0}
    kick = kick_experiment(lattice, precision=1.0).kick
    modes = modes_of(kick)
    assert [mode.momentum for mode in modes] == pytest.approx(np.arange(7) * np.pi / 6, abs=1e-6)
    for mode in modes:
        assert mode.factors == pytest.approx(
            np.cos(mode.momentum * (np.arange(12) - kick.site)), abs=1e-6
        )


@pytest.mark.parametrize(
    ("hamiltonian", "overrides", "words"),
    [
        ({"atoms": "H 0 0 0; H 0 0 0.7"}, {}, "has electrons; ask for spectrum.operator"),
        ({"model": "hubbard", "sites": 8}, {}, "has electrons"),
        ({"model": "ising", "sites": 4}, {}, "at least 6"),
        ({"model": "ising", "sites": 8, "coupling": 0.0}, {}, "no chain of terms joins"),
        ({"model": "ising", "sites": [3, 3], "field": 9.0}, TWIN, "cannot hold this lattice"),
        (None, {"classical.max_states": 0}, "give state.qasm"),
        (None, {"state.method": "fci"}, "takes a solve"),
        (None, {"circuit.noise_scales": [1, 3]}, "has no noise"),
        (None, {"circuit.control": "standard"}, "cannot go with spectrum.kick"),
        (None, {"plan.samples": 3}, "6 times or more"),
        (None, {"spectrum.operator": "dipole"}, "either operator"),
        (None, {"spectrum.kick": "W"}, "spectrum.kick"),
    ],
)
def test_what_cannot_be_kicked_says_why(hamiltonian, overrides, words):
    campaign = CHAIN | ({"hamiltonian": hamiltonian} if hamiltonian else {})
    with pytest.raises(cqpe_hw.InputError, match=words):
        cqpe_hw.estimate(campaign, overrides=overrides)


def test_a_term_on_three_sites_is_named(tmp_path):
    (tmp_path / "terms.txt").write_text("1 Z0 X1 Z2\n1 Z2 Z3\n1 Z3 Z4\n1 Z4 Z5\n")
    with pytest.raises(cqpe_hw.InputError, match="acts on the qubits 0, 1, 2"):
        cqpe_hw.estimate(campaign_of({"pauli": str(tmp_path / "terms.txt")}, 0.1))


def ising_terms(sites, field):
    terms = [("ZZ", [site, site + 1], -1.0) for site in range(sites - 1)]
    return terms + [("X", [site], -field) for site in range(sites)]


def kicked(terms, precision):
    origin = cqpe_hw.problem_from(SparsePauliOp.from_sparse_list(terms, 6)).origin
    return goals.kick_of(origin, "Z", precision=precision)


@pytest.mark.parametrize("unit", [1e-4, 1e5])
def test_the_state_is_as_good_in_any_unit(unit):
    terms = ising_terms(6, 1.5)
    scaled = [(letters, sites, unit * value) for letters, sites, value in terms]
    usual, other = kicked(terms, 0.1).kick, kicked(scaled, 0.1 * unit).kick
    assert other.state_error / unit == pytest.approx(usual.state_error, abs=1e-3)


def twist(one, other):
    pairs = [(one + other, 0.3), (other + one, -0.3)]
    return [(letters, [site, site + 1], value) for site in range(5) for letters, value in pairs]


def test_a_band_that_is_not_even_in_momentum_is_not_reliable(tmp_path):
    """It is 2 sqrt(5 - 4 cos k) + 1.2 sin k, whose least is 1.82. Twenty sites gave 2.05(2)."""
    operator = SparsePauliOp.from_sparse_list(ising_terms(6, 2.0) + twist("Z", "Y"), 6)
    campaign = {"spectrum": {"kick": "Z"}, "plan": {"precision": 0.3, "shots": 4000}}
    result = cqpe_hw.run(campaign, problem=cqpe_hw.problem_from(operator), out=tmp_path)
    assert not result.reliable and any("k and -k" in text for text in result.warnings)


@pytest.mark.parametrize("more", [twist("Z", "X"), [(one, [2], 0.2) for one in "YZ"]])
def test_time_reversal_or_a_mirror_keeps_the_band_even(more):
    assert not kicked(ising_terms(6, 2.0) + more, 1.0).catalogue.doubts


def test_counts_of_one_bit_are_left_out_and_named(tmp_path):
    cqpe_hw.run(tomllib.loads(cases.KICK), out=tmp_path, overrides={"plan.shots": 4000})
    run = StoredRun.load(tmp_path)
    first, *rest = run.tasks
    bare = replace(first, counts=replace(first.counts, tallies=()))
    found = dispersion.measure_kick(replace(run, tasks=(bare, *rest)), run.problem.kick)
    assert found.gap.energy == pytest.approx(cases.ising_gap(6, 2.0), abs=0.2)
    assert any("one bit of 1 circuits" in text for text in found.doubts)


def test_a_gap_above_a_strong_wave_that_gave_no_peak_is_doubted(tmp_path, monkeypatch):
    given = {"plan.shots": 4000}
    assert cqpe_hw.run(tomllib.loads(cases.KICK), out=tmp_path, overrides=given).reliable
    peaks = dispersion._peaks
    monkeypatch.setattr(dispersion, "_peaks", lambda *a: (p for p in peaks(*a) if p.energy > 3))
    result = cqpe_hw.analyze(tmp_path)
    assert result.gap > 3 and not result.reliable
    assert any("strong signal near 2.3" in text for text in result.warnings)
