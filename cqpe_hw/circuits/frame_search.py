"""A greedy search for few CX gates that carry a sequence of Pauli rotations.

No ladder is undone. The circuit keeps a running Clifford frame, and each CX is chosen to shorten
the next string and as many as possible of those that follow. A string of weight one is then a
single-qubit rotation. Rotations change places only where they commute, so the product is exact.

A row is a string in the present frame: its sign bit, its term, how many rows before it anticommute
with it, and then an x word and a z word for each 64 qubits. The first 2n rows are the frame itself.
"""

import numpy as np

from cqpe_hw.evolution.kernels import bit_count, compiled

H, S, SX, CX, RX, RZ, RY = range(7)
X, Z, Y = 1, 2, 3  # a letter is its x bit plus twice its z bit
SIGN, TERM, BLOCKERS, MASKS = range(4)
EVERY_GATE = 0b1110_1110_1110_0000
# Up to here every pair of qubits is tried at the end, which takes the cube of the width a gate.
MAX_DENSE_QUBITS = 63


def _outcomes() -> np.ndarray:
    """The letters (p, q) after a gate that applies letter b where letter a has eigenvalue -1."""
    table = np.zeros((4, 4, 4, 4, 2), dtype=np.int64)
    for a, b, p, q in np.ndindex(4, 4, 4, 4):
        table[a, b, p, q] = p ^ a * (q not in (0, b)), q ^ b * (p not in (0, a))
    return table


OUTCOMES = _outcomes()


@compiled
def _place(qubit: int) -> tuple[int, int]:
    """The column of a qubit's x word, and its bit there."""
    return MASKS + 2 * (qubit >> 6), qubit & 63


@compiled
def _letter(rows: np.ndarray, row: int, qubit: int) -> int:
    column, bit = _place(qubit)
    return (rows[row, column] >> bit & 1) + 2 * (rows[row, column + 1] >> bit & 1)


@compiled
def _weight(rows: np.ndarray, row: int) -> int:
    weight = 0
    for column in range(MASKS, rows.shape[1], 2):
        weight += bit_count(rows[row, column] | rows[row, column + 1])
    return weight


@compiled
def _meetings(rows: np.ndarray, one: int, other: int) -> int:
    """The qubits where one row has its z bit and the other its x bit."""
    count = 0
    for column in range(MASKS, rows.shape[1], 2):
        count += bit_count(rows[one, column + 1] & rows[other, column])
    return count


@compiled
def _conjugate(rows: np.ndarray, count: int, kind: int, qubit: int, target: int) -> None:
    (own, i), (other, j) = _place(qubit), _place(target)
    for row in range(count):
        x, z = rows[row, own] >> i & 1, rows[row, own + 1] >> i & 1
        if kind == H:
            rows[row, SIGN] ^= x & z
            rows[row, own] ^= (x ^ z) << i
            rows[row, own + 1] ^= (x ^ z) << i
        elif kind == S:
            rows[row, SIGN] ^= x & z
            rows[row, own + 1] ^= x << i
        elif kind == SX:
            rows[row, SIGN] ^= z & (x ^ 1)
            rows[row, own] ^= z << i
        else:
            target_x, target_z = rows[row, other] >> j & 1, rows[row, other + 1] >> j & 1
            rows[row, SIGN] ^= x & target_z & (target_x ^ z ^ 1)
            rows[row, other] ^= x << j
            rows[row, own + 1] ^= target_z << i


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
def _enter(rows: np.ndarray, row: int, x: np.ndarray, z: np.ndarray, qubits: int) -> None:
    """Write the string (x, z) in the present frame, as a product of the frame's rows."""
    rows[row], power = 0, 0
    for word in range(len(x)):
        power += bit_count(x[word] & z[word])
    for source in range(2 * qubits):
        qubit = source if source < qubits else source - qubits
        if (x[qubit >> 6] if source < qubits else z[qubit >> 6]) >> (qubit & 63) & 1:
            power += _meetings(rows, source, source)
            power += 2 * (rows[source, SIGN] + _meetings(rows, row, source))
            for column in range(MASKS, rows.shape[1]):
                rows[row, column] ^= rows[source, column]
    rows[row, SIGN] = (power - _meetings(rows, row, row)) >> 1 & 1


@compiled
def _anticommute(rows: np.ndarray, one: int, other: int) -> int:
    return (_meetings(rows, one, other) + _meetings(rows, other, one)) & 1


