"""A simulator's circuits are not stored, but made again, and known by a digest."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from cqpe_hw.circuits.compiler import Compiler, compiler_for
from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.circuits.listing import listing
from cqpe_hw.circuits.qasm import QasmWriter
from cqpe_hw.devices.chip import Chip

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


def rebuilt(
    experiment: Experiment, chip: Chip, settings: Sequence[Setting], known: str
) -> Iterator[str] | None:
    """The OpenQASM of each circuit, on the chip's labels. None unless their digest is `known`."""
    compiler, width = compiler_for(experiment, chip), max(chip.qubits) + 1
    if digest(compiler, settings) != known:
        return None
    return (listing(compiler.circuit(one, width=width, barriers=True)) for one in settings)


def chipless(experiment: Experiment, setting: Setting) -> str:
    """The OpenQASM of a circuit for a simulator that couples all qubits."""
    compiler = compiler_for(experiment.of(setting), None)
    if setting.instance is None:
        return QasmWriter(compiler).text(setting)
    return listing(compiler.circuit(setting, barriers=True))
