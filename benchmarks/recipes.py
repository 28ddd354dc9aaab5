"""What each recipe for the step costs, and whether the cheap ones keep their precision.

recipes   Two-qubit gates of a whole run by each recipe, and by the plain one extrapolated.
chains    The hydrogen chains whose costs are published.
h10       Whole runs of H10 on `local`, against PySCF's full CI.
model     The model of local orbitals beside the truth, on molecules that it was not set on.
"""

import numpy as np
from pyscf import ao2mo, cc, fci, gto, scf
from scipy.sparse.linalg import eigsh

import cqpe_hw
from benchmarks.common import CAMPAIGNS, arguments, errors, runs, table_header, table_row
from benchmarks.large_forecast import hydrogens, molecule
from benchmarks.molecules import campaign
from cqpe_hw.api.origins import campaign_origin
from cqpe_hw.circuits.trotter import trotter_segments
from cqpe_hw.classical.perturbation.clusters import clusters_of, step_shift, truncation_shift
from cqpe_hw.classical.survey import Survey
from cqpe_hw.classical.trotter import trotter_bias
from cqpe_hw.evolution.sector import Sector
from cqpe_hw.problems.chemistry.fermions import Space
from cqpe_hw.steps.local import closed_shell
from cqpe_hw.steps.truncation import Truncation

PRECISION = 3.2e-3
RECIPES = ("plain", "corrected", "fourth_order", "local_orbitals")


def chain(atoms):
    section = molecule(hydrogens((1.4 * k, 0) for k in range(atoms)), "sto-6g", unit="bohr")
    return {"hamiltonian": section, "state": {"method": "hf"}, "plan": {"precision": PRECISION}}


SMALL = {
    "LiH": campaign("LiH"),
    "H2O(6,5)": campaign("H2O(6,5)"),
    "H6": chain(6),
    "Hubbard chain of 4": CAMPAIGNS / "hubbard.toml",
}
UNSEEN = {
    "H8 at 0.9 Å": molecule(hydrogens((0.9 * k, 0) for k in range(8))),
    "H8 in pairs": molecule(hydrogens((1.1 * k - 0.3 * (k % 2), 0) for k in range(8))),
    "H8 arc": molecule(hydrogens((2.5 * np.cos(k / 3), 2.5 * np.sin(k / 3)) for k in range(8))),
    "H8 ladder": molecule(hydrogens((1.3 * x, 0.9 * y) for x in range(4) for y in range(2))),
    "NH3": molecule("N 0 0 0.12; H 0 0.94 -0.27; H 0.81 -0.47 -0.27; H -0.81 -0.47 -0.27"),
    "H2O2": molecule("O 0 0 0; O 0 0 1.45; H 0.95 0 -0.2; H -0.4 0.86 1.65", freeze_core=True),
    "H24 at 0.9 Å": molecule(hydrogens((0.9 * k, 0) for k in range(24))),
    "H30 zigzag": molecule(hydrogens((0.75 * k, 0.4 * (k % 2)) for k in range(30))),
}


def rate(needs):
    return needs.two_qubit_gates_run / (2 * needs.t_runtime)


def recipes(seeds):
    table_header("Case", *RECIPES, "plain, extrapolated", "Chosen: gates a unit of time")
    for name, source in SMALL.items():
        cells = []
        for given in [*({"circuit.recipe": one} for one in RECIPES), {"circuit.extrapolate": True}]:
            try:
                needs = cqpe_hw.estimate(source, overrides=given).resources
                cells.append(f"{needs.two_qubit_gates_run:.1e}")
            except cqpe_hw.InputError:
                cells.append("-")
        table_row(name, *cells, f"{rate(cqpe_hw.estimate(source).resources):,.0f}")


