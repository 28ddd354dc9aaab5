"""Physical qubits beside a direct call of `qdk.qre`, on random circuits and three machines."""

import os

import numpy as np

from benchmarks.common import arguments, table_header, table_row
from cqpe_hw.campaign.machine import MachineSection
from cqpe_hw.resources import layout
from cqpe_hw.resources.logical import LogicalCounts, LogicalGates

# [machine], and the same as an error rate, the times of a gate and a measurement, and factories.
MACHINES = {
    "optimistic": ({}, (1e-4, 50, 150, ["RoundBasedFactory"])),
    "superconducting": (
        {"preset": "superconducting"},
        (1e-3, 125, 375, ["GSJ24Factory", "Litinski19Factory", "RoundBasedFactory"]),
    ),
    "5e-4 and 70 us": (
        {"error_rate": 5e-4, "cycle_ns": 70_000},
        (5e-4, 10_000, 20_000, ["RoundBasedFactory"]),
    ),
}


def direct(qubits, rotations, layers, toffolis, machine):
    """The qubits and seconds of the design of least qubits x time, with the synthesis left open."""
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    from qdk import qre
    from qdk.qre import instruction_ids, models

    class Circuit(qre.Application[None]):
        def get_trace(self, parameters: None = None) -> qre.Trace:
            trace = qre.Trace(qubits)
            # Ten layers of whole widths, which have the mean width to a tenth of a rotation.
            for width in np.diff(np.arange(11) * rotations // layers):
                block = trace.add_block(repetitions=layers // 10)
                for qubit in range(width):
                    block.add_operation(instruction_ids.RZ, [qubit])
            if toffolis:
                trace.add_block(repetitions=toffolis).add_operation(instruction_ids.CCX, [0, 1, 2])
            trace.add_operation(instruction_ids.MEAS_Z, [0])
            return trace

    error, gate, measurement, kinds = machine
    hardware = models.GateBased(error_rate=error, gate_time=gate, measurement_time=measurement)
    synthesis = qre.PSSPC.q(num_ts_per_rotation=list(range(5, 41))) * qre.LatticeSurgery.q()
    for kind in kinds:
        options = {"use_cache": False} if kind == "RoundBasedFactory" else {}
        codes = models.SurfaceCode.q(distance=list(range(3, 41, 2)))
        codes *= getattr(models, kind).q(**options)
        if len(designs := qre.estimate(Circuit(), hardware, codes, synthesis, max_error=0.01)):
            best = min(designs, key=lambda design: design.qubits * design.runtime)
            return best.qubits, best.runtime * 1e-9
    raise ValueError("no design")


def ratios(seed, section, machine):
    generator = np.random.default_rng(seed)
    qubits, layers = (int(10 ** generator.uniform(*ends)) for ends in ((1, 2.7), (3, 9)))
    rotations = int(layers * generator.uniform(1, 8))
    toffolis = int(rotations * generator.choice([0, 1, 10]))
    gates = LogicalGates(rotations=rotations, rotation_layers=layers, toffolis=toffolis)
    counts = LogicalCounts.within_failure(qubits, gates, gates)
    hardware = MachineSection(**section).hardware
    ours, rough = layout.layout_for(counts, hardware), layout._by_formula(counts, hardware)
    physical, seconds = direct(qubits, rotations, layers, toffolis, machine)
    return ours.physical_qubits / physical, ours.seconds / seconds, rough.physical_qubits / physical


if __name__ == "__main__":
    options = arguments(__doc__, seeds=40)
    rows = {
        name: np.array([ratios(seed, *pair) for seed in options.seeds])
        for name, pair in MACHINES.items()
    }
    table_header("Machine", "Qubits within 20%", "Qubits", "Time", "Qubits by the formula")
    for name, found in rows.items():
        within = f"{(abs(found[:, 0] - 1) <= 0.2).sum()} of {len(found)}"
        table_row(name, within, *(f"{one.min():.2f} to {one.max():.2f}" for one in found.T))
