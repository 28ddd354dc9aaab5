"""Pauli twirling and echo, which turn a device's coherent errors into a plain decay.

Each wire is put in a random Pauli frame for each layer of two-qubit gates, and taken out of it
afterwards. The Paulis merge into the single-qubit gates that are there already. A wire that idles
keeps its frame for a few layers and is flipped half way, which echoes a detuning away.

Instances come in groups of four that share their random numbers, and whose frames differ by
I, X, Y and Z. Each is a fair twirl on its own, while in their mean every one-qubit error and the
ZZ, ZX and XX errors of the gates cancel to first order. That leaves far less scatter.

A Pauli is its x bit plus twice its z bit.
"""

from __future__ import annotations

import numpy as np
from qiskit.circuit.library import get_standard_gate_name_mapping

from cqpe_hw.bounds import TWIRL_GROUP
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.circuits.layers import ENTANGLERS, IDLE, Layers
from cqpe_hw.devices.gates import BARRIER, NAMES, RZ, SX, Gates, X
from cqpe_hw.evolution.kernels import compiled
from cqpe_hw.operators import PAULIS

# The most layers for which an idle wire keeps one frame and its echo.
ECHO_LAYERS = 12
# Below this an angle is rounding, and gets no gate.
ROUNDING = 1e-11
# The signs of a kick share their twirls, whose errors then mostly cancel in the difference.
_STREAMS = {"real": 0, "imag": 1, "zero": 2, "one": 3, "plus": 4, "minus": 4}


def _images() -> np.ndarray:
    """For each gate and each pair of Paulis before it, the pair that undoes them after it."""
    table = np.zeros((len(NAMES), 4, 4, 2), dtype=np.int64)
    pairs = list(np.ndindex(4, 4))
    strings = np.array([np.kron(PAULIS[second], PAULIS[first]) for first, second in pairs])
    for name in ENTANGLERS:
        gate = get_standard_gate_name_mapping()[name].to_matrix()
        overlaps = np.einsum("aij,bji->ab", gate @ strings @ gate.conj().T, strings)
        table[NAMES.index(name)] = np.array(pairs)[np.abs(overlaps).argmax(axis=1)].reshape(4, 4, 2)
    return table


IMAGES = _images()


def twirled(layers: Layers, setting: Setting, *, seed: int, read: tuple[int, ...]) -> Gates:
    """The setting's instance. It equals the layers up to a phase, and repeats from the seed."""
    group, member = divmod(setting.instance or 0, TWIRL_GROUP)
    step = int(np.float64(setting.step).view(np.uint64))
    # Raw bits, whose stream NumPy promises never to change.
    key = [seed, _STREAMS[setting.part], step, setting.repeats, group]
    source = np.random.PCG64(key if setting.scale == 1 else [*key, round(1000 * setting.scale)])
    if setting.scale != 1:
        # The share of layers that get two more copies is spread evenly, from a start that the
        # members of a group share out among them.
        start = (source.random_raw() / 2.0**64 + member / TWIRL_GROUP) % 1
        pairs = np.floor(start + np.arange(len(layers.kinds) + 1) * (setting.scale - 1) / 2)
        layers = layers.repeated(1 + 2 * np.diff(pairs).astype(np.int64))
    shape = layers.singles.shape[:2]
    dice = (source.random_raw(shape) >> np.uint64(61)).astype(np.int64)
    before, after = _frames(layers.kinds, layers.targets, dice & 3, member)
    table, angles = _emit(layers.singles, layers.kinds, layers.targets, before, after, dice >> 2)
    return Gates(shape[1], table[:, 0].copy(), table[:, 1:].copy(), angles, read)


