"""The gap and the band from a kick, against free fermions and SciPy's levels of a ring."""

import time
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh

import cqpe_hw
from benchmarks.coherent_backend import CoherentBackend
from benchmarks.common import arguments, mean_of, run_tables, runs, table_header, table_row
from cqpe_hw.analysis.measure.kick.modes import modes_of
from cqpe_hw.analysis.measure.kick.response import kick_samples
from cqpe_hw.store.stored import StoredRun

RING = 20
HERON = {"provider.device": "twin_heron"}


def ising(sites, field):
    """An open chain's levels are twice the singular values of its fields and bonds."""
    gap = 2 * np.linalg.svd(np.diag([field] * sites) + np.eye(sites, k=1))[1].min()
    section = {"model": "ising", "sites": sites, "field": field}
    return section, 0.05, gap, lambda k: 2 * np.sqrt(1 + field**2 - 2 * field * np.cos(k))


@cache
def ring_band(weak):
    """The lowest triplet of each momentum of a dimerized ring, above its ground level."""

    def sector(ups):
        states = np.sort([sum(1 << k for k in up) for up in combinations(range(RING), ups)])
        rows, matrix = np.arange(len(states)), 0

        def moved(targets):
            return sparse.csr_matrix((np.ones(len(rows)), (rows, states.searchsorted(targets))))

        for site in range(RING):
            other = (site + 1) % RING
            differ = (states >> site ^ states >> other) & 1
            matrix += weak ** (site % 2) / 2 * moved(states ^ differ * (1 << site | 1 << other))
        return matrix, moved((states << 2 | states >> RING - 2) & (1 << RING) - 1)

    ground = eigsh(sector(RING // 2)[0], 1, which="SA")[0][0]
    matrix, shift = sector(RING // 2 + 1)
    energies, vectors = eigsh(matrix, RING // 2 + 6, which="SA")
    cosines = np.einsum("ij,ij->j", vectors, shift @ vectors)
    momenta = np.linspace(0, np.pi, RING // 4 + 1)
    band = [energies[np.abs(cosines - np.cos(k)) < 1e-3].min() - ground for k in momenta]
    # The square of the energy is a short series of cosines.
    series = np.linalg.solve(np.cos(np.outer(momenta, range(len(band)))), np.square(band))
    return lambda k: np.sqrt(np.cos(k * np.arange(len(series))) @ series)


def dimerized(sites, weak, folder):
    """From a Pauli file. An open chain's lowest wave has the momentum 2 pi / (sites + 1)."""
    path = Path(folder) / f"dimerized-{sites}-{weak}.txt"
    terms = ((site, axis) for site in range(sites - 1) for axis in "XYZ")
    path.write_text("".join(f"{weak ** (s % 2) / 4} {p}{s} {p}{s + 1}\n" for s, p in terms))
    band = ring_band(weak)
    return {"pauli": str(path)}, 0.03, band(2 * np.pi / (sites + 1)), band


def campaign_of(section, precision):
    return {"hamiltonian": section, "spectrum": {"kick": "Z"}, "plan": {"precision": precision}}


HEADER = (
    *("Case", "Runs", "Reliable", "Within", "Two sigma covers", "Reliable and five sigma off"),
    *("Mean error", "Scatter", "Stated sigma", "Fewest momenta within 0.1", "Mean shots"),
    *("Most shots", "Mean circuits"),
)


def judged(name, results, precision, gap, band, *more):
    found = np.array([(one.gap - gap, one.gap_sigma, one.reliable) for one in results if one.gap])
    misses, sigmas, reliable = found.reshape(-1, 3).T
    near = [
        sum(abs(line.excitation - band(line.momentum)) <= 0.1 for line in one.transitions)
        for one in results
    ]
    table_row(
        *(name, len(results), int(reliable.sum()), (abs(misses) <= precision).sum()),
        *((abs(misses) <= 2 * sigmas).sum(), int(reliable @ (abs(misses) > 5 * sigmas))),
        *(f"{value:.2g}" for value in (misses.mean(), misses.std(), sigmas.mean())),
        *(min(near), f"{mean_of(results, 'total_shots'):.2g}"),
        f"{max(one.resources.total_shots for one in results):.2g}",
        round(mean_of(results, "circuits")),
        *more,
    )


def on_the_twin(options, folder):
    """The runs of a row share the twin's hidden errors, and differ in times and shots."""
    boston = {"provider.device": "twin_boston"}
    cases = {
        "ising-50": (lambda: ising(50, 1.5), HERON),
        "ising-50-1.75": (lambda: ising(50, 1.75), HERON),
        "ising-50-1.35": (lambda: ising(50, 1.35), HERON),
        "dimer-60": (lambda: dimerized(60, 0.5, folder), HERON),
        "dimer-60-0.35": (lambda: dimerized(60, 0.35, folder), HERON),
        "ising-100": (lambda: ising(100, 1.5), boston),
        "dimer-100": (lambda: dimerized(100, 0.5, folder), boston),
        "ising-50-local": (lambda: ising(50, 1.5), {}),
        "hidden-x3": (lambda: ising(50, 1.5), HERON | {"provider.options.hidden": 3.0}),
        "errors-x2": (lambda: ising(50, 1.5), HERON | {"provider.options.calibration_factor": 2.0}),
        "errors-x5": (lambda: ising(50, 1.5), HERON | {"provider.options.calibration_factor": 5.0}),
    }
    table_header(*HEADER, "CPU seconds of the first")
    for number, (name, (make, device)) in enumerate(cases.items()):
        if options.only and name not in options.only:
            continue
        section, precision, gap, band = make()
        campaign, start = campaign_of(section, precision), time.process_time()
        device = device | {"provider.options.seed": options.seeds[0] + number} if device else {}
        results = runs(campaign, options.seeds[:1], device)
        seconds = time.process_time() - start
        results += runs(campaign, options.seeds[1:], device)
        judged(name, results, precision, gap, band, round(seconds))


def through_a_backend(options, folder):
    """Gate by gate, on a simulator with coherent errors that shares no code with the twin."""
    table_header(*HEADER)
    section, precision, gap, band = ising(12, 1.5)
    results = []
    for seed in options.seeds:
        campaign = campaign_of(section, precision) | {"seed": seed}
        backend = CoherentBackend(12, seed, size=0.5)
        results.append(
            cqpe_hw.run(campaign, out=f"{folder}/b{seed}", backend=backend, confirm=True)
        )
    judged("ising-12", results, precision, gap, band)


def beside_fourier(options, folder):
    """The usual analysis: every step of one length, no scaling, and the peak of a sine transform.

    It gets the kick's own state, light cone and twirls, and as many shots as the run before it.
    """
    table_header("Case", "Method", "Root mean square error", "Circuits", "QPU minutes")
    cases = {"ising-50": ising(50, 1.5), "dimer-60": dimerized(60, 0.5, folder)}
    for name, (section, precision, gap, _) in cases.items():
        campaign, rows = campaign_of(section, precision), {"this fit": [], "Fourier": []}
        for seed in options.seeds:
            (ours,) = runs(campaign, [seed], HERON)
            steps, out = ours.resources.signal_length, f"{folder}/{name}-{seed}"
            shots = ours.resources.total_shots - ours.resources.calibration_shots
            grid = {"plan.signal_length": steps, "plan.samples": steps, "seed": seed}
            grid |= {"circuit.extrapolate": False, "circuit.noise_scales": [1.0]}
            grid |= {"plan.shots": shots // (2 * steps)}
            full = cqpe_hw.run(campaign, out=out, overrides=HERON | grid).resources
            for method, found, took in (
                ("this fit", ours.gap, ours.resources),
                ("Fourier", fourier_gap(StoredRun.load(out)), full),
            ):
                rows[method].append((found - gap, took.circuits, took.qpu_seconds / 60))
        for method, row in rows.items():
            misses, circuits, minutes = np.array(row).T
            error = f"{np.sqrt(np.mean(misses**2)):.2g}"
            table_row(name, method, error, round(circuits.mean()), f"{minutes.mean():.2g}")


def fourier_gap(run):
    """The peak of the strongest wave, on a grid so fine that only the method limits it."""
    samples = kick_samples(run, run.problem.kick)
    times, values = [one.time for one in samples], np.array([one.mean for one in samples])
    energies = np.linspace(0, np.pi / run.plan.time_step, 4000)
    factors = np.array([mode.factors for mode in modes_of(run.problem.kick)])
    transform = np.sin(np.outer(energies, times)) @ values @ factors.T
    return energies[transform.max(axis=1).argmax()]


def main():
    options = arguments(__doc__, seeds=10)
    tables = {"backend": through_a_backend, "fourier": beside_fourier}
    run_tables(options, on_the_twin, tables)


if __name__ == "__main__":
    main()
