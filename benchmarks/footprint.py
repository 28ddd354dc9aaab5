"""CPU time, wall time and peak memory of whole commands, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import CAMPAIGNS, table_header, table_row

# Ammonia, bent out of all symmetry: 12 orbitals are 24 qubits, and no term vanishes.
LARGE = """
[hamiltonian]
atoms = "N 0 0 0.1; H 0.95 0 -0.3; H -0.45 0.82 -0.27; H -0.5 -0.8 -0.25"
basis = "6-31g"
active_electrons = 8
active_orbitals = 12
[state]
roots = [0, 1]
[plan]
time_step = 3.0
[circuit]
recipe = "plain"
"""


def measure(name, *arguments):
    start = time.monotonic()
    command = [sys.executable, "-m", "cqpe_hw", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    wall, cpu = time.monotonic() - start, usage.ru_utime + usage.ru_stime
    table_row(
        name, process.returncode, f"{wall:.1f}", f"{cpu:.1f}", f"{usage.ru_maxrss / 1024:.0f}"
    )
    return cpu, usage.ru_maxrss


if __name__ == "__main__":
    table_header("command", "exit status", "wall (s)", "CPU (s)", "memory (MB)")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for example in ("lih", "h8"):
            measure(
                f"run {example}.toml",
                "run",
                CAMPAIGNS / f"{example}.toml",
                "--out",
                folder / example,
            )
        (large := folder / "large.toml").write_text(LARGE)
        short, long = (
            measure(
                f"estimate of 24 qubits, N = {n}",
                "estimate",
                large,
                "--set",
                f"plan.signal_length={n}",
            )
            for n in (200, 2000)
        )
    cpu, memory = np.divide(long, short)
    print(f"\nTen times T_max: {cpu:.2f} of the time, {memory:.2f} of the memory")
