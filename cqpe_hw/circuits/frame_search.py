"""A greedy search for few CX gates that carry a sequence of Pauli rotations.

No ladder is undone. The circuit keeps a running Clifford frame, and each CX is chosen to shorten
the next string and as many as possible of those that follow. A string of weight one is then a
single-qubit rotation. Rotations change places only where they commute, so the product is exact.

A row is (x mask, z mask, sign bit) in the present frame. The first 2n rows are the frame itself.
"""

import numpy as np

from cqpe_hw.evolution.kernels import bit_count, compiled

H, S, SX, CX, RX, RZ, RY = range(7)
X, Z, Y = 1, 2, 3  # a letter is its x bit plus twice its z bit


def _outcomes() -> np.ndarray:
    """The letters (p, q) after a gate that applies letter b where letter a has eigenvalue -1."""
    table = np.zeros((4, 4, 4, 4, 2), dtype=np.int64)
    for a, b, p, q in np.ndindex(4, 4, 4, 4):
        table[a, b, p, q] = p ^ a * (q not in (0, b)), q ^ b * (p not in (0, a))
    return table


OUTCOMES = _outcomes()


@compiled
def _letter(rows: np.ndarray, row: int, qubit: int) -> int:
    return (rows[row, 0] >> qubit & 1) + 2 * (rows[row, 1] >> qubit & 1)


@compiled
def _conjugate(rows: np.ndarray, count: int, kind: int, i: int, j: int) -> None:
    for row in range(count):
        x, z = rows[row, 0] >> i & 1, rows[row, 1] >> i & 1
        if kind == H:
            rows[row, 2] ^= x & z
            rows[row, 0] ^= (x ^ z) << i
            rows[row, 1] ^= (x ^ z) << i
        elif kind == S:
            rows[row, 2] ^= x & z
            rows[row, 1] ^= x << i
        elif kind == SX:
            rows[row, 2] ^= z & (x ^ 1)
            rows[row, 0] ^= z << i
        else:
            target_x, target_z = rows[row, 0] >> j & 1, rows[row, 1] >> j & 1
            rows[row, 2] ^= x & target_z & (target_x ^ z ^ 1)
            rows[row, 0] ^= x << j
            rows[row, 1] ^= target_z << i


@compiled
def _entangle(gates: list, rows: np.ndarray, count: int, choice: tuple) -> None:
    """Turn letter a to Z and b to X, then apply CX. The turns stay in the frame."""
    i, j, a, b = choice
    for kind, qubit, needed in (
        (H if a == X else SX, i, a != Z),
        (H if b == Z else S, j, b != X),
        (CX, i, True),
    ):
        if needed:
            _conjugate(rows, count, kind, qubit, j)
            gates.append((kind, qubit, j, 0))


@compiled
def _enter(rows: np.ndarray, row: int, x: int, z: int, qubits: int) -> None:
    """Write the string (x, z) in the present frame, as a product of the frame's rows."""
    new_x, new_z, power = 0, 0, bit_count(x & z)
    for source in range(2 * qubits):
        if (x >> source if source < qubits else z >> (source - qubits)) & 1:
            part_x, part_z = rows[source, 0], rows[source, 1]
            power += bit_count(part_x & part_z) + 2 * (rows[source, 2] + bit_count(new_z & part_x))
            new_x, new_z = new_x ^ part_x, new_z ^ part_z
    rows[row, 0], rows[row, 1] = new_x, new_z
    rows[row, 2] = (power - bit_count(new_x & new_z)) >> 1 & 1


@compiled
def _anticommute(rows: np.ndarray, one: int, other: int) -> int:
    return bit_count(rows[one, 0] & rows[other, 1] ^ rows[one, 1] & rows[other, 0]) & 1


@compiled
def _best_gate(
    rows: np.ndarray, worth: np.ndarray, allowed: np.ndarray, qubits: int, noise: float
) -> tuple:
    """Of the allowed gates, the one that takes most worth x weight off the rows.

    Bit 4a + b of `allowed[i, j]` permits a gate. A frame row counts as short when it lies on its
    own qubit alone.
    """
    best, choice = np.inf, (0, 0, 0, 0)
    tally = np.zeros((2, 4, 4))
    for i in range(qubits):
        for j in range(i + 1, qubits):
            if not allowed[i, j]:
                continue
            tally[0] = 0.0
            for row in range(len(worth)):
                tally[0, _letter(rows, row, i), _letter(rows, row, j)] += worth[row]
            tally[1] = tally[0]
            for side, qubit in enumerate((i, j)):
                for row in (qubit, qubit + qubits):
                    tally[side, _letter(rows, row, i), _letter(rows, row, j)] -= 2 * worth[row]
            for gate in range(5, 16):
                if allowed[i, j] >> gate & 1:
                    a, b = gate >> 2, gate & 3
                    change = noise * np.random.random() if noise else 0.0
                    for p in range(4):
                        for q in range(4):
                            change += tally[0, p, q] * ((OUTCOMES[a, b, p, q, 0] > 0) - (p > 0))
                            change += tally[1, p, q] * ((OUTCOMES[a, b, p, q, 1] > 0) - (q > 0))
                    if change < best:
                        best, choice = change, (i, j, a, b)
    return best, choice


