"""How often `plan.gap_precision` is kept, on an exchange coupling and on a noisy device.

Run `python -m benchmarks.gaps` from the checkout. The dimer has two sites and two electrons. Its
gap is (sqrt(U^2 + 16 t^2) - U) / 2. That of H2 is from PySCF's full CI.
"""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

import numpy as np
from pyscf import fci, gto

import cqpe_hw
from benchmarks.common import table_header, table_row
from cqpe_hw.campaign.energy import Energy

U, T = 0.8, 0.011
DIMER_GAP = (np.hypot(U, 4 * T) - U) / 2
# In its bonding and antibonding orbitals.
DIMER = f""" &FCI NORB=2,NELEC=2,MS2=0,
 &END
 {U / 2} 1 1 1 1
 {U / 2} 2 1 2 1
 {U / 2} 2 2 1 1
 {U / 2} 2 2 2 2
 {-1 - T} 1 1 0 0
 {-1 + T} 2 2 0 0
 -50 0 0 0 0
"""
H2 = {"atoms": "H 0 0 0; H 0 0 1.5", "basis": "sto-3g"}
CASES = {
    "fixed": {"plan.gap_precision": "2 cm-1"},
    "adaptive": {"plan.gap_precision": "2 cm-1", "plan.strategy": "adaptive"},
    "search": {"plan.gap_precision": "2 cm-1", "plan.min_weight": 0.3},
    "twin": {"plan.gap_precision": "0.1 eV", "provider.name": "twin", "provider.device": "heron"},
}


def problem(name: str, folder: Path) -> tuple[dict, float]:
    """A case's Hamiltonian, and its true gap."""
    if name == "twin":
        field = gto.M(atom=H2["atoms"], basis=H2["basis"], verbose=0).RHF().run()
        return H2, float(np.diff(fci.FCI(field).kernel(nroots=2)[0])[0])
    (path := folder / "dimer.fcidump").write_text(DIMER)
    return {"fcidump": str(path)}, DIMER_GAP


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="run only the cases of these names")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=100_000)
    options = parser.parse_args()
    table_header("Case", "Asked for", "Runs", "Within it", "Reliable", "Largest error")
    for name in options.only or CASES:
        asked, errors, reliable = Energy.of(CASES[name]["plan.gap_precision"]), [], 0
        with tempfile.TemporaryDirectory() as folder:
            hamiltonian, gap = problem(name, Path(folder))
            for seed in range(options.first_seed, options.first_seed + options.seeds):
                campaign = {"seed": seed, "hamiltonian": hamiltonian, "plan": {"lowest": 2}}
                result = cqpe_hw.run(campaign, out=Path(folder) / str(seed), overrides=CASES[name])
                errors.append(abs(result.levels[-1].excitation - gap))
                reliable += result.reliable
        within = sum(error <= asked.value for error in errors)
        table_row(name, str(asked), len(errors), within, reliable, asked.words(max(errors), ".2g"))


if __name__ == "__main__":
    main()
