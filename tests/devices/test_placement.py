import re
from functools import cache
from itertools import pairwise, permutations

import numpy as np
import pytest

from benchmarks import placement
from cqpe_hw.devices import patches
from cqpe_hw.devices.chip import BROKEN, Chip, Operation, Qubit
from cqpe_hw.devices.placement import place, why_not_placed
from cqpe_hw.problems.lattices import Lattice

chip_of = cache(placement.chip_of)


def bonds(shape, size):
    return Lattice(1, size, shape == "ring", shape, is_heavy_hex=shape == "heavy_hex").bonds()


def made_of(errors):
    couplers = {pair: Operation(e) for edge, e in errors.items() for pair in (edge, edge[::-1])}
    return Chip(("cz",), dict.fromkeys(range(max(map(max, errors)) + 1), Qubit()), couplers)


def assert_fits(chip, edges, labels):
    assert len(set(labels)) == len(labels) == max(map(max, edges)) + 1
    assert all(chip.couplers[labels[i], labels[j]].error < BROKEN for i, j in edges)


@pytest.mark.parametrize(
    ("device", "shape", "size"),
    [
        ("ibm_boston", "chain", 120),
        ("ibm_boston", "heavy_hex", 100),
        ("ibm_fez", "ring", 100),
        ("ibm_torino", "heavy_hex", 21),
        ("ibm_miami", "chain", 118),
        ("cepheus", "ring", 100),
        ("cepheus", "heavy_hex", 40),
    ],
)
def test_large_graphs_fit_however_their_sites_are_numbered(device, shape, size):
    wires = np.random.default_rng(0).permutation(size).tolist()
    edges = [(wires[i], wires[j]) for i, j in bonds(shape, size)]
    assert_fits(chip_of(device), edges, place(chip_of(device), edges))


def test_a_weighted_patch_is_the_cheapest_of_all():
    generator = np.random.default_rng(1)
    errors = {bond: generator.uniform(1e-3, 1e-2) for bond in Lattice(2, 4, False, "").bonds()}
    chip, weights = made_of(errors), generator.uniform(0.1, 1, 6)
    edges = [(0, 1), (1, 2), (2, 3), (0, 3), (3, 4), (4, 5)]

    def cost(labels):
        gates = (chip.couplers.get((labels[i], labels[j]), Operation(np.inf)) for i, j in edges)
        return sum(g.error * weights[list(e)].sum() for g, e in zip(gates, edges, strict=True))

    assert place(chip, edges, weights=weights) == min(permutations(range(8), 6), key=cost)


@pytest.mark.parametrize("heavy", [12, 30])
def test_a_long_chain_keeps_a_bad_coupler_out_of_its_heavy_part(heavy):
    # A path of 47 on this ring of 48 takes two of these, and without weights the mild ones.
    bad = {(0, 1): 0.05, (heavy + 1, heavy + 2): 0.04, (46 - heavy, 47 - heavy): 0.04}
    chip = made_of(dict.fromkeys(bonds("ring", 48), 1e-3) | bad)
    weights = np.abs(np.arange(47) - heavy) <= 6

    def worst(labels):
        return max(chip.couplers[pair].error for pair in pairwise(np.array(labels)[weights]))

    assert worst(place(chip, bonds("chain", 47))) == 0.04
    assert worst(place(chip, bonds("chain", 47), weights=weights)) == 1e-3


def test_separate_parts_and_lone_sites_each_get_their_own_qubits():
    edges = [(i, j) for i, j in bonds("chain", 70) if i not in (39, 40)]
    assert_fits(chip_of("ibm_fez"), edges, place(chip_of("ibm_fez"), edges))


def test_vf2_finds_what_the_beam_has_lost(monkeypatch):
    errors = dict.fromkeys(pairwise(range(20)), 1e-2) | dict.fromkeys(pairwise(range(20, 30)), 1e-3)
    monkeypatch.setattr(patches, "EFFORT", 10)
    monkeypatch.setattr(patches, "ATTEMPTS", 1)
    assert max(place(made_of(errors), bonds("chain", 15))) < 20


@pytest.mark.parametrize(
    ("device", "edges", "reason"),
    [
        ("ibm_boston", bonds("chain", 155), "155 qubits, and the device has 154 that work"),
        ("ibm_boston", Lattice(3, 3, False, "").bonds(), "site 4 has 4 neighbours.* than 3"),
        ("ibm_boston", Lattice(2, 9, False, "").bonds(), "loop of 4 sites.* shortest has 12"),
        ("ibm_boston", bonds("ring", 49), "odd number"),
        ("ibm_boston", bonds("ring", 50), "a ring of 48, which fits"),
        ("ibm_boston", bonds("heavy_hex", 140), "2 of its qubits and 1 of its couplers"),
    ],
)
def test_the_reason_that_a_graph_does_not_fit(device, edges, reason):
    assert place(chip_of(device), edges) is None
    assert re.search(reason, why_not_placed(chip_of(device), edges))


def test_the_longest_path_that_is_named_fits_and_no_longer_one():
    chip = chip_of("ibm_torino")
    longest = int(re.search(r"at most (\d+)", why_not_placed(chip, bonds("chain", 120)))[1])
    assert place(chip, bonds("chain", longest)) and not place(chip, bonds("chain", longest + 1))


@pytest.mark.parametrize("weights", [[1, 1], [1, -1, 1], [1, np.nan, 1]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(ValueError, match="each of 3 wires"):
        place(chip_of("garnet"), bonds("chain", 3), weights=weights)
