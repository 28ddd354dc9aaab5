"""Plans with plan.minimize = "t_count": their T gates, their coverage, and the model of the bias.

Name `table`, `seeds` or `model` to run one part. The references are SciPy's and PySCF's.
"""

import resource
import time
from itertools import combinations

import numpy as np
from pyscf import fci, gto, scf
from scipy import sparse
from scipy.sparse.linalg import eigsh

import cqpe_hw
from benchmarks.common import arguments, errors, runs, table_header, table_row
from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.circuits.tiling import tiling_of
from cqpe_hw.classical.perturbation.mean_field import plaquette_shift
from cqpe_hw.classical.survey import Survey
from cqpe_hw.classical.trotter import trotter_bias
from cqpe_hw.evolution.sector import Sector, reachable
from cqpe_hw.problems.lattices import lattice_of, model_system

BOHR = 0.529177
PER_SITE = 0.55 / 64
EXACT_STATE = {"state.method": "fci", "state.threshold": 0.0, "state.max_determinants": 1000}


def hubbard(rows, columns, *, looser=1.0, **keys):
    return {
        "hamiltonian": {"model": "hubbard", "sites": [rows, columns], **keys},
        "plan": {"precision": looser * PER_SITE * rows * columns, "minimize": "t_count"},
    }


def chain(atoms, *, looser=1.0):
    geometry = "; ".join(f"H 0 0 {1.4 * BOHR * n}" for n in range(atoms))
    return {
        "hamiltonian": {"atoms": geometry, "basis": "sto-6g"},
        "plan": {"precision": looser * 3.2e-3, "minimize": "t_count"},
    }


def hubbard_level(keys):
    """The ground level at half filling, from a matrix that is built here."""
    lattice = lattice_of(HamiltonianSection(**keys))
    strings = [
        sum(1 << s for s in some) for some in combinations(range(lattice.sites), lattice.sites // 2)
    ]
    hops = sparse.lil_array((len(strings),) * 2)
    for column, string in enumerate(strings):
        for low, high in map(sorted, lattice.bonds()):
            if (string >> low ^ string >> high) & 1:
                passed = (string & (1 << high) - (2 << low)).bit_count()
                hops[strings.index(string ^ 1 << low ^ 1 << high), column] = -((-1) ** passed)
    doubles = np.bitwise_count(np.bitwise_and.outer(strings, strings)).ravel()
    matrix = sparse.kronsum(hops, hops) + sparse.diags_array(keys.get("interaction", 4.0) * doubles)
    return float(eigsh(matrix, 1, which="SA")[0][0])


def chain_level(keys):
    return fci.FCI(
        scf.RHF(gto.M(atom=keys["atoms"], basis=keys["basis"], verbose=0)).run()
    ).kernel()[0]


def table(_):
    cases = {
        f"Hubbard {side} x {side}, U = {u:g}": lambda looser, side=side, u=u: hubbard(
            side, side, looser=looser, lattice="torus", interaction=u
        )
        for side in (8, 16)
        for u in (4.0, 8.0)
    } | {"H10": lambda looser: chain(10, looser=looser)}
    table_header(
        *("problem", "T gates", "largest circuit", "logical qubits", "steps", "T a rotation"),
        *("twice as loose", "without the key", "CPU (s)", "memory (MB)"),
    )
    for name, make in cases.items():
        start, ideal = time.process_time(), {"forecast.overlap": 1.0}
        found = cqpe_hw.estimate(make(1), overrides=ideal)
        seconds, machine, needs = time.process_time() - start, found.machine, found.resources
        loose = cqpe_hw.estimate(make(2), overrides=ideal).machine
        usual = cqpe_hw.estimate(make(1), overrides=ideal | {"plan.minimize": "gates"}).machine
        table_row(
            *(name, f"{machine.t_count:.2g}", f"{machine.t_count_max:.2g}", machine.logical_qubits),
            *(round(2 * needs.t_runtime / needs.trotter_step), f"{machine.t_per_rotation:.1f}"),
            *(f"{loose.t_count / machine.t_count:.2f}", f"{usual.t_count:.2g}", f"{seconds:.0f}"),
            resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
        )


def seeds(options):
    cases = {
        "H6, Hartree-Fock state": (chain(6), {}, chain_level),
        "Hubbard 2 x 4, 1,000 determinants": (hubbard(2, 4), EXACT_STATE, hubbard_level),
    }
    table_header("problem", "within the precision", "reliable", "reliable and 5 sigma off", "seeds")
    for name, (campaign, state, solve) in cases.items():
        results, precision = runs(campaign, options.seeds, state), campaign["plan"]["precision"]
        off = np.abs(errors(results, [solve(campaign["hamiltonian"])])[:, 0])
        reliable = np.array([result.reliable for result in results])
        sigmas = np.array([result.levels[0].sigma if result.levels else 0 for result in results])
        wrong = reliable & (off > np.maximum(precision, 5 * sigmas))
        table_row(name, (off <= precision).sum(), reliable.sum(), wrong.sum(), len(results))


def true_shift(keys, step=0.05):
    """The model's range and the shift that the step really gives, each over h^2."""
    system = model_system(HamiltonianSection(model="hubbard", **keys), most=24)
    tiling, state = tiling_of(system.hamiltonian), system.default.state
    sector = Sector(
        tiling.formula, reachable(tiling.formula, state, max_states=10**5, max_pairs=10**8)
    )
    energies, vectors = eigsh(
        sector.matrix, 1, which="SA", v0=np.cos(np.arange(len(sector.states)))
    )
    only = np.zeros(1, dtype=np.intp)
    found = Survey(sector, True, energies, np.ones(1), only, vectors.T + 0j, np.zeros(1))
    shift = trotter_bias(found, step, "standard", most=64).shifts[0] / step**2
    return plaquette_shift(tiling, int(state.indices[0])), float(shift)


def model(_):
    shapes = [
        {"sites": (2, 4)},
        {"sites": (2, 4), "lattice": "torus"},
        {"sites": (2, 4), "electrons": 6},
        {"sites": (3, 3), "lattice": "torus", "electrons": 10},
        {"sites": (2, 5)},
        {"sites": 8, "lattice": "ring"},
    ]
    table_header("lattice", "U", "true shift / h^2", "model", "from", "to")
    for shape in shapes:
        for interaction in (2.0, 4.0, 8.0):
            span, shift = true_shift(shape | {"interaction": interaction})
            table_row(
                shape, interaction, *(f"{v:.3g}" for v in (shift, span.value, span.low, span.high))
            )


if __name__ == "__main__":
    given = arguments(__doc__, seeds=100)
    for part in (table, seeds, model):
        if not given.only or part.__name__ in given.only:
            part(given)
