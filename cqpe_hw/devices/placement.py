"""The best line or patch of a chip, by its calibration."""

from __future__ import annotations

import heapq
from functools import lru_cache

from cqpe_hw.devices.chip import BROKEN, Chip
from cqpe_hw.devices.paths import cheapest_path, in_order, neighbours

# Partial placements that are kept, times the couplers of a qubit.
EFFORT = 6000
# On a longer path or ring, the beam strays into dead ends.
MAX_BEAM_PATH = 32
# A readout error is met once, and a gate's in about this many layers.
LAYERS = 50
# A qubit that is misread this often cannot be corrected well.
MAX_MISREAD = 0.2


@lru_cache(maxsize=64)
def place(chip: Chip, edges: tuple[tuple[int, int], ...]) -> tuple[int, ...] | None:
    """A qubit for each wire such that every edge is a coupler, or None if none is found.

    A beam search adds one wire at a time, and keeps the placements of least error in a layer.
    """
    costs, links = _costs(chip)
    near = neighbours(edges)
    if len(near) > len(costs):
        return None
    if len(near) > MAX_BEAM_PATH and max(map(len, near.values())) == 2:
        path = cheapest_path(costs, links, len(near), closed=len(edges) == len(near))
        if path is not None:
            return tuple(label for _, label in sorted(zip(in_order(near), path, strict=True)))
    order = [max(sorted(near), key=lambda wire: len(near[wire]))]
    for wire in order:
        order += [other for other in near[wire] if other not in order]
    beam: list[tuple[float, tuple[int, ...]]] = [(cost, (label,)) for label, cost in costs.items()]
    width = EFFORT // max(map(len, links.values()), default=1) if any(links.values()) else 1
    for count, wire in enumerate(order[1:], start=1):
        placed = [order.index(other) for other in near[wire] if order.index(other) < count]
        grown = (
            (total + costs[label] + sum(links[label][labels[n]] for n in placed), (*labels, label))
            for total, labels in beam
            for label in links[labels[placed[0]]]
            if label not in labels and all(labels[n] in links[label] for n in placed)
        )
        beam = heapq.nsmallest(width, grown)
    if not beam:
        return None
    labels = min(beam)[1]
    return tuple(labels[order.index(wire)] for wire in sorted(order))


def _costs(chip: Chip) -> tuple[dict[int, float], dict[int, dict[int, float]]]:
    """What each qubit and each coupler adds to the errors of a layer. A coupler works in half."""
    seconds = sorted(gate.seconds for gate in chip.couplers.values()) or [0.0]
    idle = seconds[len(seconds) // 2] / 2
    costs = {
        label: 2 * qubit.gate.error + qubit.idle_rate * idle + qubit.readout.error / LAYERS
        for label, qubit in chip.qubits.items()
        if qubit.readout.error < MAX_MISREAD
    }
    links: dict[int, dict[int, float]] = {label: {} for label in costs}
    for (one, other), gate in chip.couplers.items():
        if gate.error < BROKEN and one in costs and other in costs:
            links[one][other] = links[other][one] = 0.6 * gate.error
    return costs, links


def still_works(
    chip: Chip, labels: tuple[int, ...], edges: tuple[tuple[int, int], ...] | None
) -> bool:
    """Whether these qubits work, and have these edges or, with none given, are connected."""
    links = _costs(chip)[1]
    if not all(label in links for label in labels):
        return False
    if edges is not None:
        return all(labels[other] in links[labels[one]] for one, other in edges)
    reached = [labels[0]]
    for label in reached:
        reached += [other for other in links[label] if other in labels and other not in reached]
    return len(reached) == len(labels)
