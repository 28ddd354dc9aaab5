"""Whole runs on the twin, each with other hidden errors, against the exact levels.

targets    Each problem at the usual hidden errors, with only its levels and precision given.
backend    H2 through `backend=`, on Aer with a noise model that is built here.
coverage   Several problems, with hidden errors from none to three times the usual.
bare       The same with twirling off.
stretch    Larger problems, at the best precision that the estimate finds within reach.
speed      The time to twirl a circuit, and to plan a long chain.
"""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

import cqpe_hw
from benchmarks.common import arguments, table_header, table_row
from benchmarks.device_cases import CASES, STRETCH, TARGETS


def measured(case, seed, *, overrides=None, backend=None, foretold=True, **options):
    with tempfile.TemporaryDirectory() as folder:
        campaign = case.campaign(seed, Path(folder), **options)
        if backend is not None:
            del campaign["provider"]
        given = {"overrides": overrides, "backend": backend}
        estimate = cqpe_hw.estimate(campaign, **given) if foretold else None
        return estimate, cqpe_hw.run(campaign, out=Path(folder) / "run", **given)


def columns(result, count=None):
    """Error, sigma and forecast bias of the lowest levels. The exact value is the nearest one."""
    levels = result.levels[:count]
    return (
        np.array([(one.energy - one.exact, one.sigma, one.trotter_bias) for one in levels])
        .reshape(-1, 3)
        .T
    )


def rms(values):
    return float(np.sqrt(np.mean(np.square(values)))) if len(values) else np.nan


def row(name, case, runs):
    judged = case.judged or case.levels
    within, scatter, forecast, stated = 0, [], [], []
    for estimate, result in runs:
        errors, sigma, bias = columns(result, judged)
        within += len(errors) == judged and np.abs(errors).max() <= case.precision
        scatter += list(errors - bias)
        stated += list(sigma)
        forecast += estimate.forecast.sigma[:judged]
    table_row(
        name,
        f"{case.precision:g}",
        f"{sum(estimate.forecast.feasible for estimate, _ in runs)}",
        f"{within} of {len(runs)}",
        sum(result.reliable for _, result in runs),
        *(f"{rms(values):.2g}" for values in (scatter, stated, forecast)),
        f"{max(result.status.shots_done for _, result in runs):.1e}",
        max(result.resources.two_qubit_gates_max for _, result in runs),
    )


def header():
    names = ("Problem", "Precision", "Called feasible", "Within it", "Reliable", "Scatter")
    table_header(*names, "Stated sigma", "Forecast sigma", "Most shots", "Most gates")


def targets(seeds, names=TARGETS):
    header()
    for name in names:
        row(name, CASES[name], [measured(CASES[name], seed) for seed in seeds])


def stretch(seeds):
    header()
    for name, case in STRETCH.items():
        with tempfile.TemporaryDirectory() as folder:
            forecast = cqpe_hw.estimate(case.campaign(seeds[0], Path(folder))).forecast
        if "--set" in forecast.advice:
            case = replace(case, precision=float(forecast.advice.rpartition("=")[2]))
        row(name, case, [measured(case, seed) for seed in seeds])


def aer_twin(seed):
    """Two Heron-like qubits. Nothing of the product's own twin is used, and no gate can idle."""
    from qiskit.circuit.library import CPhaseGate, RXGate, RZGate
    from qiskit_aer import AerSimulator, noise

    draw, model = np.random.default_rng(seed), noise.NoiseModel(["cz", "rz", "sx", "x"])
    strays = [RZGate(angle).to_matrix() for angle in draw.uniform(-0.015, 0.015, 2)]
    turn = np.kron(*strays) @ CPhaseGate(draw.uniform(0.015, 0.03)).to_matrix()
    random = noise.depolarizing_error(4 / 3 * draw.uniform(1.5e-3, 3e-3), 2)
    model.add_all_qubit_quantum_error(noise.coherent_unitary_error(turn).compose(random), "cz")
    for name, angle in (("sx", np.pi / 2), ("x", np.pi)):
        detuned = RZGate(2 * np.pi * 3e3 * 1e-7).to_matrix() @ RXGate(0.003 * angle).to_matrix()
        error = noise.coherent_unitary_error(detuned).compose(noise.depolarizing_error(5e-4, 1))
        model.add_all_qubit_quantum_error(error, name)
    model.add_all_qubit_readout_error([[0.995, 0.005], [0.02, 0.98]])
    return AerSimulator(noise_model=model, max_parallel_threads=1)


