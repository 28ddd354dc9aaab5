"""An initial state given as a circuit: checked, reduced to standard gates, and simulated."""

from __future__ import annotations

import contextlib
import io
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from cqpe_hw.bounds import MAX_COUNTED_QUBITS
from cqpe_hw.errors import InputError
from cqpe_hw.formats.qasm import defined_gates, expanded_size, in_standard_gates, without_comments
from cqpe_hw.formats.text import read_text
from cqpe_hw.operators import SparseState, gathered
from cqpe_hw.problems.system import InitialState

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

# Up to here a circuit is simulated whole. A wider one is followed while it has few amplitudes.
MAX_CIRCUIT_QUBITS = 20
MAX_SPARSE_AMPLITUDES, MAX_SPARSE_WORK = 4096, 2_000_000
MAX_GATES = 100_000
MAX_QASM_CHARACTERS = 5_000_000
# Gates times amplitudes: about a minute of simulation.
MAX_SIMULATION_WORK = 2**32

# Those of OpenQASM 3's stdgates.inc that every provider can take or translate.
_STANDARD = ("x", "y", "z", "h", "s", "sdg", "t", "tdg", "sx", "rx", "ry", "rz", "p", "cx", "cz")
_NOISE = 1e-14
FROM_A_CIRCUIT, ALONG_THE_FIELD = "state from a circuit", "state along the field"


def read_circuit(path: str, qubits: int = 0) -> QuantumCircuit:
    """Read OpenQASM 2 or 3 for so many qubits. Only the standard gate library can be included."""
    from qiskit import qasm2, qasm3

    text = read_text(path)
    if len(text) > MAX_QASM_CHARACTERS:
        raise InputError(f"{path}: longer than the limit of {MAX_QASM_CHARACTERS:,} characters")
    code = without_comments(text)
    if not code.strip():
        raise InputError(f"{path}: holds no circuit")
    _check_registers(code, path)
    version_2 = re.search(r"OPENQASM\s+2|qelib1\.inc", code)
    try:
        code = code if version_2 else in_standard_gates(code, qubits=qubits)
    except ValueError as error:
        raise InputError(f"{path}, {error}") from None
    _check_size(*expanded_size(code, _standard_cost), qubits, path)
    # Qiskit's extra gates would silently replace the file's own gates of the same name.
    defined = defined_gates(code)
    extras = [gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name not in defined]
    complaints = io.StringIO()
    try:
        with contextlib.redirect_stderr(complaints):
            if version_2:
                return qasm2.loads(code, include_path=(), custom_instructions=extras)
            return qasm3.loads(code)
    except Exception as error:  # the parsers raise many kinds
        cause = _position(error) or complaints.getvalue().strip() or str(error).strip("\"'")
        raise InputError(
            f"{path}: not valid OpenQASM {2 if version_2 else 3}: {cause[:200]}"
        ) from None


def circuit_state(circuit: QuantumCircuit, qubits: int, *, name: str) -> InitialState | str:
    """The state before a circuit's final measurements. `name` says where it came from.

    Where it has too many amplitudes to list, all there is of it is its OpenQASM 3.
    """
    from qiskit import QuantumCircuit, qasm3

    if circuit.num_qubits != qubits:
        raise InputError(
            f"{name}: the circuit has {circuit.num_qubits} qubits, but the Hamiltonian has "
            f"{qubits} before tapering"
        )
    if circuit.parameters:
        raise InputError(f"{name}: the parameter {circuit.parameters[0]} is free; give it a value")
    # No global phase is copied, so that the amplitudes are exactly those of the stored text.
    flat = QuantumCircuit(qubits)
    measured: set[int] = set()
    touched: set[int] = set()
    try:
        for count, (gate, targets) in enumerate(_gates(circuit, range(qubits), touched, name)):
            _check_size(len(flat), count, qubits, name)
            if gate is None:
                continue
            if gate.name == "measure":
                measured.update(targets)
                continue
            if late := measured.intersection(targets):
                raise InputError(
                    f"{name}: qubit {min(late)} is measured and then used again; only final "
                    "measurements can be left out of the state's circuit"
                )
            flat.append(gate, targets, copy=False)
            touched.update(targets)
    except (RecursionError, ArithmeticError) as error:
        raise InputError(f"{name}: a gate's definition cannot be expanded ({error})") from None
    text, state = qasm3.dumps(flat, disable_constants=True), _simulated(flat)
    return text if state is None else InitialState(state, FROM_A_CIRCUIT, preparation=text)


def _simulated(circuit: QuantumCircuit) -> SparseState | None:
    from qiskit.quantum_info import Statevector

    if circuit.num_qubits <= MAX_CIRCUIT_QUBITS:
        vector = Statevector(circuit).data
        indices = np.flatnonzero(np.abs(vector) > _NOISE).astype(np.int64)
        return SparseState(indices, vector[indices] / np.linalg.norm(vector[indices]))
    amplitudes, work = {0: 1 + 0j}, 0
    for gate in circuit.data:
        wires = [circuit.find_bit(qubit).index for qubit in gate.qubits]
        columns = gate.matrix.T.tolist()
        masks = [sum((k >> n & 1) << w for n, w in enumerate(wires)) for k in range(len(columns))]
        after: dict[int, complex] = defaultdict(complex)
        for index, value in amplitudes.items():
            for mask, element in zip(masks, columns[gathered(index, wires)], strict=True):
                after[index & ~masks[-1] | mask] += element * value
        amplitudes = {index: value for index, value in after.items() if abs(value) > _NOISE}
        work += len(amplitudes)
        if len(amplitudes) > MAX_SPARSE_AMPLITUDES or work > MAX_SPARSE_WORK:
            return None
    return SparseState.from_amplitudes(amplitudes)


