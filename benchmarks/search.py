"""The ground level with no classical solve, against PySCF and SciPy."""

from functools import reduce
from itertools import combinations
from pathlib import Path

import numpy as np
from pyscf import fci, gto, mcscf, scf
from scipy import sparse
from scipy.sparse.linalg import eigsh

import cqpe_hw
from benchmarks import recipes
from benchmarks.common import (
    CAMPAIGNS,
    arguments,
    errors,
    mean_of,
    run_tables,
    runs,
    table_header,
    table_row,
)
from benchmarks.lowest import pauli
from cqpe_hw.analysis.measure.search import CLEARANCE

UNSOLVED = {"classical": {"max_states": 0}}
LIH = "Li 0 0 0; H 0 0 1.66"


def molecule(atoms, electrons, orbitals):
    """Hartree-Fock is a singlet, and so is each ground level here."""
    field = scf.RHF(gto.M(atom=atoms, basis="sto-3g", verbose=0)).run(conv_tol=1e-11)
    space = mcscf.CASCI(field, orbitals, electrons)
    space.fcisolver.pspace_size = 5000  # dense, since Davidson stalls on a stretched chain
    section = {"atoms": atoms, "active_electrons": electrons, "active_orbitals": orbitals}
    return {"hamiltonian": section | {"unit": "angstrom"}}, space.kernel()[0]


def hydrogens(count, spacing):
    return molecule("; ".join(f"H 0 0 {spacing * k}" for k in range(count)), count, count)