@compiled
def _allow_shortening(allowed: np.ndarray, rows: np.ndarray, row: int, qubits: int) -> None:
    for i in range(qubits):
        p = _letter(rows, row, i)
        for j in range(i + 1, qubits if p else 0):
            q = _letter(rows, row, j)
            if q:
                for other in range(1, 4):
                    allowed[i, j] |= (other != q) << (4 * p + other)
                    allowed[i, j] |= (other != p) << (4 * other + q)


@compiled
def search(
    x: np.ndarray, z: np.ndarray, groups: np.ndarray, qubits: int, settings: tuple
) -> tuple[np.ndarray, np.ndarray]:
    """Gates (kind, qubit, target or term, sign) for the rotations, and the frame that is left.

    `settings` are the number of terms in view; the factor by which a term's worth falls with
    each group; the power by which short strings count more; the worth of the frame's rows; and
    the size and seed of the noise that varies the search.
    """
    window, fading, focus, homing, noise, seed = settings
    np.random.seed(seed)
    first = 2 * qubits
    rows = np.zeros((first + window, 5), dtype=np.int64)  # then the term, and its blockers
    for qubit in range(qubits):
        rows[qubit, 0] = rows[qubits + qubit, 1] = 1 << qubit
    gates = [(0, 0, 0, 0) for _ in range(0)]
    allowed = np.zeros((qubits, qubits), dtype=np.int64)
    worth = np.zeros(len(rows))
    count, entered = first, 0
    while entered < len(x) or count > first:
        while entered < len(x) and count < len(rows):
            _enter(rows, count, x[entered], z[entered], qubits)
            rows[count, 3], rows[count, 4] = entered, 0
            for row in range(first, count):
                rows[count, 4] += _anticommute(rows, row, count)
            count, entered = count + 1, entered + 1

        shortest, chosen = qubits + 1, first
        for row in range(first, count):
            weight = bit_count(rows[row, 0] | rows[row, 1])
            worth[row] = fading ** (groups[rows[row, 3]] - groups[rows[first, 3]]) / weight**focus
            near = groups[rows[row, 3]] == groups[rows[first, 3]]
            if rows[row, 4] == 0 and weight < shortest and (near or weight == 1):
                shortest, chosen = weight, row

        if shortest == 1:
            qubit = bit_count((rows[chosen, 0] | rows[chosen, 1]) - 1)
            kind = CX + _letter(rows, chosen, qubit)
            gates.append((kind, qubit, rows[chosen, 3], rows[chosen, 2]))
            for row in range(chosen + 1, count):
                rows[row, 4] -= _anticommute(rows, chosen, row)
            count -= 1
            for row in range(chosen, count):
                for column in range(5):
                    rows[row, column] = rows[row + 1, column]
            continue

        allowed[:] = 0
        for row in range(first, count):
            near = groups[rows[row, 3]] == groups[rows[first, 3]]
            if near and rows[row, 4] == 0 and bit_count(rows[row, 0] | rows[row, 1]) == shortest:
                _allow_shortening(allowed, rows, row, qubits)
        worth[:first] = homing
        _entangle(gates, rows, count, _best_gate(rows, worth[:count], allowed, qubits, noise)[1])

    # Bring the frame as near home as single gates can.
    allowed[:] = 0b1110_1110_1110_0000
    worth[:] = 1.0
    while True:
        change, choice = _best_gate(rows, worth[:first], allowed, qubits, 0.5)
        if change >= 0:
            break
        _entangle(gates, rows, first, choice)

    table = np.empty((len(gates), 4), dtype=np.int64)
    for position, gate in enumerate(gates):
        table[position, 0], table[position, 1], table[position, 2], table[position, 3] = gate
    return table, rows[:first, :3].copy()
