"""The simulation of wide kicks: its error, its average over twirls, and its speed.

    python benchmarks/wide.py [exact] [twirls] [speed]

`exact` sets the local provider beside free fermions and Aer's state vector. `twirls` sets the twin
beside the mean of real twirled circuits on the whole density matrix. `speed` times the circuits
of a whole run of 100 sites.
"""

import resource
import sys
import time
from dataclasses import replace
from itertools import product

import numpy as np
from common import table_header, table_row
from qiskit_aer import AerSimulator
from scipy.linalg import expm

from cqpe_hw import goals
from cqpe_hw.api.origins import campaign_origin
from cqpe_hw.campaign import load_campaign
from cqpe_hw.circuits.brickwork.kicked import kick_pattern
from cqpe_hw.circuits.compiler import compiler_for
from cqpe_hw.circuits.experiment import Setting, Task
from cqpe_hw.devices.twin.engine import chances
from cqpe_hw.devices.twin.heron import heron_chip
from cqpe_hw.devices.twin.model import Flaws, twin_for
from cqpe_hw.evolution.kick import Brick
from cqpe_hw.planning.design import Design
from cqpe_hw.providers.local import LocalProvider
from cqpe_hw.providers.protocol import Job
from cqpe_hw.providers.twin import TwinProvider

SIGNS, MANY = ("plus", "minus"), 10**12
ISING = {"model": "ising", "field": 1.5}
DIMERS = {"model": "heisenberg", "dimerization": 0.5}
# The angles of ZZ and of X in each layer of the state that free fermions follow.
ANGLES = ((0.149, 0.660), (0.269, 0.302))
X, Z = np.array([[0, 1], [1, 0]]), np.diag([1, -1])


def kicked(hamiltonian):
    origin = campaign_origin(load_campaign({"hamiltonian": hamiltonian}))
    problem = goals.kick_of(origin, "Z", precision=0.05)
    pattern = kick_pattern(problem.hamiltonian, problem.kick)
    return Design("reference", twirl="own", pattern=pattern, is_kicked=True).experiment(problem)


def counts_of(provider, experiment, settings, shots=MANY):
    tasks = tuple(Task(str(seed), one, shots, seed) for seed, one in enumerate(settings))
    return list(provider.execute(Job("", tasks, 0.0), experiment).values())


def simulated(provider, experiment, setting):
    """The signal on each site, and whether it is doubted."""
    plus, minus = counts_of(provider, experiment, [replace(setting, part=sign) for sign in SIGNS])
    return (np.array(minus.tallies) - plus.tallies) / MANY, bool(plus.doubt)


def mean_values(probabilities):
    bits = np.arange(len(probabilities).bit_length() - 1)
    return np.array([probabilities.reshape(-1, 2, 2**bit).sum((0, 2)) @ [1, -1] for bit in bits])


def by_aer(experiment, setting):
    means = []
    for sign in SIGNS:
        circuit = compiler_for(experiment, None).circuit(replace(setting, part=sign))
        circuit = circuit.remove_final_measurements(inplace=False)
        circuit.save_probabilities()
        means.append(mean_values(AerSimulator().run(circuit).result().data()["probabilities"]))
    return (means[0] - means[1]) / 2


def with_known_state(experiment):
    sites = range(experiment.qubits)
    state = [Brick.of((site,), (X + Z) / np.sqrt(2)) for site in sites]
    for bond, field in ANGLES:
        firsts = [*sites[:-1:2], *sites[1:-1:2]]
        state += [Brick.of((site, site + 1), expm(1j * bond * np.kron(Z, Z))) for site in firsts]
        state += [Brick.of((site,), expm(1j * field * X)) for site in sites]
    return replace(experiment, kick=replace(experiment.kick, state=tuple(state)))


def by_fermions(experiment, setting):
    """Im <Z_j(t) Z_c> as a Pfaffian, with X_j = i a_2j a_2j+1 and Z_j Z_j+1 = i a_2j+1 a_2j+2."""
    sites, centre, step = experiment.qubits, experiment.kick.site, setting.step
    links = np.arange(2 * sites - 1)
    on_sites, on_bonds = (np.diag(1.0 * (links % 2 == odd), 1) for odd in (0, 1))

    def turn(part, angle):
        return expm(-2 * angle * (part - part.T))

    prepared = np.eye(2 * sites)
    for bond, field in ANGLES:
        prepared = turn(on_sites, field) @ turn(on_bonds, bond) @ prepared
    pairs = prepared @ (np.eye(2 * sites) - 1j * (on_sites - on_sites.T)) @ prepared.T
    half = turn(on_sites, ISING["field"] * step / 2)
    later = np.linalg.matrix_power(half @ turn(on_bonds, step) @ half, setting.repeats)
    values = []
    for site in range(sites):  # Z_j is i^j times the first 2 j + 1 of the a
        rows = np.vstack([later[: 2 * site + 1], np.eye(2 * sites)[: 2 * centre + 1]])
        upper = np.triu(rows @ pairs @ rows.T, 1)
        values.append((1j ** (site + centre) * pfaffian(upper - upper.T)).imag)
    return np.array(values)