def chain_energy(sites):
    """A bond's S . S is half the exchange of its spins, less a quarter."""
    states = np.sort([sum(1 << k for k in up) for up in combinations(range(sites), sites // 2)])
    rows, matrix = np.arange(len(states)), -sparse.eye(len(states)) * (sites - 1) / 4
    for site in range(sites - 1):
        swapped = states ^ ((states >> site ^ states >> site + 1) & 1) * (3 << site)
        matrix += sparse.csr_matrix((np.full(len(rows), 0.5), (rows, states.searchsorted(swapped))))
    return eigsh(matrix, 1, which="SA")[0][0]


def chain(sites, folder=None):
    """From the Néel state, or with a folder from a circuit of singlet pairs."""
    campaign = {"hamiltonian": {"model": "heisenberg", "sites": sites}}
    if folder:
        pair = "x q[{0}]; h q[{0}]; x q[{1}]; cx q[{0}], q[{1}];\n"
        gates = "".join(pair.format(site, site + 1) for site in range(0, sites, 2))
        path = Path(folder) / "pairs.qasm"
        path.write_text(f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{sites}];\n{gates}')
        campaign["state"] = {"qasm": str(path)}
    return campaign, chain_energy(sites)


def random_chain(generator, folder, qubits):
    """Its [hamiltonian] section, energies and eigenvectors."""
    terms = []
    for site in range(qubits):
        terms += [(letter, (site,)) for letter in "XZ"]
        terms += [(letter, (site, site + 1)) for letter in "XYZ"] * (site < qubits - 1)
    values = generator.uniform(-0.5, 0.5, len(terms))
    parts = (v * pauli(qubits, one, *at).real for v, (one, at) in zip(values, terms, strict=True))
    path = Path(folder) / "chain.txt"
    path.write_text(
        "".join(
            f"{value:.17g} {''.join(one if k in at else 'I' for k in range(qubits))}\n"
            for value, (one, at) in zip(values, terms, strict=True)
        )
    )
    return {"pauli": str(path)}, *np.linalg.eigh(reduce(np.add, parts))


def in_state(section, state):
    width = len(state).bit_length() - 1
    amplitudes = {f"{k:0{width}b}": float(value) for k, value in enumerate(state) if value}
    return {"hamiltonian": section, "state": {"determinants": amplitudes}}


def planted(seed, weight, folder):
    """A random chain in a state that has this much of its ground level, and 0.3 of its third."""
    generator = np.random.default_rng(seed)
    section, energies, vectors = random_chain(generator, folder, 6)
    rest = generator.dirichlet(np.ones(20)) * (0.7 - weight)
    return in_state(section, vectors[:, :23] @ np.sqrt([weight, 0, 0.3, *rest])), energies


def random_search(seed, folder):
    """A random chain from a few basis states, with its lines. Many of them crowd together."""
    generator = np.random.default_rng([seed, 1])
    section, energies, vectors = random_chain(generator, folder, int(generator.integers(3, 9)))
    state = np.zeros(len(energies))
    state[generator.choice(np.argsort((vectors**2) @ energies)[:6], 2)] = generator.normal(size=2)
    plan = {"lowest": int(generator.integers(1, 4)), "min_weight": generator.uniform(0.04, 0.15)}
    plan["precision"] = 10 ** generator.uniform(-3, -1.7)
    circuit = [{}, {"control": "standard"}, {"order": 1}, {"order": 4}][generator.integers(4)]
    campaign = in_state(section, state) | {"plan": plan, "circuit": circuit}
    return campaign, energies, (state @ vectors) ** 2 / (state @ state)


def ground_levels(options, folder):
    cases = {
        "H8-2.0": (lambda: hydrogens(8, 2.0), 0.05, 1e-3),
        "H8-2.5": (lambda: hydrogens(8, 2.5), 0.05, 1e-3),
        "N2": (lambda: molecule("N 0 0 0; N 0 0 2.0", 6, 6), 0.05, 1e-3),
        "Neel-14": (lambda: chain(14), 0.03, 0.01),
        "pairs-20": (lambda: chain(20, folder), 0.1, 0.02),
        "H6-2.8": (lambda: hydrogens(6, 2.8), 0.05, 1e-3),
        "Neel-10": (lambda: chain(10), 0.05, 0.003),
    }
    table_header(
        *("Case", "min_weight", "Precision", "Weight", "Right and reliable", "Wrong and reliable"),
        *("Scatter", "Stated sigma", "T_runtime x p^2 x precision", "At most", "Over 30"),
    )
    for name, (make, least, precision) in cases.items():
        if options.only and name not in options.only:
            continue
        campaign, truth = make()
        plan = {"lowest": 1, "min_weight": least, "precision": precision}
        results = runs(campaign | UNSOLVED | {"plan": plan}, options.seeds)
        misses, reliable = errors(results, [truth])[:, 0], [one.reliable for one in results]
        levels = [level for one in results for level in one.levels]
        costs = [one.resources.t_runtime * least**2 * precision for one in results]
        table_row(
            *(name, least, precision, f"{np.mean([level.weight for level in levels]):.3f}"),
            f"{sum((abs(misses) <= precision) & reliable)} of {len(results)}",
            sum((abs(misses) > precision) & reliable),
            f"{np.sqrt(np.mean(misses**2)):.2g}",
            f"{np.mean([level.sigma for level in levels]):.2g}",
            *(f"{np.mean(costs):.1f}", f"{max(costs):.1f}", sum(one > 30 for one in costs)),
        )


def planted_lines(options, folder, *, least=0.05, precision=0.005):
    table_header("Planted weight over min_weight", "Found", "Bounded", "Neither", "Reliable")
    plan = {"lowest": 1, "min_weight": least, "precision": precision}
    for share in (1.1, 0.8, 0.4):
        counts = np.zeros(4, dtype=int)
        for seed in options.seeds:
            campaign, energies = planted(seed, share * least, folder)
            (result,) = runs(campaign | UNSOLVED | {"plan": plan}, [seed])
            is_found = abs(result.levels[0].energy - energies[0]) < 2 * precision
            is_bounded = not is_found and result.excluded_weight >= share * least
            counts += [is_found, is_bounded, not (is_found or is_bounded), result.reliable]
        table_row(share, *counts)


def random_searches(options, folder):
    """Off: a level is two precisions from every line. Missed: a line breaks the stated bound."""
    table_header("Runs", "Reliable", "Of those, within the precision", "Off", "Missed", "Seeds")
    counts, faulty = np.zeros(5, dtype=int), []
    for seed in range(options.seeds.start, options.seeds.start + 5 * len(options.seeds)):
        campaign, energies, weights = random_search(seed, folder)
        (result,), plan = runs(campaign | UNSOLVED, [seed]), campaign["plan"]
        if not result.reliable:
            counts[0] += 1
            continue
        found = np.array([level.energy for level in result.levels])
        apart = abs(energies[:, None] - found) / plan["precision"]
        worst = apart[weights > plan["min_weight"] / 4].min(axis=0).max()
        unreported = (energies < found[-1]) & (apart.min(axis=1) > CLEARANCE)
        is_missed = (weights[unreported] > result.excluded_weight).any()
        counts += [1, 1, worst <= 1, worst > 2, is_missed]
        faulty += [seed] * int(worst > 2 or is_missed)
    table_row(*counts, ", ".join(map(str, faulty)))


def lih_singlets():
    """The four lowest singlet Sigma+ levels, from the whole matrix."""
    field = scf.RHF(gto.M(atom=LIH, basis="sto-3g", symmetry=True, verbose=0)).run(conv_tol=1e-11)
    solver = fci.FCI(field).set(wfnsym="A1", nroots=12, pspace_size=5000)
    roots = zip(*solver.kernel(), strict=True)
    return [energy for energy, vector in roots if fci.spin_square(vector, 6, 4)[0] < 0.1][:4]


def lih_by_orbital_order():
    """Equal parts of Hartree-Fock, 2s -> 3s, 2s -> 4s and (2s)^2 -> (3s)^2, with s for sigma.

    The double has a phase of i. It then cannot cancel a single, whatever the orbitals' signs.
    """
    filled, third, fourth = "000011", "000101", "100001"
    amplitudes = {filled + filled: 1.0, third + third: [0.0, 1.0]}
    for excited in (third, fourth):
        amplitudes |= dict.fromkeys((filled + excited, excited + filled), 0.5**0.5)
    return {
        "hamiltonian": {"atoms": LIH, "basis": "sto-3g"},
        "state": {"determinants": amplitudes},
        "plan": {"lowest": 4, "min_weight": 0.1, "precision": 1e-3},
    }


def worth_of_a_prior(options, folder):
    """LiH's ground level from Hartree-Fock, four of its levels, and the estimate of H10's."""
    table_header("Case", "Classical solve", "Within", "Reliable", "T_runtime", "Two-qubit gates")
    (lih, ground), search = molecule(LIH, 4, 6), {"lowest": 1, "min_weight": 0.5}
    for name, solve, campaign, truth in (
        ("LiH", "yes", lih, [ground]),
        ("LiH", "none", lih | UNSOLVED | {"plan": search}, [ground]),
        ("LiH, four levels", "yes", CAMPAIGNS / "lih.toml", lih_singlets()),
        ("LiH, four levels", "none", lih_by_orbital_order() | UNSOLVED, lih_singlets()),
    ):
        results = runs(campaign, options.seeds)
        table_row(
            *(name, solve, (abs(errors(results, truth)) <= 1e-3).all(axis=1).sum()),
            sum(one.reliable for one in results),
            *(f"{mean_of(results, key):.2g}" for key in ("t_runtime", "two_qubit_gates_run")),
        )
    overrides = {f"plan.{key}": value for key, value in search.items()}
    found = cqpe_hw.estimate(recipes.chain(10) | UNSOLVED, overrides=overrides).resources
    table_row("H10", "none", "-", "-", f"{found.t_runtime:.2g}", f"{found.two_qubit_gates_run:.2g}")


def wrong_priors(options, folder):
    """Stretched H6, told of a level 20 mHa too high or low, or of only its second singlet line."""
    table_header("Prior", "Runs", "Right and reliable", "Said to disagree")
    campaign, truth = hydrogens(6, 2.2)
    plan = {"lowest": 1, "min_weight": 0.1, "precision": 1e-3}
    (both,) = runs(campaign | UNSOLVED | {"plan": plan | {"lowest": 2, "min_weight": 0.05}}, [0])
    priors = {"right": truth, "+20 mHa": truth + 0.02, "-20 mHa": truth - 0.02}
    extras = {name: UNSOLVED | {"plan": plan | {"guesses": [e]}} for name, e in priors.items()}
    extras["no ground level"] = UNSOLVED | {"plan": plan | {"guesses": [both.levels[1].energy]}}
    extras["CI of 20 states"] = {"classical": {"max_states": 20}, "plan": plan}
    for name, extra in extras.items():
        results = runs(campaign | extra, options.seeds)
        is_right = abs(errors(results, [truth])[:, 0]) <= 1e-3
        table_row(
            *(name, len(results), sum(is_right & [one.reliable for one in results])),
            sum(one.agrees_with_classical is False for one in results),
        )


def on_the_twin(options, folder):
    """Each run has hidden errors of its own. The chains' levels are from NumPy."""
    table_header(
        *("Case", "Classical solve", "Runs", "Within", "Reliable", "Scatter", "Stated sigma"),
        "Mean shots",
    )
    heh = {"hamiltonian": {"atoms": "He 0 0 0; H 0 0 0.772", "charge": 1}}
    field = scf.RHF(gto.M(atom=heh["hamiltonian"]["atoms"], charge=1, verbose=0)).run()
    cases = {"HeH+": (heh, [mcscf.CASCI(field, 2, 2).kernel()[0]], 1.6e-3, 0.5)}
    for name, sites, delta, precision in (("XXZ-6", 6, 1.5, 0.02), ("chain-8", 8, 1.0, 0.03)):
        bonds = [(one, site) for one in "XYZ" for site in range(sites - 1)]
        matrix = sum(delta ** (p == "Z") * pauli(sites, p, k, k + 1).real for p, k in bonds) / 4
        section = {"model": "heisenberg", "sites": sites, "anisotropy": delta}
        cases[name] = ({"hamiltonian": section}, np.linalg.eigvalsh(matrix)[:2], precision, 0.05)
    for name, (campaign, truth, precision, least) in cases.items():
        plan = {"lowest": len(truth), "precision": precision}
        for solve in ("yes", "none"):
            extra = UNSOLVED | {"plan": plan | {"min_weight": least}} if solve == "none" else {}
            results = [
                runs(
                    campaign | {"plan": plan} | extra,
                    [seed],
                    {"provider.device": "twin_heron", "provider.options.seed": seed},
                )[0]
                for seed in options.seeds[:10]
            ]
            misses = errors(results, truth)
            table_row(
                *(name, solve, len(results), (abs(misses) <= precision).all(axis=1).sum()),
                sum(one.reliable for one in results),
                f"{np.sqrt(np.mean(misses**2)):.2g}",
                f"{np.mean([level.sigma for one in results for level in one.levels]):.2g}",
                f"{mean_of(results, 'total_shots'):.2g}",
            )


def main():
    options = arguments(__doc__, seeds=20)
    tables = {"planted": planted_lines, "random": random_searches, "worth": worth_of_a_prior}
    tables |= {"priors": wrong_priors, "twin": on_the_twin}
    run_tables(options, ground_levels, tables)


if __name__ == "__main__":
    main()