@compiled
def _best_gate(
    rows: np.ndarray, priority: np.ndarray, allowed: np.ndarray, qubits: int, noise: float
) -> tuple:
    """Of the allowed gates, the one that takes most priority x weight off the rows.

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
            for row in range(len(priority)):
                tally[0, _letter(rows, row, i), _letter(rows, row, j)] += priority[row]
            tally[1] = tally[0]
            for side, qubit in enumerate((i, j)):
                for row in (qubit, qubit + qubits):
                    tally[side, _letter(rows, row, i), _letter(rows, row, j)] -= 2 * priority[row]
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
def _allow_tied(allowed: np.ndarray, rows: np.ndarray, qubits: int) -> None:
    """Only a pair that a frame row lies on, or belongs to, has a gate that brings it home."""
    allowed[:] = 0
    for row in range(2 * qubits):
        tied = [q for q in range(qubits) if q == row % qubits or _letter(rows, row, q)]
        for i in tied:
            for j in tied:
                allowed[i, j] = EVERY_GATE


@compiled
def search(
    x: np.ndarray, z: np.ndarray, groups: np.ndarray, qubits: int, settings: tuple
) -> tuple[np.ndarray, np.ndarray]:
    """Gates (kind, qubit, target or term, sign) for the rotations, and the frame that is left.

    `settings` are the number of terms in view; the factor by which a term's priority falls with
    each group; the power by which short strings count more; the priority of the frame's rows; and
    the size and seed of the noise that varies the search.
    """
    window, fading, focus, homing, noise, seed = settings
    np.random.seed(seed)
    first = 2 * qubits
    rows = np.zeros((first + window, MASKS + 2 * x.shape[1]), dtype=np.int64)
    for qubit in range(qubits):
        column, bit = _place(qubit)
        rows[qubit, column] = rows[qubits + qubit, column + 1] = 1 << bit
    gates = [(0, 0, 0, 0) for _ in range(0)]
    allowed = np.zeros((qubits, qubits), dtype=np.int64)
    priority = np.zeros(len(rows))
    count, entered = first, 0
    while entered < len(x) or count > first:
        while entered < len(x) and count < len(rows):
            _enter(rows, count, x[entered], z[entered], qubits)
            rows[count, TERM] = entered
            for row in range(first, count):
                rows[count, BLOCKERS] += _anticommute(rows, row, count)
            count, entered = count + 1, entered + 1

        shortest, chosen = qubits + 1, first
        for row in range(first, count):
            weight = _weight(rows, row)
            priority[row] = (
                fading ** (groups[rows[row, TERM]] - groups[rows[first, TERM]]) / weight**focus
            )
            near = groups[rows[row, TERM]] == groups[rows[first, TERM]]
            if rows[row, BLOCKERS] == 0 and weight < shortest and (near or weight == 1):
                shortest, chosen = weight, row

        if shortest == 1:
            qubit = 0
            while not _letter(rows, chosen, qubit):
                qubit += 1
            kind = CX + _letter(rows, chosen, qubit)
            gates.append((kind, qubit, rows[chosen, TERM], rows[chosen, SIGN]))
            for row in range(chosen + 1, count):
                rows[row, BLOCKERS] -= _anticommute(rows, chosen, row)
            count -= 1
            for row in range(chosen, count):
                for column in range(rows.shape[1]):
                    rows[row, column] = rows[row + 1, column]
            continue

        allowed[:] = 0
        for row in range(first, count):
            near = groups[rows[row, TERM]] == groups[rows[first, TERM]]
            if near and rows[row, BLOCKERS] == 0 and _weight(rows, row) == shortest:
                _allow_shortening(allowed, rows, row, qubits)
        priority[:first] = homing
        _entangle(gates, rows, count, _best_gate(rows, priority[:count], allowed, qubits, noise)[1])

    # Bring the frame as near home as single gates can.
    allowed[:] = EVERY_GATE
    priority[:] = 1.0
    while True:
        if qubits > MAX_DENSE_QUBITS:
            _allow_tied(allowed, rows, qubits)
        change, choice = _best_gate(rows, priority[:first], allowed, qubits, 0.5)
        if change >= 0:
            break
        _entangle(gates, rows, first, choice)

    table = np.empty((len(gates), 4), dtype=np.int64)
    for position, gate in enumerate(gates):
        table[position, 0], table[position, 1], table[position, 2], table[position, 3] = gate
    return table, rows[:first].copy()
