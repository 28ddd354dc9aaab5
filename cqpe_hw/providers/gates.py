"""The one call by which another package's provider gets the gates to send."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cqpe_hw.circuits.experiment import Experiment, Setting
from cqpe_hw.devices.chip import Chip

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


def circuit_for(
    experiment: Experiment,
    setting: Setting,
    *,
    chip: Chip | None = None,
    width: int | None = None,
    barriers: bool = False,
) -> QuantumCircuit:
    """The circuit that the estimate counted. Its last instruction is its one measurement.

    Only a provider whose limits say `reads_all` can get a circuit that ends in several.

    Args:
        experiment: As given to `submit`.
        setting: That of a task.
        chip: That of the provider's `Limits`.
        width: Lay the circuit in a register of this size, on the chip's own qubit labels.
        barriers: Put one after each layer of a twirled circuit. Ask for them if the device takes
            them: without, its scheduler bunches the echo pulses of an idle qubit together.

    Returns:
        The circuit, in the chip's gates if there is one, with its bits in a register named "c".

    Raises:
        InputError: The chip has no qubits that are coupled as the circuits need.
    """
    from cqpe_hw.circuits.compiler import compiler_for  # loads Qiskit

    return compiler_for(experiment, chip).circuit(setting, width=width, barriers=barriers)
