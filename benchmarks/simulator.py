"""The speed of `local`, as ratios of CPU times in one run. Name the parts to run, or get them all.

aer     Against Aer, on the circuits of the LiH campaign.
ffsim   Against ffsim's double-factorised steps, on a hydrogen chain. It needs the `bench` extra.
runs    Whole runs of hydrogen chains, each in a process of its own: stages, memory and error.

Aer and ffsim would take very long over a whole signal. They are timed on a few steps, and that time
is extrapolated.
"""

import argparse
import resource
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from pyscf import fci, gto, lo, scf
from pyscf.tools import fcidump

import cqpe_hw
from benchmarks.common import CAMPAIGNS, table_header, table_row
from cqpe_hw.api.setup import prepare
from cqpe_hw.circuits.experiment import Setting
from cqpe_hw.planning.candidates import BIAS_SHARES
from cqpe_hw.progress import silent
from cqpe_hw.providers import Job
from cqpe_hw.providers.local import _simulation

PRECISION = 3.2e-3
LOWEST = {"plan": {"lowest": 1, "precision": PRECISION}}
FROM_HF = {"state": {"method": "hf"}, "plan": {"precision": PRECISION}}
UNSOLVED = LOWEST | {"classical": {"max_states": 0}}
# The atoms, their distance in Å, whether the input is an FCIDUMP in site orbitals, and the goal.
RUNS = {
    "h10": (10, 0.74, False, FROM_HF),
    "h10-stretched": (10, 2.0, False, FROM_HF),
    "h10-stretched-unsolved": (10, 2.0, False, UNSOLVED),
    "h10-sites": (10, 1.0, True, LOWEST),
    "h10-sites-unsolved": (10, 1.0, True, UNSOLVED),
    "h12": (12, 0.74, False, FROM_HF),
    "h12-unsolved": (12, 0.74, False, UNSOLVED),
}


def chain(atoms, distance=0.74):
    return {"atoms": "; ".join(f"H 0 0 {distance * k}" for k in range(atoms)), "basis": "sto-3g"}


def molecule(section):
    return gto.M(atom=section["atoms"], basis=section["basis"], verbose=0)


def timed(action):
    start = time.process_time()
    return action(), time.process_time() - start


def seconds(action):
    """The best of three, which leaves out compilation and first imports."""
    return min(timed(action)[1] for _ in range(3))


def planned(source):
    """The context of a campaign, its tasks, and a function that simulates them from nothing."""
    setup, first = prepare(cqpe_hw.load_campaign(source), None, dry=True, progress=silent)
    context = setup.context
    tasks = tuple(task for job in context.jobs(0, first.points) for task in job)

    def locally():
        _simulation.cache_clear()
        context.provider.execute(Job("", tasks, 0.0), context.experiment)

    return context, tasks, locally


def against_aer():
    from qiskit_aer import AerSimulator

    context, tasks, locally = planned(CAMPAIGNS / "lih.toml")

    def on_aer(repeats):
        circuit = context.meter.compiler.circuit(
            Setting("real", context.plan.trotter_step, repeats)
        )
        return seconds(lambda: AerSimulator().run(circuit, shots=tasks[0].shots).result())

    steps = sum(task.setting.repeats for task in tasks)
    local, each = seconds(locally), (on_aer(6) - on_aer(2)) / 4
    print(f"local: {local:.3f} s for all {len(tasks)} circuits")
    print(f"Aer: {each:.3f} s a step, so about {each * steps:.0f} s for their {steps:,} steps")
    print(f"ratio: {each * steps / local:,.0f} (Aer's time is extrapolated)")