def backend(seeds):
    header()
    case = CASES["h2"]
    row("h2 on Aer", case, [measured(case, seed, backend=aer_twin(seed)) for seed in seeds])


def coverage(seeds, overrides=None):
    table_header(
        "Hidden errors", "Runs", "Reliable", "Levels covered", "Reliable and five sigma off"
    )
    total = np.zeros(5, int)
    for hidden in (0, 1, 2, 3):
        tally = np.zeros(5, int)
        for name in ("h2", "heh+", "dimer", "ising4", "chain4"):
            for seed in seeds:
                case = CASES[name]
                given = {"overrides": overrides, "hidden": hidden, "foretold": False}
                result = measured(case, 10 * seed + hidden, **given)[1]
                errors, sigma, bias = np.abs(columns(result))
                is_wrong = result.reliable and bool((errors > 5 * sigma + bias).any())
                tally += [
                    1,
                    result.reliable,
                    (errors <= 2 * sigma + bias).sum(),
                    len(errors),
                    is_wrong,
                ]
        total += tally
        table_row(f"x {hidden}", *tally[:2], f"{tally[2] / tally[3]:.1%}", tally[4])
    table_row("all", *total[:2], f"{total[2] / total[3]:.1%}", total[4])


def bare(seeds):
    coverage(seeds, {"circuit.twirl": False})


def speed(seeds):
    from qiskit import transpile

    from cqpe_hw.api.setup import prepare
    from cqpe_hw.progress import silent
    from cqpe_hw.providers import Setting

    def seconds(action, count):
        start = time.process_time()
        for instance in range(count):
            action(Setting("real", 0.5, 66, instance))
        return (time.process_time() - start) / count

    with tempfile.TemporaryDirectory() as folder:
        campaign = cqpe_hw.load_campaign(CASES["chain6"].campaign(0, Path(folder)))
        compiler = prepare(campaign, None, dry=True, progress=silent)[0].context.meter.compiler
        plain = compiler.circuit(Setting("real", 0.5, 66))
        arrays, circuit = seconds(compiler.gates, 200), seconds(compiler.circuit, 50)
        basis = list(compiler.chip.basis)
        again = seconds(lambda _: transpile(plain, basis_gates=basis, optimization_level=1), 10)
        print(
            f"{plain.num_nonlocal_gates()} two-qubit gates: {1e3 * arrays:.2g} ms to twirl, "
            f"{1e3 * circuit:.2g} ms as a Qiskit circuit, {1e3 * again:.2g} ms to transpile"
        )
        start, long = time.process_time(), replace(CASES["chain6"], sites=30)
        campaign = long.campaign(0, Path(folder)) | {"provider": {"device": "ibm_fez"}}
        step = cqpe_hw.estimate(campaign).choices[0].two_qubit_gates_step
        print(f"a chain of 30 on ibm_fez: {step} gates a step, {time.process_time() - start:.0f} s")


if __name__ == "__main__":
    options = arguments(__doc__, seeds=10)
    parts = {part.__name__: part for part in (targets, backend, coverage, bare, stretch, speed)}
    if named := [name for name in options.only if name in CASES]:
        targets(options.seeds, named)
    for name, part in parts.items():
        if name in options.only or not options.only:
            part(options.seeds)