def pfaffian(matrix):
    """By elimination of two rows at a time, with pivoting."""
    value = 1.0
    while len(matrix):
        order = np.arange(len(matrix))
        if (pivot := 1 + np.abs(matrix[0, 1:]).argmax()) != 1:
            order[[1, pivot]], value = order[[pivot, 1]], -value
        matrix = matrix[np.ix_(order, order)]
        if not (value := value * matrix[0, 1]):
            break
        update = np.outer(matrix[1, 2:], matrix[0, 2:] / matrix[0, 1])
        matrix = matrix[2:, 2:] + update - update.T
    return value


def exact():
    table_header("Problem", "Steps", "Against", "Largest error", "RMS error", "Doubted", "CPU s")
    cases = (
        ("Ising chain of 50", {**ISING, "sites": 50}, 0.3, 20, by_fermions),
        ("Ising chain of 100", {**ISING, "sites": 100}, 0.2, 20, by_fermions),
        ("Dimerized Heisenberg chain of 18", {**DIMERS, "sites": 18}, 1.0, 20, by_aer),
        ("Uniform Heisenberg chain of 18", {"model": "heisenberg", "sites": 18}, 0.8, 12, by_aer),
        ("Ising ring of 16", {**ISING, "sites": 16, "lattice": "ring"}, 0.3, 12, by_aer),
        (
            "Ising ladder of 2 x 8, field 3",
            {**ISING, "field": 3, "sites": [2, 8]},
            0.15,
            12,
            by_aer,
        ),
    )
    for name, hamiltonian, step, steps, reference in cases:
        experiment = kicked(hamiltonian)
        experiment = with_known_state(experiment) if reference is by_fermions else experiment
        settings = [Setting("plus", step, repeats) for repeats in range(2, steps + 1, 2)]
        start = time.process_time()
        found = [simulated(LocalProvider(None, {}), experiment, one) for one in settings]
        seconds = time.process_time() - start
        errors = np.concatenate(
            [
                (signal - reference(experiment, one))[list(experiment.kick.read(one.time))]
                for one, (signal, _) in zip(settings, found, strict=True)
            ]
        )
        table_row(
            name,
            f"{steps} of {step}",
            "Free fermions" if reference is by_fermions else "Aer",
            f"{np.abs(errors).max():.4f}",
            f"{np.sqrt(np.mean(errors**2)):.4f}",
            f"{sum(doubted for _, doubted in found)} of {len(found)} times",
            f"{seconds:.0f}",
        )


def twirls(groups=200):
    table_header("Chain of 6", "Noise scale", "Largest difference", "Its sigma", "Scatter of four")
    cases = (("Ising", ISING, 0.3), ("Dimerized Heisenberg", DIMERS, 0.8))
    for (name, hamiltonian, step), scale in product(cases, (1.0, 2.0, 3.0)):
        experiment, setting = (
            kicked({**hamiltonian, "sites": 6}),
            Setting("plus", step, 8, 0, scale),
        )
        compiler = compiler_for(experiment, heron_chip())
        device = twin_for(heron_chip(), compiler.labels, Flaws(drift=0.0)).channels()
        means = [
            mean_values(chances(compiler.gates(replace(setting, part=sign, instance=k)), device))
            for sign, k in product(SIGNS, range(4 * groups))
        ]
        plus, minus = np.reshape(means, (2, groups, 4, -1)).mean(axis=2)
        real = (plus - minus) / 2
        errors = np.abs(
            simulated(TwinProvider(None, {}), experiment, setting)[0] - real.mean(axis=0)
        )
        scatter = real.std(axis=0)
        figures = (errors.max(), scatter[errors.argmax()] / np.sqrt(groups), scatter.max())
        table_row(name, f"{scale:g}", *(f"{figure:.4f}" for figure in figures))


def speed():
    table_header("Chain of 100", "Circuits", "Doubted", "CPU s", "With another seed", "Peak GB")
    for name, hamiltonian, steps in (
        ("Ising", ISING, (0.2, 0.3)),
        ("Dimerized Heisenberg", DIMERS, (0.65, 1.0)),
    ):
        experiment, seconds = kicked({**hamiltonian, "sites": 100}), []
        settings = [
            Setting(*values) for values in product(SIGNS, steps, range(1, 21), range(24), (1, 2, 3))
        ]
        for seed in (0, 1):
            start = time.process_time()
            counts = counts_of(
                TwinProvider(None, {}), replace(experiment, seed=seed), settings, 3500
            )
            seconds.append(f"{time.process_time() - start:.1f}")
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        doubted = sum(bool(one.doubt) for one in counts)
        table_row(name, f"{len(settings):,}", doubted, *seconds, f"{peak:.1f}")


if __name__ == "__main__":
    for part in (exact, twirls, speed):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
