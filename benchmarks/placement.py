"""What fits on each chip, how long `place` takes, and what weights gain.

Sites are numbered at random. The weights are a Gaussian whose width is an eighth of the sites.
`gain` is the weighted error of the couplers when placed with them, over that when placed without.
"""

import time

import numpy as np

from cqpe_hw.api.opening import open_provider
from cqpe_hw.campaign import load_campaign
from cqpe_hw.devices.placement import place, why_not_placed
from cqpe_hw.problems.lattices import Lattice

DEVICES = ("ibm_boston", "ibm_fez", "ibm_torino", "twin_heron", "ibm_miami", "emerald", "cepheus")
SIZES = {"chain": (48, 80, 100, 120), "ring": (48, 50, 100), "heavy_hex": (20, 40, 60, 80, 100)}


def chip_of(device):
    campaign = {"hamiltonian": {"model": "ising", "sites": 2}, "provider": {"device": device}}
    return open_provider(load_campaign(campaign), None)[1].limits(offline=True).chip


def row(chip, shape, size):
    wires = np.random.default_rng(size).permutation(size)
    bonds = Lattice(1, size, shape == "ring", shape, is_heavy_hex=shape == "heavy_hex").bonds()
    edges = [(int(wires[i]), int(wires[j])) for i, j in bonds]
    start = time.process_time()
    labels = place(chip, edges)
    words = f"{shape} {size}: {time.process_time() - start:.1f} s"
    if labels is None:
        return f"{words}, {why_not_placed(chip, edges)}"
    assert len(set(labels)) == size and all(
        (labels[i], labels[j]) in chip.couplers for i, j in edges
    )
    if shape == "heavy_hex":
        return words
    weights = np.empty(size)
    weights[wires] = np.exp(-(np.linspace(-4, 4, size) ** 2) / 2)
    start = time.process_time()
    weighed = place(chip, edges, weights=weights)
    seconds = time.process_time() - start
    new, old = (
        sum(weights[[i, j]].sum() * chip.couplers[one[i], one[j]].error for i, j in edges)
        for one in (weighed, labels)
    )
    return f"{words}; with weights {seconds:.1f} s, gain {new / old:.2f}"


if __name__ == "__main__":
    for device in DEVICES:
        chip = chip_of(device)
        for shape, sizes in SIZES.items():
            for size in sizes:
                print(device, row(chip, shape, size), flush=True)
