"""The cost on an error-corrected machine, from Microsoft's `qdk.qre`."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.errors import InputError

ERROR_RATE, GATE_NS, MEASUREMENT_NS, MAX_ERROR = 1e-4, 50, 100, 0.01
ROTATIONS = ("rx", "ry", "rz")
MACHINE = (
    f"surface code, error rate {ERROR_RATE:g}, gates of {GATE_NS} ns, measurements of "
    f"{MEASUREMENT_NS} ns, {MAX_ERROR:.0%} failure for the largest circuit"
)


@dataclass(frozen=True)
class FaultTolerantCost:
    """Figures of the largest circuit, at the design of least qubits x time.

    `total_seconds` is for all shots on that one machine, in proportion to their rotations.
    """

    machine: str
    rotations: int
    t_states: int
    physical_qubits: int
    seconds: float
    total_seconds: float


def fault_tolerant_cost(
    experiment: Experiment, circuits: Sequence[tuple[Setting, int]]
) -> FaultTolerantCost:
    """Estimate for circuits given as (setting, shots)."""
    from cqpe_hw.circuits.compiler import compiler_for

    compiler = compiler_for(experiment, None)

    def rotations(setting: Setting) -> int:
        return sum(compiler.size(setting).gates.get(name, 0) for name in ROTATIONS)

    counts = [rotations(setting) for setting, _ in circuits]
    all_rotations = sum(count * shots for count, (_, shots) in zip(counts, circuits, strict=True))
    return cost_of_rotations(experiment.qubits, max(counts), all_rotations)


def cost_of_rotations(qubits: int, largest: int, total: int) -> FaultTolerantCost:
    """Estimate from the rotations of the largest circuit, and of all shots."""
    t_states, physical, seconds = _estimate(qubits, largest)
    return FaultTolerantCost(
        MACHINE, largest, t_states, physical, seconds, seconds * total / largest
    )


def _estimate(qubits: int, rotations: int) -> tuple[int, int, float]:
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # read at import, and on unless set
    try:
        from qdk import qre
        from qdk.qre import instruction_ids, models
    except ImportError as error:
        raise InputError(
            "the fault-tolerant cost needs the extra `ft`: in the checkout, "
            'run `pip install ".[ft]"`'
        ) from error

    class Rotations(qre.Application[None]):
        """Clifford gates are free here, and each rotation waits for the last."""

        def get_trace(self, parameters: None = None) -> qre.Trace:
            trace = qre.Trace(qubits)
            trace.add_block(repetitions=rotations).add_operation(instruction_ids.RZ, [0])
            trace.add_operation(instruction_ids.MEAS_Z, [0])
            return trace

    machine = models.GateBased(
        error_rate=ERROR_RATE, gate_time=GATE_NS, measurement_time=MEASUREMENT_NS
    )
    # The default stops at 20 T states for a rotation, too coarse for millions of rotations.
    synthesis = qre.PSSPC.q(num_ts_per_rotation=list(range(5, 41))) * qre.LatticeSurgery.q()
    codes = models.SurfaceCode.q() * models.RoundBasedFactory.q(use_cache=False)
    designs = qre.estimate(Rotations(), machine, codes, synthesis, max_error=MAX_ERROR)
    if not len(designs):
        raise InputError(f"no machine of this kind ({MACHINE}) runs {rotations:,} rotations")
    best = min(designs, key=lambda design: design.qubits * design.runtime)
    t_states = sum(factory.states for factory in best.factories.values())
    return t_states, best.qubits, best.runtime * 1e-9
