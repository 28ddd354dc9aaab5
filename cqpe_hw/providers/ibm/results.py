"""The counts in IBM's answer, which is refused unless it answers the very job that was sent."""

from __future__ import annotations

from typing import Any

from cqpe_hw.circuits.experiment import Task
from cqpe_hw.circuits.readout import Counts
from cqpe_hw.providers.ibm.circuits import counts_of
from cqpe_hw.providers.ibm.connection import as_sampled, decode
from cqpe_hw.providers.ibm.options import IbmOptions, twirled_shots
from cqpe_hw.providers.protocol import Job

BITS, FLIPS = "c", "measurement_flips.c"


def read_counts(text: str, job: Job, options: IbmOptions, *, whole: bool) -> dict[str, Counts]:
    """Raises ValueError with the difference. Unless `whole`, a circuit may lack some shots."""
    raw = decode(text)
    if len(raw) != len(job.tasks):
        raise ValueError(f"it has {len(raw)} circuits, and {len(job.tasks)} were sent")
    twirling = options.for_sampler(job).get("twirling")
    for item in raw:
        _check_tensors(item, twirling)
    counts = {}
    for task, item in zip(job.tasks, as_sampled(raw), strict=True):
        shots = twirled_shots(task.shots) if twirling else task.shots
        _check_circuit(task, item, range(shots if whole else 0, shots + 1))
        if item.data[BITS].num_shots:
            counts[task.key] = counts_of(item.data[BITS])
    return counts


def _check_tensors(item: Any, twirling: dict[str, Any] | None) -> None:
    """The SDK would leave bits flipped if their flips were missing, and would broadcast too few."""
    names = {BITS, FLIPS} if twirling and twirling["enable_measure"] else {BITS}
    if BITS not in item or names != {BITS, FLIPS} & set(item):
        raise ValueError(f"a circuit has the registers {sorted(item)}, not {sorted(names)}")
    bits = item[BITS]
    if bits.ndim != (3 if twirling else 2) or bits.dtype != bool:
        raise ValueError(f"a circuit's readings are {bits.dtype} of shape {bits.shape}")
    if FLIPS in names and item[FLIPS].shape[::2] != bits.shape[::2]:
        raise ValueError(f"flips of shape {item[FLIPS].shape} go with readings of {bits.shape}")


def _check_circuit(task: Task, item: Any, shots: range) -> None:
    sent, bits = item.metadata["circuit_metadata"], item.data[BITS]
    if sent["task"] != task.key:
        raise ValueError(f"it has circuit {sent['task']} in the place of {task.key}")
    width = sent.get("bits", 1)  # jobs of format 1 do not say, and read the ancilla alone
    if bits.num_bits != width:
        raise ValueError(f"circuit {task.key} has {bits.num_bits} bits a shot, not {width}")
    if bits.num_shots not in shots:
        raise ValueError(f"circuit {task.key} has {bits.num_shots} shots, not {shots[-1]}")
