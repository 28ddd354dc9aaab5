"""The signal after every number of steps, from one pass."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from cqpe_hw.evolution.formula import Control
from cqpe_hw.evolution.sector import Propagator, Sector, Vector
from cqpe_hw.progress import Progress, silent

# Amplitudes that each thread may hold at once, and the most steps between two meetings.
HISTORY = 2**21
MAX_CHUNK = 512


class Signal:
    """z after n steps: the overlap of one state evolved forward and one evolved backward.

    Under directional control the two are the ancilla's branches. Otherwise each takes half of the
    steps, since <psi|U^2n|psi> = <U^-n psi|U^n psi>. If the Hamiltonian and the state are real, one
    is the complex conjugate of the other. If not, they run on a thread each.
    """

    def __init__(self, sector: Sector, state: Vector, step: float, control: Control) -> None:
        self._directional = control == "directional"
        length = step / 2 if self._directional else step
        self._propagators = [Propagator(sector, length)]
        is_real = not (state.imag.any() or sector.terms.imaginary.any())
        if self._directional and not is_real:
            self._propagators.append(Propagator(sector, -length))
        # Only a symmetric formula is undone by the step of opposite length.
        elif not self._directional and (not is_real or sector.formula.order == 1):
            self._propagators.append(Propagator(sector, length, inverse=True))
        self._vectors = [state] * len(self._propagators)
        # A fixed chunk makes every value the same to the last bit, in any order of asking.
        self._chunk = max(1, min(MAX_CHUNK, HISTORY // len(state)))
        self._chunks: list[Vector] = []

    def after(self, repeats: int, progress: Progress = silent) -> complex:
        chunk, position = divmod(repeats, self._chunk * (1 if self._directional else 2))
        known = len(self._chunks)
        with ThreadPoolExecutor(1) as helper:
            while len(self._chunks) <= chunk:
                self._advance(helper)
                if len(self._chunks) <= chunk:
                    progress("Simulating", len(self._chunks) - known, chunk + 1 - known)
        return complex(self._chunks[chunk][position])

    def _advance(self, helper: ThreadPoolExecutor) -> None:
        (first, start), *others = zip(self._propagators, self._vectors, strict=True)
        pending = [helper.submit(one.trajectory, vector, self._chunk) for one, vector in others]
        histories = [first.trajectory(start, self._chunk), *(one.result() for one in pending)]
        self._vectors = [history[-1].copy() for history in histories]
        forward = histories[0]
        bras = histories[1][:-1].conj() if others else forward[:-1]
        values = np.einsum("ij,ij->i", bras, forward[:-1])
        if not self._directional:
            values = np.stack([values, np.einsum("ij,ij->i", bras, forward[1:])], axis=1).ravel()
        self._chunks.append(values)
