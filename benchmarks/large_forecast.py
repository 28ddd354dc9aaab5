"""The modelled bias and weight beside the true ones, on problems that can be solved.

No constant of the model was set on these cases. `survey` cuts the survey to a tenth of the sector.
"""

import argparse
import math

import numpy as np
from scipy.linalg import expm
from scipy.sparse.linalg import eigsh

import cqpe_hw
from benchmarks.common import table_header, table_row
from cqpe_hw.api.setup import campaign_problem
from cqpe_hw.classical.convergence import SurveyCheck
from cqpe_hw.classical.survey import survey
from cqpe_hw.evolution.formula import Formula
from cqpe_hw.evolution.sector import Propagator, Sector, reachable
from cqpe_hw.planning.candidates import arranged
from cqpe_hw.problems.lattices import lattice_of


def molecule(atoms, basis="sto-3g", active=None, **keys):
    space = {"active_electrons": active[0], "active_orbitals": active[1]} if active else {}
    return {"atoms": atoms, "basis": basis, **space, **keys}


def hydrogens(points):
    return "; ".join(f"H {x} {y} 0" for x, y in points)


def model(name, sites, **keys):
    return {"model": name, "sites": sites, **keys}


ETHYLENE = (
    "C 0 0 0.667; C 0 0 -0.667; H 0 0.923 1.238; H 0 -0.923 1.238; H 0 0.923 -1.238; "
    "H 0 -0.923 -1.238"
)
METHANE = "C 0 0 0; H .63 .63 .63; H -.63 -.63 .63; H -.63 .63 -.63; H .63 -.63 -.63"
RING = [(2 * math.cos(k * math.pi / 5), 2 * math.sin(k * math.pi / 5)) for k in range(10)]
SOLVABLE = {
    "CO": molecule("C 0 0 0; O 0 0 1.13"),
    "CO at 1.6 Å": molecule("C 0 0 0; O 0 0 1.6"),
    "C2": molecule("C 0 0 0; C 0 0 1.25"),
    "CH4": molecule(METHANE),
    "CN radical": molecule("C 0 0 0; N 0 0 1.17"),
    "HF, 6-31G": molecule("F 0 0 0; H 0 0 0.92", "6-31g", freeze_core=True),
    "BeH2, 6-31G": molecule("Be 0 0 0; H 0 0 1.33; H 0 0 -1.33", "6-31g"),
    "BH, cc-pVDZ": molecule("B 0 0 0; H 0 0 1.23", "cc-pvdz", freeze_core=True),
    "CH2 triplet, 6-31G": molecule(
        "C 0 0 0; H 0 0.99 0.42; H 0 -0.99 0.42", "6-31g", spin=2, freeze_core=True
    ),
    "He, cc-pVQZ": molecule("He 0 0 0", "cc-pvqz"),
    "C2H4 (8, 10)": molecule(ETHYLENE, "6-31g", (8, 10)),
    "O3 (12, 9)": molecule("O 0 0 0; O 0 1.09 0.67; O 0 -1.09 0.67", "6-31g", (12, 9)),
    "HCl": molecule("Cl 0 0 0; H 0 0 1.27"),
    "Cr2 (8, 8)": molecule("Cr 0 0 0; Cr 0 0 1.68", "sto-3g", (8, 8)),
    "H10 ring": molecule(hydrogens(RING)),
    "H8 ladder": molecule(hydrogens((1.2 * x, 1.5 * y) for x in range(4) for y in range(2))),
    "H9 chain at 1.3 Å": molecule(hydrogens((1.3 * x, 0) for x in range(9))),
    "Heisenberg ring of 20": model("heisenberg", 20, lattice="ring"),
    "Heisenberg 4 x 5": model("heisenberg", [4, 5]),
    "Heisenberg ladder 2 x 9": model("heisenberg", [2, 9]),
    "XXZ 4 x 4, anisotropy 2": model("heisenberg", [4, 4], anisotropy=2.0),
    "XXZ 3 x 6 torus, 0.5": model("heisenberg", [3, 6], anisotropy=0.5, lattice="torus"),
    "Ising 4 x 4 torus, h = 2.5": model("ising", [4, 4], field=2.5, lattice="torus"),
    "Ising 3 x 5, h = 4": model("ising", [3, 5], field=4.0),
    "Hubbard ring of 10, U = 6": model("hubbard", 10, lattice="ring", interaction=6.0),
    "Hubbard 2 x 5, U = 3": model("hubbard", [2, 5], interaction=3.0),
    "Hubbard 3 x 4, 6 electrons": model("hubbard", [3, 4], electrons=6, interaction=8.0),
    "Hubbard chain of 10, U = -4": model("hubbard", 10, interaction=-4.0),
}
FREE = {
    "Ising ring of 200, h = 0.7": model("ising", 200, lattice="ring", field=0.7),
    "Ising ring of 1,000, h = 1.2": model("ising", 1000, lattice="ring", field=1.2),
    "XX chain of 200": model("heisenberg", 200, anisotropy=0.0),
    "Hubbard 8 x 8, U = 0": model("hubbard", [8, 8], interaction=0.0),
}


