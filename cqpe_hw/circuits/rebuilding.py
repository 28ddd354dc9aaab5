"""A simulator's circuits are not stored, but made again, and known by a digest."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np

from cqpe_hw.circuits.compiler import Compiler
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.circuits.listing import listing

# Machines differ in the last bits of an angle.
DECIMALS = 7
# Two steps hold every piece of a longer circuit.
PROBE_STEPS = 2


def digest(compiler: Compiler, settings: Iterable[Setting]) -> str:
    """Changes with the qubits, with any compiled piece of these circuits, and with the twirling."""
    most = np.inf if compiler.experiment.fold else PROBE_STEPS
    probes = dict.fromkeys(
        replace(one, repeats=int(min(one.repeats, most)), instance=one.instance and 0)
        for one in settings
    )
    parts = [*map(int, compiler.labels), *(_probed(compiler, probe) for probe in probes)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@lru_cache(maxsize=1024)
def _probed(compiler: Compiler, setting: Setting) -> str:
    if setting.instance is None:
        text = listing(compiler.circuit(setting))
        number = re.compile(r"-?\d+\.\d*(?:e-?\d+)?|-?\d+e-\d+")
        exact, angles = number.sub("", text).encode(), np.array(number.findall(text), dtype=float)
    else:
        gates = compiler.gates(setting)
        exact, angles = np.column_stack([gates.kinds, gates.wires]).tobytes(), gates.angles
    # As phases, since pi and -pi are one angle.
    phases = np.rint(10**DECIMALS * np.array([np.cos(angles), np.sin(angles)])).astype("<i8")
    return hashlib.sha256(exact + phases.tobytes()).hexdigest()
