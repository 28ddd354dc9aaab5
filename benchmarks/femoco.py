"""Estimate FeMoco from an FCIDUMP, and rewrite estimates/femoco.md with the published rows.

The integrals of Reiher et al. are not part of this project. OpenFermion's wheel holds them, as
resource_estimates/integrals/eri_reiher.h5; give that file's path.
"""

import argparse
import tempfile
from pathlib import Path

import h5py
from pyscf import ao2mo, tools

import cqpe_hw
from benchmarks.common import ROOT, table_header
from benchmarks.footprint import measure
from cqpe_hw.report.dry_run.tables import estimate_tables
from cqpe_hw.report.table import Table, markdown, number
from cqpe_hw.resources.logical import T_PER_TOFFOLI

CAMPAIGN = 'name = "femoco"\n[hamiltonian]\nfcidump = "FeMoco"\n[plan]\nprecision = 3.2e-3\n'
PUBLISHED = [
    ("Trotter, Reiher et al. 2017", "about 3e13", "about 120"),
    ("Partially randomised, Günther et al. 2025", "1.5e12", "about 370"),
    ("Qubitization, double factorised", "1.0e10", "3,725"),
    ("Qubitization, tensor hypercontraction", "5.25e9", "2,142"),
    ("Low et al. 2025", "3.4e8", "about 1,130"),
]


def beside_published(found):
    """From an exact eigenstate, and for one run of qubitization, as the published rows are."""
    ours, other = found.machine, found.qubitization
    rows = [
        ("This campaign", f"{ours.t_count / T_PER_TOFFOLI:.1e}", number(ours.logical_qubits)),
        ("Its qubitization", f"{other.toffolis / other.runs:.2e}", number(other.logical_qubits)),
    ]
    remark = (
        "All rows start from the exact ground state (forecast.overlap = 1) and reach a root mean "
        "square error of 1.6 mHa. A Toffoli gate counts as four T gates."
    )
    header = ("method", "Toffoli gates", "logical qubits")
    return Table("Beside the published figures", header, rows + PUBLISHED, [remark])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("integrals", type=Path)
    with tempfile.TemporaryDirectory() as name, h5py.File(parser.parse_args().integrals) as file:
        one, two = file["h0"][()], ao2mo.restore(8, file["eri"][()], 54)
        tools.fcidump.from_integrals(f"{name}/FeMoco", one, two, 54, 54, float(file["ecore"][()]))
        (campaign := Path(name) / "femoco.toml").write_text(CAMPAIGN)
        table_header("estimate", "exit status", "wall (s)", "CPU (s)", "memory (MB)")
        measure("FeMoco", "estimate", campaign)
        tables = estimate_tables(cqpe_hw.estimate(campaign))
        ideal = cqpe_hw.estimate(campaign, overrides={"forecast.overlap": 1.0})
        tables.append(beside_published(ideal))
    (ROOT / "estimates" / "femoco.md").write_text(markdown(tables, "Estimate: femoco"))