def against_ffsim(atoms):
    """ffsim may use all the bias that the planner allows, for its factorisation and its step.

    The bias is the phase that one step gives PySCF's ground state.
    """
    import ffsim

    context, tasks, locally = planned({"hamiltonian": chain(atoms), **FROM_HF})
    span, local = max(task.setting.time for task in tasks), timed(locally)[1]
    budget = BIAS_SHARES["fixed"] * PRECISION
    bias = context.plan.trotter_bias[0]
    print(f"local: {local:.1f} s up to t = {span:.0f}, at a bias of {1e3 * bias:.2f} mHa")

    field = scf.RHF(molecule(chain(atoms))).run()
    solver = fci.FCI(field).run(conv_tol=1e-8)
    ground, shape = solver.ci.ravel() + 0j, {"norb": atoms, "nelec": (atoms // 2,) * 2}
    whole = ffsim.MolecularData.from_scf(field).hamiltonian

    def shift(factors, length, order):
        """The bias of a step, and its time."""
        moved, taken = timed(
            lambda: ffsim.simulate_trotter_double_factorized(
                ground, factors, length, order=order, **shape
            )
        )
        overlap = np.vdot(ground, moved) * np.exp(1j * solver.e_tot * length)
        return -np.angle(overlap) / length, taken

    factors = ffsim.DoubleFactorizedHamiltonian.from_molecular_hamiltonian(whole, tol=1e-4)
    dropped = shift(factors, 1e-3, 0)[0]
    print(f"ffsim: {len(factors.diag_coulomb_mats)} factors, which are {1e3 * dropped:.2f} mHa off")
    # Its orders 1 and 2 are the formulas of order 2 and 4.
    for order, length in ((1, 0.15), (2, 1.0)):
        times = []
        for _ in range(2):
            found, taken = shift(factors, length, order)
            tried, times = length, [*times, taken]
            length *= ((budget - abs(dropped)) / abs(found - dropped)) ** (1 / (2 * order))
        total = min(times) * span / length
        print(
            f"order {2 * order}: {1e3 * found:.2f} mHa at a step of {tried:.3f}, so {length:.3f} "
            f"will do; {min(times):.1f} s a step, {total:.0f} s in all; ratio {total / local:.0f}, "
            f"or {total / local / 2:.0f} if it too evolves for only half the time"
        )


def whole_run(name):
    atoms, distance, in_sites, goal = RUNS[name]
    section, spent, last = chain(atoms, distance), Counter(), ["Starting", 0.0]
    built = molecule(section)

    def progress(stage, done, total):
        spent[last[0]] += time.process_time() - last[1]
        last[:] = stage, time.process_time()

    with tempfile.TemporaryDirectory() as folder:
        if in_sites:
            section = {"fcidump": str(Path(folder, "sites.fcidump"))}
            fcidump.from_mo(
                built, section["fcidump"], lo.orth_ao(built, "lowdin", pre_orth_ao=None)
            )
        campaign, start = {"hamiltonian": section, **goal}, time.monotonic()
        result = cqpe_hw.run(campaign, out=Path(folder, "run"), progress=progress)
    progress("", 0, 0)
    wall, memory = time.monotonic() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    exact = fci.FCI(scf.RHF(built).run()).run(conv_tol=1e-8, max_cycle=500).e_tot
    return (
        *(name, f"{wall:.0f}", f"{spent.total():.1f}", f"{spent['Planning']:.1f}"),
        f"{spent['Measuring'] + spent['Simulating']:.1f}",
        f"{memory / 2**20:.1f}",
        f"{1e3 * (result.levels[0].energy - exact):.2f}" if result.levels else "-",
        "yes" if result.reliable else "no",
    )


def whole_runs(names):
    table_header(
        "Run", "Wall, s", "CPU, s", "Planning", "Simulating", "GB", "From FCI, mHa", "Reliable"
    )
    for name in names:
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            table_row(*pool.submit(whole_run, name).result())


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=["aer", "ffsim", "runs"])
    parser.add_argument("--atoms", type=int, default=12, help="of the chain for ffsim")
    parser.add_argument("--only", nargs="+", choices=RUNS, default=list(RUNS), help="these runs")
    options = parser.parse_args()
    parts = {
        "aer": against_aer,
        "ffsim": lambda: against_ffsim(options.atoms),
        "runs": lambda: whole_runs(options.only),
    }
    for part in options.parts:
        parts[part]()