def uniform_circuit(qubits: int, *, minus: bool) -> str:
    """OpenQASM 3 for every spin along +x or -x."""
    lines = ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{qubits}] q;"]
    lines += [f"{gate} q[{qubit}];" for qubit in range(qubits) for gate in ("xh" if minus else "h")]
    return "\n".join([*lines, ""])


def uniform_state(qubits: int, *, minus: bool) -> InitialState:
    """That state. It has all determinants, so it comes with its own circuit."""
    single = np.array([1, -1 if minus else 1]) / np.sqrt(2)
    amplitudes = np.ones(1, dtype=np.complex128)
    for _ in range(qubits):
        amplitudes = np.kron(single, amplitudes)
    state = SparseState(np.arange(2**qubits, dtype=np.int64), amplitudes)
    return InitialState(state, ALONG_THE_FIELD, preparation=uniform_circuit(qubits, minus=minus))


def _check_size(gates: int, calls: int, qubits: int, name: str) -> None:
    limit = min(MAX_GATES, MAX_SIMULATION_WORK >> qubits * (qubits <= MAX_CIRCUIT_QUBITS))
    if gates > limit or calls > 10 * MAX_GATES:
        raise InputError(f"{name}: above the limit of {limit:,} gates on {qubits} qubits")


def _standard_cost(name: str) -> int:
    """How many of `_STANDARD` a library gate becomes."""
    from qiskit import QuantumCircuit
    from qiskit.circuit import Gate
    from qiskit.circuit.library import get_standard_gate_name_mapping

    gate = get_standard_gate_name_mapping().get(name.lower())
    if not isinstance(gate, Gate):
        return 0
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate.base_class(*[1.0] * len(gate.params)), circuit.qubits)
    return sum(one is not None for one, _ in _gates(circuit, range(gate.num_qubits), set(), name))


def _check_registers(code: str, path: str) -> None:
    """Refuse huge registers before a parser allocates them."""
    total = 0
    for size in re.findall(r"\b(?:[qc]reg\s+\w+|qubit|bit)\s*\[([^\[\]]*)\]", code):
        if not re.fullmatch(r"\s*[0-9]+\s*", size):
            raise InputError(f"{path}: write the register size [{size[:40]}] as a plain number")
        total += int(size.strip()[:10])
    if total > 2 * MAX_COUNTED_QUBITS or re.search(r"\$\d{5}", code):
        raise InputError(f"{path}: registers above the limit of {MAX_COUNTED_QUBITS:,} qubits")


def _position(error: BaseException) -> str:
    """Where the OpenQASM 3 parser stopped, which it keeps in the exception's cause."""
    for reason in getattr(error.__cause__, "args", ()):
        if token := getattr(reason, "offendingToken", None):
            return f"line {token.line}: unexpected {token.text!r}"
    return ""


def _gates(
    circuit: QuantumCircuit, wires: Sequence[int], touched: set[int], name: str
) -> Iterator[tuple[Any, list[int]]]:
    """Standard gates and measurements with their qubits, and None for each other instruction."""
    from qiskit import QuantumCircuit, transpile
    from qiskit.circuit import BoxOp, Instruction

    for instruction in circuit.data:
        operation = instruction.operation
        targets = [wires[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        standard = instruction.is_standard_gate()
        if standard and not np.isfinite([float(angle) for angle in operation.params]).all():
            raise InputError(f"{name}: an angle of {operation.name} is not a finite number")
        if (standard and operation.name in _STANDARD) or operation.name == "measure":
            yield operation, targets
            continue
        yield None, targets
        if operation.name in ("barrier", "delay") or (standard and _is_trivial(operation)):
            continue
        if operation.name == "reset" and touched.isdisjoint(targets):
            continue
        if isinstance(operation, BoxOp):
            definition = operation.body
        elif standard and operation.name == "u":
            definition = QuantumCircuit(1)
            definition.rz(operation.params[2], 0)
            definition.ry(operation.params[0], 0)
            definition.rz(operation.params[1], 0)
        elif operation.name == "initialize" and touched.isdisjoint(targets):
            definition = QuantumCircuit(len(targets))
            definition.append(operation.definition.data[-1])  # its resets have nothing to undo
        elif isinstance(operation, Instruction):
            definition = operation.definition
        else:
            single = QuantumCircuit(len(targets))
            single.append(operation, single.qubits)
            definition = transpile(
                single,
                basis_gates=list(_STANDARD),
                optimization_level=0,
                qubits_initially_zero=False,
            )
        if definition is None or instruction.clbits:
            raise InputError(
                f"{name}: {operation.name} is not a unitary gate with a definition; remove "
                "late resets and classical control from the state's circuit"
            )
        yield from _gates(definition, targets, touched, name)


def _is_trivial(operation: Any) -> bool:
    return operation.name in ("id", "global_phase")
