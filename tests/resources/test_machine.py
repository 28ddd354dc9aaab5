import sys
from dataclasses import asdict, replace

import pytest

import cqpe_hw
from benchmarks.machines import MACHINES, direct
from cqpe_hw.campaign.loading import identity
from cqpe_hw.campaign.machine import PRESETS
from cqpe_hw.operators import PauliSum
from cqpe_hw.resources import layout
from cqpe_hw.resources.logical import LogicalCounts, LogicalGates
from cqpe_hw.resources.qubitization import factorised_walk, qubitization
from tests import cases

CHAIN = {"hamiltonian": {"model": "ising", "sites": 6}, "plan": {"precision": 0.01, "levels": 1}}


def counts_of(qubits, **gates):
    return LogicalCounts.within_failure(qubits, LogicalGates(**gates), LogicalGates(**gates))


@pytest.mark.parametrize("name", MACHINES)
def test_the_machine_is_that_of_a_direct_call(name):
    section, machine = MACHINES[name]
    found = cqpe_hw.estimate(CHAIN | {"machine": section}).machine
    assert found.estimator == "qdk.qre" and f"{machine[0]:g}" in found.assumes
    assert found.rotations_max / found.logical_qubits <= found.rotation_layers_max
    assert found.rotation_layers_max < found.rotations_max
    sizes = (found.rotations_max, found.rotation_layers_max, found.toffolis_max)
    qubits, seconds = direct(found.logical_qubits, *sizes, machine)
    assert found.physical_qubits == pytest.approx(qubits, rel=0.2)
    assert found.seconds_max == pytest.approx(seconds, rel=0.2)
    assert found.t_count_max == found.t_per_rotation * found.rotations_max < found.t_count


def test_rotations_in_layers_take_less_time_and_more_qubits():
    serial, layered = (
        layout.layout_for(counts_of(11, rotations=10**6, rotation_layers=n), PRESETS["optimistic"])
        for n in (10**6, 10**5)
    )
    assert serial.physical_qubits == 47_173 < layered.physical_qubits
    assert layered.seconds < serial.seconds / 5


def test_coarse_rotations_that_the_precision_paid_for_are_no_failure():
    fine = counts_of(200, rotations=20_000, rotation_layers=5000)
    coarse = replace(fine, synthesis_error=1e-3, t_per_rotation=10)
    found = layout.layout_for(coarse, PRESETS["optimistic"])
    assert found.seconds == pytest.approx((1 + 20_000 + 10 * 5000) * found.distance * 400e-9)


def test_without_the_estimator_every_field_is_filled(monkeypatch):
    exact = cqpe_hw.estimate(CHAIN, fault_tolerant=True)
    monkeypatch.setitem(sys.modules, "qdk", None)
    monkeypatch.setattr(layout, "find_spec", lambda name: None)
    layout.layout_for.cache_clear()
    rough = cqpe_hw.estimate(CHAIN, fault_tolerant=True)
    layout.layout_for.cache_clear()
    assert rough.machine.estimator == "formula" and "extra `ft`" in rough.notes[-1]
    for name in ("machine", "qubitization", "fault_tolerant"):
        ours, theirs = getattr(rough, name), getattr(exact, name)
        assert None not in asdict(ours).values()
        assert 0.4 < ours.physical_qubits / theirs.physical_qubits < 2.5


def test_a_poor_machine_is_sized_quickly_or_refused():
    poor = cqpe_hw.estimate(CHAIN | {"machine": {"error_rate": 3e-3}}).machine
    assert poor.code_distance > 21
    with pytest.raises(cqpe_hw.InputError, match=r"machine.error_rate = 0.009: no surface code"):
        cqpe_hw.estimate(CHAIN | {"machine": {"error_rate": 9e-3}})
    with pytest.raises(cqpe_hw.InputError, match=r"machine.preset: should be 'optimistic'"):
        cqpe_hw.estimate(CHAIN | {"machine": {"preset": "photonic"}})


def test_the_machine_is_no_part_of_a_run_and_is_not_passed_over_in_silence():
    given = {"machine.preset": "trapped_ion"}
    plain, named = (cqpe_hw.load_campaign(cases.H2, overrides=one) for one in ({}, given))
    assert identity(plain) == identity(named)
    found = cqpe_hw.estimate(CHAIN, overrides=given | {"provider.name": "aer"})
    assert any("[machine]" in text for text in found.warnings)


def test_the_walks_of_qubitization_are_those_of_pennylane():
    from pennylane import estimator

    for orbitals, ranks in ((108, [36] * 300 + [54] * 60), (40, [20] * 99), (28, [14] * 64)):
        sizes = (orbitals, 1.0, 2.0, len(ranks), sum(ranks) / len(ranks), max(ranks))  # one step
        toffolis, qubits = factorised_walk(orbitals, ranks, angle_bits=16)
        assert toffolis == estimator.DoubleFactorization.gate_cost(*sizes, alpha=10, beta=16)
        assert qubits + 1 == estimator.DoubleFactorization.qubit_cost(*sizes, alpha=10, beta=16)
    labels = {f"{n:09b}".replace("0", "X").replace("1", "Z"): 1.0 for n in range(400)}
    found = qubitization(PauliSum.from_labels(labels), precision=3.2, weight=1.0, levels=1)
    select = estimator.SelectPauli(estimator.PauliHamiltonian(9, {"X": 400}))
    walk = estimator.Qubitization(estimator.AliasSampling(400, precision=1 / 400), select)
    theirs = estimator.estimate(walk).gate_counts["Toffoli"] * 629
    # Theirs reads the table again to erase it, where a measurement will do.
    assert 0.55 * theirs < found.toffolis < theirs
