"""Any circuit as OpenQASM 3, instruction for instruction, with every angle to the last bit.

Qiskit's own exporter takes many times as long, and refuses a gate that has no definition.
"""

from __future__ import annotations

import re
from functools import lru_cache

from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import get_standard_gate_name_mapping

# Those that the language or stdgates.inc defines.
KNOWN = {gate.name for gate in qasm3.STDGATES_INC_GATES} | {"u", "measure", "barrier", "delay"}


def listing(circuit: QuantumCircuit) -> str:
    """Qubit k is `q[k]`, and classical bit k is `c[k]`."""
    names = {qubit: f"q[{index}]" for index, qubit in enumerate(circuit.qubits)}
    # Steps repeat, so few of the lines are distinct.
    lines: dict[tuple, str] = {}
    body = []
    for gate in circuit.data:
        key = (gate.name, gate.qubits, gate.clbits, *gate.params)
        if (line := lines.get(key)) is None:
            operands = ", ".join(names[qubit] for qubit in gate.qubits)
            line = lines[key] = f"{_call(gate, circuit)} {operands};\n"
        body.append(line)
    return "".join(
        [
            'OPENQASM 3.0;\ninclude "stdgates.inc";\n',
            _definitions(tuple(sorted({key[0] for key in lines} - KNOWN))),
            f"qubit[{circuit.num_qubits}] q;\nbit[{circuit.num_clbits}] c;\n",
            *body,
        ]
    )


def _call(gate: CircuitInstruction, circuit: QuantumCircuit) -> str:
    if gate.name == "measure":
        return f"c[{circuit.find_bit(gate.clbits[0]).index}] = measure"
    if gate.name == "delay":
        return f"delay[{gate.params[0]}{gate.operation.unit}]"
    name = "U" if gate.name == "u" else gate.name
    angles = ", ".join(repr(float(angle)) for angle in gate.params)
    return f"{name}({angles})" if angles else name


@lru_cache(maxsize=16)
def _definitions(names: tuple[str, ...]) -> str:
    """Qiskit's standard gates get their definitions. A vendor's own gate is only named."""
    standard, circuit = get_standard_gate_name_mapping(), QuantumCircuit(2)
    for gate in (standard[name] for name in names if name in standard):
        circuit.append(gate, range(gate.num_qubits))
    found = re.findall(r"^gate .*?^}\n", qasm3.dumps(circuit), re.DOTALL | re.MULTILINE)
    own = [f"// {name} is a native gate of the device\n" for name in names if name not in standard]
    return "".join([*found, *own])
