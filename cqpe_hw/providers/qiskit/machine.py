"""A backend's target as a chip in the compiler's usual gates, with the way back to its own."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import permutations
from statistics import median
from typing import Any

from cqpe_hw.devices.chip import BROKEN, Chip, Operation, Qubit
from cqpe_hw.devices.overrides import ChipOverrides
from cqpe_hw.errors import InputError
from cqpe_hw.providers.qiskit.natives import Native, natives_of
from cqpe_hw.providers.qiskit.pairs import Template, template_for
from cqpe_hw.providers.qiskit.simulators import AerNoise, is_aer, is_simulator
from cqpe_hw.providers.qiskit.singles import SAMPLES, Speller, speller_for

Pair = tuple[int, int]
TYPICAL = {"two-qubit": 3e-3, "one-qubit": 3e-4, "readout": 1.5e-2}
# The planner divides by errors, so what a noise model leaves perfect gets this much.
LEAST_ERROR = 1e-7
# Qubits that are all alike and all coupled are offered to the compiler up to this many.
MAX_ALIKE = 64


class BackendSpec:
    """What a backend can do.

    Attributes:
        target: The backend's.
        noisy: False only for a known simulator without noise.
        chip: What the compiler is given.
        notes: What was assumed, for the user.
        spellers: How each working qubit makes a one-qubit gate.
        plain: For each, those of RZ, SX and X that it runs as they are.
        templates: How each coupler makes the chip's entangler, and whether its qubits swap.
        rzz: The target's continuous RZZ, if the chip has one.
    """

    def __init__(self, backend: Any, overrides: ChipOverrides | None = None) -> None:
        self._stated = overrides.errors if overrides else {}
        self.name, self.target = backend.name, backend.target
        self.notes: list[str] = []
        self._noise = AerNoise.of(backend)
        self._edges = backend.configuration().coupling_map if is_aer(backend) else None
        natives = natives_of(self.target)
        if self._noise:
            natives = [native for native in natives if native.name in self._noise.basis]
        self.noisy = self._is_noisy(backend, natives)
        self.spellers: dict[int, Speller] = {}
        self.plain: dict[int, dict[str, Native]] = {}
        self.templates: dict[Pair, tuple[Template, bool]] = {}
        self.rzz: Native | None = None
        qubits = self._read_qubits([native for native in natives if native.width == 1])
        basis, couplers = self._read_couplers([n for n in natives if n.width == 2], qubits)
        self.chip = self._completed(basis, qubits, couplers)

    def _is_noisy(self, backend: Any, natives: Sequence[Native]) -> bool:
        if not is_simulator(backend):
            return True
        if is_aer(backend):
            return self._noise is not None
        return any(one and one.error for n in natives for one in (n.places or {}).values())

    def _unusable(self, reason: str) -> InputError:
        names = ", ".join(sorted(self.target.operation_names)[:30]) or "nothing"
        return InputError(
            f"backend: {self.name} cannot be used: {reason}. Its target lists {names}; "
            "a gate of its own needs a matrix or a definition"
        )

    def _operation(self, name: str, qubits: tuple[int, ...]) -> Operation:
        """An error of 0 stands for one that is not known."""
        table = self.target[name]
        found = table.get(qubits) or table.get(None)
        error, seconds = (_positive(getattr(found, key, None)) for key in ("error", "duration"))
        if self._noise and not error:
            noise = self._noise
            error = sum(noise.misreads(*qubits)) / 2 if name == "measure" else 0.0
            error = max(error or noise.error(name, qubits), LEAST_ERROR)
        return Operation(error if self.noisy else 0.0, seconds)

    def _labels(self) -> list[int]:
        if "measure" not in self.target:
            raise self._unusable("it has no measurement")
        read = self.target["measure"]
        if None not in read and len(read) <= MAX_ALIKE:
            return sorted(label for (label,) in read)
        named = {q for pair in self.target.qargs or () if pair and len(pair) == 2 for q in pair}
        named |= {label for pair in self._edges or () for label in pair}
        labels = named | set(range(min(self.target.num_qubits or MAX_ALIKE, MAX_ALIKE)))
        return sorted(label for label in labels if None in read or (label,) in read)

    def _read_qubits(self, singles: Sequence[Native]) -> dict[int, Qubit]:
        qubits, known = {}, {}
        for label in self._labels():
            own = tuple(native for native in singles if native.is_on((label,)))
            if own not in known:
                known[own] = self._spelling(own)
            speller, plain, used = known[own]
            if speller is None:
                continue
            gates = [self._operation(name, (label,)) for name in used]
            gate = Operation(max(g.error for g in gates), max(g.seconds for g in gates))
            readout = self._operation("measure", (label,))
            if max(gate.error, readout.error) < BROKEN:
                self.spellers[label], self.plain[label] = speller, plain
                qubits[label] = Qubit(gate, readout, *self._lifetimes(label))
        if not qubits:
            raise self._unusable("no working qubit has gates that make every one-qubit rotation")
        return qubits

    def _spelling(self, own: Sequence[Native]) -> tuple[Speller | None, dict, set[str]]:
        """Under a noise model, the gates that have noise are taken if they are enough."""
        choices = [own]
        if self._noise:
            with_noise = [native for native in own if native.name in self._noise.gates]
            free = [native for native in own if native.name == "rz" and native not in with_noise]
            choices.insert(0, free + with_noise)
        for natives in choices:
            if speller := speller_for(natives):
                plain = {n.name: n for n in natives if n.is_standard}
                plain = plain if {"rz", "sx"} <= plain.keys() else {}
                return speller, plain, {n.name for one in SAMPLES for n, _ in speller(one)}
        return None, {}, set()

    def _lifetimes(self, label: int) -> tuple[float, float]:
        table = self.target.qubit_properties if self.noisy else None
        found = table[label] if table and label < len(table) else None
        t2, t1 = (_positive(getattr(found, key, None)) or math.inf for key in ("t2", "t1"))
        return t2, t1

    def _pairs(self, native: Native, qubits: dict[int, Qubit]) -> Iterator[Pair]:
        places: Any = native.places if native.places is not None else self._edges
        if places is None and self._noise and (places := self._noise.places(native.name)):
            self.notes.append(f"only the pairs on which {native.name} has noise are used")
        for one, other in permutations(qubits, 2) if places is None else sorted(map(tuple, places)):
            if one in qubits and other in qubits:
                yield one, other

    def _read_couplers(
        self, doubles: Sequence[Native], qubits: dict[int, Qubit]
    ) -> tuple[tuple[str, ...], dict[Pair, Operation]]:
        if self._noise:
            doubles = [native for native in doubles if native.name in self._noise.gates] or doubles
        usual = [n for n in doubles if n.is_standard and n.name in ("cz", "ecr", "cx")]
        entangler = usual[0].name if usual else "cz"
        couplers: dict[Pair, Operation] = {}
        for native in dict.fromkeys([*usual, *doubles]):
            taken = {*couplers, *(pair[::-1] for pair in couplers)}
            pairs = [pair for pair in self._pairs(native, qubits) if pair not in taken]
            forward = template_for(entangler, native, backwards=False) if pairs else None
            if forward is None:
                continue
            # The compiler turns a directed gate round itself, and counts what that takes.
            is_directed = native.name == entangler != "cz"
            backward = None if is_directed else template_for(entangler, native, backwards=True)
            for pair in pairs:
                gate = self._operation(native.name, pair)
                if gate.error * forward.uses < BROKEN:
                    gate = Operation(gate.error * forward.uses, gate.seconds * forward.uses)
                    couplers[pair], self.templates[pair] = gate, (forward, False)
                    if backward and pair[::-1] not in couplers:
                        couplers[pair[::-1]], self.templates[pair[::-1]] = gate, (backward, True)
        if not couplers:
            raise self._unusable("no two working qubits have a gate from which CZ can be made")
        for native in doubles if usual else ():
            has_it = (native.is_on(pair) or native.is_on(pair[::-1]) for pair in couplers)
            if native.name == "rzz" and native.is_standard and all(has_it):
                self.rzz = native
        return (entangler, "rz", "sx", "x", *(["rzz"] if self.rzz else [])), couplers

    def _completed(
        self, basis: tuple[str, ...], qubits: dict[int, Qubit], couplers: dict[Pair, Operation]
    ) -> Chip:
        gates = self._filled("one-qubit", {label: one.gate for label, one in qubits.items()})
        reads = self._filled("readout", {label: one.readout for label, one in qubits.items()})
        qubits = {q: replace(one, gate=gates[q], readout=reads[q]) for q, one in qubits.items()}
        return Chip(basis, qubits, self._filled("two-qubit", couplers))

    def _filled(self, kind: str, table: dict[Any, Operation]) -> dict[Any, Operation]:
        known = [one.error for one in table.values() if one.error]
        if not self.noisy or len(known) == len(table):
            return table
        key = f"{kind.replace('-', '_')}_error"
        error = self._stated.get(key) or (median(known) if known else TYPICAL[kind])
        if key not in self._stated:
            self.notes.append(
                f"{self.name} gives only some {kind} errors, so the plan and its forecast assume "
                f"their median, {error:.2g}, for the rest"
                if known
                else f"{self.name} gives no {kind} errors, so the plan and its forecast assume a "
                f"typical {error:g}; give yours in provider.{key}"
            )
        return {key: replace(one, error=one.error or error) for key, one in table.items()}


def _positive(value: float | None) -> float:
    return float(value) if value is not None and 0 < value < math.inf else 0.0
