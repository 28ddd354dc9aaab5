"""Any one-qubit unitary in the gates that a qubit has, exactly.

Each way of spelling is tried on sample unitaries, and the first that reproduces them is kept. So
a gate's name and the unit of its angles need not be known.
"""

from __future__ import annotations

from cmath import phase
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import permutations, product
from math import atan2, pi, tau

import numpy as np

from cqpe_hw.providers.qiskit.natives import TOLERANCE, UNITS, Matrix, Native, is_same

Word = list[tuple[Native, tuple[float, ...]]]
Speller = Callable[[Matrix], Word]
# Below this an angle is rounding, and gets no gate.
ROUNDING = 1e-13


def about(phi: float, theta: float, lam: float) -> Matrix:
    """RZ(phi) RY(theta) RZ(lam)."""
    a = np.exp(-0.5j * (phi + lam)) * np.cos(theta / 2)
    b = np.exp(0.5j * (phi - lam)) * np.sin(theta / 2)
    return np.array([[a, -b.conjugate()], [b, a.conjugate()]])


SAMPLES = [
    about(*angles)
    for angles in [(0.7, 1.1, -2.3), (-2.9, 2.6, 0.4), (0.3, pi / 2, 1), (1, pi, 0.2), (2, 0, 0.5)]
]


def speller_for(natives: Sequence[Native]) -> Speller | None:
    """A function from a unitary to gates in time order, if these gates can make every one."""
    for speller in _candidates(natives):
        if all(is_same(_product(speller(sample)), sample) for sample in SAMPLES):
            return speller
    return None


def _candidates(natives: Sequence[Native]) -> Iterator[Speller]:
    fixed, single, double, triple = ([n for n in natives if len(n.free) == k] for k in range(4))
    axes = [axis for native in single if (axis := Axis.of(native))]
    # A turn about Z is free on most devices, so it takes the outer angles where it can.
    axes.sort(key=lambda axis: not axis.is_z)
    for axis in axes:
        if axis.is_z:
            for native, unit in product(double, UNITS):
                yield partial(_pulse_and_rotation, native, unit, axis)
        halves = [n for n in fixed if abs(axis.euler(n.matrix())[1] - pi / 2) < TOLERANCE]
        flips = [n for n in fixed if abs(axis.euler(n.matrix())[1] - pi) < TOLERANCE]
        for half in halves[:1]:
            yield FixedPulses(axis, half, flips[0] if flips else None)
    for outer, inner in permutations(axes, 2):
        offset = outer.euler(inner.native.matrix([1 / inner.rate]))[0]
        yield partial(_two_axes, outer, inner, offset)
    for unit in UNITS:
        yield from (partial(_one_gate, native, unit) for native in triple)
        yield from (partial(_two_pulses, native, unit) for native in double)
        phased = [n for n in single if all(n is not axis.native for axis in axes)]
        for half, flip in product(phased, [*phased, None]):
            yield partial(_phased_pulses, half, flip, unit)


class Axis:
    """A gate that turns about one axis by `rate` times its argument. `frame` takes Z to it."""

    def __init__(self, native: Native, rate: float, frame: Matrix) -> None:
        self.native, self.rate, self._frame = native, rate, frame
        self.is_z = abs(frame[0, 0] * frame[0, 1]) < TOLERANCE

    @classmethod
    def of(cls, native: Native) -> Axis | None:
        if not is_same(native.matrix([0.0]), np.eye(2, dtype=complex)):
            return None
        matrix = native.matrix([0.2])
        matrix = matrix / np.sqrt(np.linalg.det(matrix))
        matrix = matrix * np.sign(matrix.trace().real)
        sines, vectors = np.linalg.eigh(0.5j * (matrix - matrix.conj().T))
        rate = 2 * np.arcsin(min(sines[1], 1.0)) / 0.2
        rate = next((unit for unit in UNITS if abs(unit - rate) < TOLERANCE), rate)
        return cls(native, float(rate), vectors[:, ::-1]) if rate > TOLERANCE else None

    def euler(self, matrix: Matrix) -> tuple[float, float, float]:
        return _euler(self._frame.conj().T @ matrix @ self._frame)

    def about(self, angle: float) -> Word:
        angle = (angle + pi) % tau - pi
        return [(self.native, (angle / self.rate,))] if abs(angle) > ROUNDING else []