@compiled
def _frames(kinds: np.ndarray, targets: np.ndarray, dice: np.ndarray, member: int) -> tuple:
    """For each gap and wire: the frame that it enters, and the one that it leaves."""
    depth, width = kinds.shape
    entered, left = np.zeros_like(dice), np.zeros_like(dice)
    partner = (0, 2, 3, 1)[member]
    for wire in range(width):
        layer = 0
        while layer < depth:
            span = 1
            if kinds[layer, wire] == IDLE:
                while span < min(ECHO_LAYERS, depth - layer) and kinds[layer + span, wire] == IDLE:
                    span += 1
                for offset in range(span):
                    frame = dice[layer, wire] ^ member ^ (2 * offset >= span)
                    entered[layer + offset, wire] = left[layer + offset + 1, wire] = frame
            elif targets[layer, wire] != IDLE:
                other = targets[layer, wire]
                first, second = dice[layer, wire] ^ member, dice[layer, other] ^ partner
                entered[layer, wire], entered[layer, other] = first, second
                image = IMAGES[kinds[layer, wire], first, second]
                left[layer + 1, wire], left[layer + 1, other] = image[0], image[1]
            layer += span
    return entered, left


@compiled
def _emit(
    singles: np.ndarray,
    kinds: np.ndarray,
    targets: np.ndarray,
    entered: np.ndarray,
    left: np.ndarray,
    coins: np.ndarray,
) -> tuple:
    gaps, width = entered.shape
    table = np.empty((gaps * (6 * width + 1), 3), dtype=np.int64)
    angles, count = np.zeros(len(table)), 0
    for gap in range(gaps):
        for wire in range(width):
            a, b = _framed(singles[gap, wire], left[gap, wire], entered[gap, wire])
            count = _pulses(table, angles, count, wire, a, b, coins[gap, wire])
        if gap < gaps - 1:
            for wire in range(width):
                if targets[gap, wire] != IDLE:
                    count = _put(table, count, kinds[gap, wire], wire, targets[gap, wire])
            count = _put(table, count, BARRIER, 0, 0)
    return table[:count], angles[:count].copy()


@compiled
def _framed(matrix: np.ndarray, first: int, last: int) -> tuple:
    """The first column of the Pauli `last` x matrix x the Pauli `first`, with determinant 1."""
    root = np.sqrt(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0])
    a, b = matrix[0, 0] / root, matrix[1, 0] / root
    if first & 1:
        a, b = -1j * np.conj(b), 1j * np.conj(a)
    if first & 2:
        a, b = 1j * a, 1j * b
    if last & 1:
        a, b = 1j * b, 1j * a
    if last & 2:
        a, b = 1j * a, -1j * b
    return a, b


@compiled
def _pulses(
    table: np.ndarray, angles: np.ndarray, count: int, wire: int, a: complex, b: complex, coin: int
) -> int:
    """RZ(phi) RY(theta) RZ(lam) in the fewest pulses.

    The coin picks one of two equal forms, in which a pulse's own error has opposite signs.
    """
    theta = 2 * np.arctan2(abs(b), abs(a))
    phi, lam = np.angle(b) - np.angle(a), -np.angle(b) - np.angle(a)
    if theta < ROUNDING:
        return _rz(table, angles, count, wire, -2 * np.angle(a))
    if theta > np.pi - ROUNDING:
        count = _rz(table, angles, count, wire, -2 * np.angle(b) + np.pi * (1 - coin))
        return _rz(table, angles, _put(table, count, X, wire, wire), wire, np.pi * coin)
    if abs(theta - np.pi / 2) < ROUNDING:
        count = _put(table, _rz(table, angles, count, wire, lam - np.pi / 2), SX, wire, wire)
        return _rz(table, angles, count, wire, phi + np.pi / 2)
    if coin:
        theta, phi, lam = -theta, phi + np.pi, lam + np.pi
    count = _put(table, _rz(table, angles, count, wire, lam), SX, wire, wire)
    count = _put(table, _rz(table, angles, count, wire, theta + np.pi), SX, wire, wire)
    return _rz(table, angles, count, wire, phi + np.pi)


@compiled
def _rz(table: np.ndarray, angles: np.ndarray, count: int, wire: int, angle: float) -> int:
    angle = (angle + np.pi) % (2 * np.pi) - np.pi
    if abs(angle) < ROUNDING:
        return count
    angles[count] = angle
    return _put(table, count, RZ, wire, wire)


@compiled
def _put(table: np.ndarray, count: int, kind: int, one: int, other: int) -> int:
    table[count, 0], table[count, 1], table[count, 2] = kind, one, other
    return count + 1
