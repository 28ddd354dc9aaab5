"""Rewriting a twirled circuit in a backend's gates, beside Qiskit's plainest transpilation."""

import time

from qiskit import transpile
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp

import cqpe_hw
from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.planning.design import Design
from cqpe_hw.providers.qiskit.machine import BackendSpec
from cqpe_hw.providers.qiskit.translation import Translator

INSTANCES = 100


def main() -> None:
    terms = SparsePauliOp(["ZII", "IZZ", "XYI", "IXZ", "YZX"], [0.4, 0.2, 0.3, -0.3, 0.1])
    experiment = Design("directional").experiment(cqpe_hw.problem_from(terms, {"001": 1.0}))
    for basis in (["rz", "sx", "x", "cz"], ["r", "cz"], ["rz", "r", "rxx"], ["u", "iswap"]):
        backend = GenericBackendV2(4, basis_gates=list(basis), noise_info=False)
        machine = BackendSpec(backend)
        compiler = compiler_for(experiment, machine.chip)
        step = compiler.size(Setting("real", 0.3, 1)).two_qubit_gates
        twirls = [compiler.gates(Setting("real", 0.3, 700 // step, n)) for n in range(INSTANCES)]
        start = time.process_time()
        translator = Translator(machine, compiler.labels)
        for gates in twirls:
            translator.circuit(gates)
        middle = time.process_time()
        transpile(
            [gates.circuit() for gates in twirls], backend, optimization_level=0, num_processes=1
        )
        ours, theirs = middle - start, time.process_time() - middle
        print(f"{'/'.join(basis)}: {1e3 * ours / INSTANCES:.1f} ms, {theirs / ours:.1f}x as fast")


if __name__ == "__main__":
    main()
