"""Estimates of large problems: their time and memory, and modelled gates beside compiled ones."""

import argparse
import json
import tempfile
import time
from pathlib import Path

import cqpe_hw
from benchmarks.common import table_header, table_row
from benchmarks.footprint import measure
from benchmarks.large_forecast import ETHYLENE, hydrogens, model, molecule
from cqpe_hw.api.origins import campaign_origin
from cqpe_hw.api.setup import campaign_problem
from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.classical.span import Span
from cqpe_hw.goals import rough_problem
from cqpe_hw.planning.candidates import arranged
from cqpe_hw.planning.design import Design
from cqpe_hw.steps.counted import counted_step

WHOLE = {
    "N2 in aug-cc-pVDZ": molecule("N 0 0 0; N 0 0 1.1", "aug-cc-pvdz"),
    "8 x 8 Hubbard": model("hubbard", [8, 8]),
    "200 spins": model("heisenberg", 200),
    "100 x 100 spins": model("heisenberg", [100, 100]),
}
COMPILED = {
    "CO, 6-31G": molecule("C 0 0 0; O 0 0 1.13", "6-31g", freeze_core=True),
    "C2H4, 6-31G": molecule(ETHYLENE, "6-31g", freeze_core=True),
    "HOF, 6-31G": molecule("O 0 0 0; H 0.96 0 0; F -0.2 1.43 0", "6-31g", (10, 14)),
    "H12, no symmetry": molecule(
        "; ".join(f"H {k} {k * k % 5 / 4} {k**3 % 7 / 6}" for k in range(12))
    ),
    "Heisenberg ring of 60": model("heisenberg", 60, lattice="ring"),
    "Heisenberg 6 x 10 torus": model("heisenberg", [6, 10], lattice="torus"),
    "Ising 7 x 8": model("ising", [7, 8]),
    "Hubbard 5 x 6": model("hubbard", [5, 6]),
    "Hubbard 2 x 15 torus": model("hubbard", [2, 15], lattice="torus"),
}


def footprints():
    table_header("estimate", "exit status", "wall (s)", "CPU (s)", "memory (MB)")
    with tempfile.TemporaryDirectory() as folder:
        for name, hamiltonian in WHOLE.items():
            file = Path(folder) / "campaign.toml"
            keys = (f"{key} = {json.dumps(value)}" for key, value in hamiltonian.items())
            file.write_text("\n".join(["[hamiltonian]", *keys]))
            measure(name, "estimate", file)


def growth():
    """In one process that has loaded its libraries, so that only the work is timed."""
    cqpe_hw.estimate({"hamiltonian": model("ising", 70)})
    table_header("problem", "integrals or terms", "CPU (s)", "µs for each")
    for n in (32, 64, 110):
        chain = molecule(hydrogens((0.74 * k, 0) for k in range(n)))
        _timed(f"H{n}", chain, n * (n + 1) * (n * (n + 1) + 2) // 8)
    for n in (200, 1000, 5000):
        _timed(f"{n:,} spins", model("heisenberg", n), 3 * (n - 1))


def _timed(name, hamiltonian, size):
    start = time.process_time()
    cqpe_hw.estimate({"hamiltonian": hamiltonian})
    seconds = time.process_time() - start
    table_row(name, f"{size:,}", f"{seconds:.1f}", f"{1e6 * seconds / size:.1f}")


def gates():
    table_header(
        "case", "control", "qubits", "compiled", "model / compiled", "range", "rotations", "depth"
    )
    cases = [(name, "directional") for name in COMPILED]
    cases += [(n, c) for n in ("CO, 6-31G", "Hubbard 5 x 6") for c in ("standard", "reference")]
    for name, control in cases:
        given = {"hamiltonian": COMPILED[name], "circuit": {"control": control}}
        campaign = cqpe_hw.load_campaign(given)
        step = counted_step(rough_problem(campaign_origin(campaign)), 2, control).count()
        experiment = Design(control).experiment(arranged(campaign_problem(campaign)))
        size = compiler_for(experiment, None).segments(Setting("real", 0.1, 1))[1][0].size
        low, value, high = Span.around(step.two_qubit_gates / size.two_qubit_gates, step.factor)
        rotations = sum(size.gates.get(gate, 0) for gate in ("rx", "ry", "rz"))
        depth = (size * 8).depth / 8
        table_row(
            *(name, control, f"{step.qubits} / {experiment.qubits}", f"{size.two_qubit_gates:,}"),
            *(f"{value:.2f}", f"{low:.2f} to {high:.2f}", f"{step.rotations / rotations:.2f}"),
            f"{step.depth / depth:.2f}",
        )


if __name__ == "__main__":
    tables = {"footprints": footprints, "growth": growth, "gates": gates}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help=f"any of {', '.join(tables)}")
    for name in parser.parse_args().only or tables:
        tables[name]()