def chains(seeds):
    table_header("Chain", "Basis", "Gates of the run", "Range", "Plain step")
    for atoms in (10, 20, 50):
        found = cqpe_hw.estimate(chain(atoms))
        plain = cqpe_hw.estimate(chain(atoms), overrides={"circuit.recipe": "plain"})
        ends = (found.model_range or {}).get("two_qubit_gates_run", ())
        table_row(
            *(f"H{atoms}", found.forecast.basis, f"{found.resources.two_qubit_gates_run:.1e}"),
            " to ".join(f"{end:.1e}" for end in ends) or "-",
            f"{plain.resources.two_qubit_gates_run:.1e}",
        )


def h10(seeds):
    section = chain(10)["hamiltonian"]
    field = scf.RHF(gto.M(atom=section["atoms"], basis="sto-6g", unit="bohr", verbose=0)).run()
    results = runs(chain(10), seeds)
    wrong = errors(results, [fci.FCI(field).kernel()[0]])
    print(
        f"H10: {(np.abs(wrong) <= PRECISION).sum()} of {len(seeds)} within the precision, "
        f"{sum(one.reliable for one in results)} reliable, "
        f"{1e3 * np.sqrt((wrong**2).mean()):.2f} mHa rms, "
        f"{np.mean([one.resources.two_qubit_gates_run for one in results]):.1e} gates a run"
    )


def coupled_cluster(integrals, density):
    size, empty = integrals.orbitals, gto.M(verbose=0)
    empty.nelectron, empty.incore_anyway = sum(integrals.electrons), True
    field = scf.RHF(empty)
    field.get_hcore, field.get_ovlp = lambda *_: integrals.one[0], lambda *_: np.eye(size)
    field._eri = ao2mo.restore(8, integrals.two[0], size)
    field.kernel(2 * density)
    return cc.CCSD(field).run(conv_tol=1e-7).e_tot + integrals.constant


def true_bias(formula, integrals, length):
    sector = Sector(formula, Space(integrals.orbitals, integrals.electrons).states)
    energies, vectors = eigsh(sector.matrix, k=1, which="SA")
    found = Survey(
        sector, True, energies, np.ones(1), np.zeros(1, int), vectors.T + 0j, np.zeros(1)
    )
    return trotter_bias(found, length, "directional", most=48).shifts[0]


def beside(span, truth):
    return f"{1e3 * truth:.2f} in {1e3 * span.low:.2f} to {1e3 * span.high:.2f}"


def modelled_step(section, budget):
    """The sparsest truncation, and the length of step that the model's estimate takes."""
    given = {"hamiltonian": section, "plan": {"precision": budget / 0.3}}
    local = closed_shell(campaign_origin(cqpe_hw.load_campaign(given)).system.operator)
    if local is None or not clusters_of(local):
        return None
    model = {"forecast.overlap": 1.0, "circuit.recipe": "local_orbitals"}
    length = cqpe_hw.estimate(given, overrides=model).resources.trotter_step
    return Truncation.within(local, budget).variants()[-1], length


def model(seeds):
    table_header("Case", "Dropped terms by CCSD (mHa)", "The step (mHa)", "Model / compiled gates")
    budget = 0.3 * PRECISION
    for name, section in UNSEEN.items():
        if (found := modelled_step(section, budget)) is None:
            table_row(name, "not offered", "-", "-")
            continue
        cut, length = found
        local, dropped, moved = cut.localised, cut.dropped, truncation_shift(cut, budget)
        both = [
            coupled_cluster(i, local.density) for i in (local.without(dropped), local.integrals)
        ]
        bias, formula, step = step_shift(cut, length, "directional"), cut.terms[0], "-"
        if local.integrals.orbitals <= 10:
            step = beside(bias, true_bias(formula, local.integrals, length))
        compiled = trotter_segments(formula, "directional", length)[1].num_nonlocal_gates()
        gates = cut.count("directional").two_qubit_gates / compiled
        table_row(name, beside(moved, both[0] - both[1]), step, f"{gates:.2f}")


if __name__ == "__main__":
    options = arguments(__doc__, seeds=20)
    for part in (recipes, chains, model, h10):
        if part.__name__ in options.only or not options.only:
            part(options.seeds)
