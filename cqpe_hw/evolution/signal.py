"""The signal after every number of steps, from one pass."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from cqpe_hw.evolution.formula import Control
from cqpe_hw.evolution.sector import Propagator, Sector, Vector

# Amplitudes that each thread may hold at once, and the most steps between two meetings.
HISTORY = 2**21
MAX_CHUNK = 512


class Signal:
    """z after n steps: the overlap of one state evolved forward and one evolved backward.

    The two run on a thread each. Under directional control they are the ancilla's two branches.
    Otherwise each takes half of the steps, since <psi|U^2n|psi> = <U^-n psi|U^n psi>.
    """

    def __init__(self, sector: Sector, state: Vector, step: float, control: Control) -> None:
        self._directional = control == "directional"
        if self._directional:
            self._propagators = (Propagator(sector, step / 2), Propagator(sector, -step / 2))
        else:
            self._propagators = (Propagator(sector, step), Propagator(sector, step, inverse=True))
        self._vectors = (state, state)
        # A fixed chunk makes every value the same to the last bit, in any order of asking.
        self._chunk = max(1, min(MAX_CHUNK, HISTORY // len(state)))
        self._chunks: list[Vector] = []

    def after(self, repeats: int) -> complex:
        chunk, position = divmod(repeats, self._chunk * (1 if self._directional else 2))
        with ThreadPoolExecutor(1) as helper:
            while len(self._chunks) <= chunk:
                self._advance(helper)
        return complex(self._chunks[chunk][position])

    def _advance(self, helper: ThreadPoolExecutor) -> None:
        pending = helper.submit(self._propagators[1].trajectory, self._vectors[1], self._chunk)
        forward = self._propagators[0].trajectory(self._vectors[0], self._chunk)
        backward = pending.result()
        self._vectors = (forward[-1].copy(), backward[-1].copy())
        bras = backward[:-1].conj()
        values = np.einsum("ij,ij->i", bras, forward[:-1])
        if not self._directional:
            values = np.stack([values, np.einsum("ij,ij->i", bras, forward[1:])], axis=1).ravel()
        self._chunks.append(values)