class FixedPulses:
    """Free turns about one axis, between fixed quarter and half turns across it."""

    def __init__(self, axis: Axis, half: Native, flip: Native | None) -> None:
        self._axis, self._half, self._flip = axis, half, flip
        self._after, _, self._before = axis.euler(half.matrix())
        self._flip_angles = axis.euler(flip.matrix()) if flip else (0.0, 0.0, 0.0)

    def __call__(self, matrix: Matrix) -> Word:
        about, after, before = self._axis.about, self._after, self._before
        phi, theta, lam = self._axis.euler(matrix)
        pulse: Word = [(self._half, ())]
        if theta < ROUNDING:
            return about(phi + lam)
        if abs(theta - pi / 2) < ROUNDING:
            return about(lam - before) + pulse + about(phi - after)
        if self._flip and theta > pi - ROUNDING:
            own = self._flip_angles[0] - self._flip_angles[2]
            return [(self._flip, ()), *about(phi - lam - own)]
        middle = about(theta + pi - after - before)
        return about(lam + pi / 2 - before) + pulse + middle + pulse + about(phi + pi / 2 - after)


def _euler(matrix: Matrix) -> tuple[float, float, float]:
    """The angles of `about`, with theta from 0 to pi."""
    (a, c), (b, d) = matrix.tolist()
    root = (a * d - b * c) ** 0.5
    a, b = a / root, b / root
    return phase(b) - phase(a), 2 * atan2(abs(b), abs(a)), -phase(b) - phase(a)


def _one_gate(native: Native, unit: float, matrix: Matrix) -> Word:
    phi, theta, lam = _euler(matrix)
    if theta < ROUNDING and abs((phi + lam + pi) % tau - pi) < ROUNDING:
        return []
    return [(native, (theta / unit, phi % tau / unit, lam % tau / unit))]


def _two_axes(outer: Axis, inner: Axis, offset: float, matrix: Matrix) -> Word:
    phi, theta, lam = outer.euler(matrix)
    if theta < ROUNDING:
        return outer.about(phi + lam)
    tilt: Word = [(inner.native, (theta / inner.rate,))]
    return outer.about(lam + offset) + tilt + outer.about(phi - offset)


def _pulse(native: Native, unit: float, theta: float, azimuth: float) -> Word:
    return [(native, (theta / unit, azimuth % tau / unit))] if theta > ROUNDING else []


def _pulse_and_rotation(native: Native, unit: float, axis: Axis, matrix: Matrix) -> Word:
    phi, theta, lam = _euler(matrix)
    return _pulse(native, unit, theta, pi / 2 - lam) + axis.about(phi + lam)


def _two_pulses(native: Native, unit: float, matrix: Matrix) -> Word:
    phi, theta, lam = _euler(matrix)
    if abs((phi + lam + pi) % tau - pi) < ROUNDING:
        return _pulse(native, unit, theta, pi / 2 - lam)
    first = _pulse(native, unit, pi - theta, -pi / 2 - lam)
    return first + _pulse(native, unit, pi, (phi - lam + pi) / 2)


def _phased_pulses(half: Native, flip: Native | None, unit: float, matrix: Matrix) -> Word:
    """Quarter and half turns whose argument is the azimuth of their axis, as on ion traps."""

    def pulse(native: Native, azimuth: float) -> Word:
        return [(native, (azimuth % tau / unit,))]

    def flipped(azimuth: float) -> Word:
        return pulse(flip, azimuth) if flip else 2 * pulse(half, azimuth)

    phi, theta, lam = _euler(matrix)
    if theta < ROUNDING and abs((phi + lam + pi) % tau - pi) < ROUNDING:
        return []
    if theta > pi - ROUNDING:
        return flipped((phi - lam + pi) / 2)
    return pulse(half, -lam) + flipped((phi - lam - theta) / 2) + pulse(half, phi)


def _product(word: Word) -> Matrix:
    matrix = np.eye(2, dtype=complex)
    for native, values in word:
        matrix = native.matrix(values) @ matrix
    return matrix