def solved(problem, length):
    """The sector's size, and the shift and weight of the lowest level that the state holds."""
    formula = Formula(problem.hamiltonian, 2)
    sector = Sector(formula, reachable(formula, problem.state, max_states=2**20, max_pairs=10**8))
    start = sector.vector(problem.state).real
    for count in (1, 8):
        energies, vectors = eigsh(sector.matrix, k=count, which="SA", v0=start, tol=1e-9)
        if (weights := (start @ vectors) ** 2).max() > 1e-9:
            break
    level = np.argmax(weights > 1e-9)
    # Averaging over steps leaves the step's own eigenvector.
    history = Propagator(sector, length).trajectory(vectors[:, level].astype(complex), 16)
    window = np.hanning(18)[1:-1] * np.exp(1j * energies[level] * length * np.arange(16))
    turn = np.vdot(window @ history[:-1], window @ history[1:])
    return (
        len(start),
        -np.angle(turn * np.exp(1j * energies[level] * length)) / length,
        weights[level],
    )


def free_shift(section, length):
    """The shift of the ground level of a model of free fermions, from its modes."""
    lattice = lattice_of(section)
    n = lattice.sites
    if section.model == "ising":
        waves, field = np.cos(np.pi * (2 * np.arange(n) + 1) / n), section.field
        one, other = length, field * length
        turns = np.arccos(np.cos(one) * np.cos(other) + np.sin(one) * np.sin(other) * waves)
        return (np.sqrt(1 + field**2 - 2 * field * waves) - turns / length).sum()
    hop, spins = (-1.0, 2) if section.model == "hubbard" else (0.5, 1)
    exact, sweep = np.zeros((n, n)), np.eye(n, dtype=complex)
    turn = expm(-0.5j * length * hop * np.array([[0, 1], [1, 0]]))
    for bond in sorted(map(sorted, lattice.bonds()), key=lambda bond: bond[::-1]):
        exact[bond, bond[::-1]] = hop
        sweep[bond] = turn @ sweep[bond]
    modes = np.sort(-np.angle(np.linalg.eigvals(sweep.T @ sweep)) / length)
    return spins * (modes - np.linalg.eigvalsh(exact))[: n // 2].sum()


def compare(name, hamiltonian, *, with_survey):
    """Print a row, and return whether each range holds the truth."""
    given = {"hamiltonian": hamiltonian, "forecast": {"basis": "model"}}
    given["circuit"] = {"recipe": "plain"}
    campaign, found = cqpe_hw.load_campaign(given), cqpe_hw.estimate(given)
    forecast, step = found.forecast, found.resources.trotter_step
    size, weight, held, cells = None, None, {}, ["-"] * 5
    if name in FREE:
        truth = free_shift(campaign.hamiltonian, step / 2)
    else:
        problem = arranged(campaign_problem(campaign))
        size, truth, weight = solved(problem, step / 2)
    (low, high), (least, most) = forecast.trotter_bias_range[0], forecast.weight_range[0]
    held["model's bias"] = low <= truth <= high
    if weight and least < most:  # else the model found the state useless, and assumed another
        held["model's weight"] = least <= weight <= most
        cells[:2] = f"{weight:.2g}", f"{forecast.weight[0]:.2g} ({least:.2g} to {most:.2g})"
    if with_survey and size and size > 1000:
        formula, cut = Formula(problem.hamiltonian, 2), min(size // 10, 3000)
        part = survey(formula, problem.state, levels=1, resolution=2.5e-4, max_states=cut)
        (bias,), converged = SurveyCheck(part, problem.state, 1e-3).bias(step, "directional")
        held["survey's bias"] = bias.low <= truth <= bias.high
        if converged:
            held["converged survey, within 20%"] = abs(bias.value / truth - 1) <= 0.2
        cells[2:] = ratios(truth, bias.value), ratios(truth, *bias[::2]), converged
    own = ratios(truth, forecast.trotter_bias[0]), ratios(truth, low, high)
    table_row(name, f"{size:,}" if size else "-", *own, *cells)
    return held


def ratios(truth, *values):
    return " to ".join(f"{value / truth:.2f}" for value in values)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--survey", action="store_true")
    parser.add_argument("--fcidump", help="add two active spaces of this file")
    parser.add_argument("only", nargs="*", help="run only the cases of these names")
    options = parser.parse_args()
    cases = SOLVABLE | FREE
    for electrons, orbitals in ((8, 9), (4, 14)) if options.fcidump else ():
        space = {"active_electrons": electrons, "active_orbitals": orbitals}
        cases[f"FCIDUMP ({electrons}, {orbitals})"] = {"fcidump": options.fcidump, **space}
    table_header(
        *("case", "sector", "model / true bias", "range", "true weight", "model's"),
        *("survey / true bias", "range", "converged"),
    )
    results = [
        compare(name, hamiltonian, with_survey=options.survey)
        for name, hamiltonian in cases.items()
        if name in (options.only or cases)
    ]
    for kind in dict.fromkeys(kind for held in results for kind in held):
        outcomes = [held[kind] for held in results if kind in held]
        print(f"{kind}: holds the truth in {sum(outcomes)} of {len(outcomes)}")
