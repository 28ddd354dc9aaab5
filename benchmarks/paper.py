"""Our versions of the paper's results: rewrites the figures and tables of docs/paper.md.

As in the paper, the evolution is exact and the budget follows its rule. The guesses of the informed
start are the energies of the trial states, which a user has before any run.
"""

import re
import tempfile
from dataclasses import dataclass

import numpy as np
from qiskit.quantum_info import SparsePauliOp, Statevector

import cqpe_hw
from benchmarks.common import ROOT, arguments
from benchmarks.molecules import campaign, reference_levels
from cqpe_hw.api.setup import campaign_problem
from cqpe_hw.report.style import new_figure, rendered, tick_logarithms
from cqpe_hw.store.stored import StoredRun

PAGE = ROOT / "docs" / "paper.md"
EXACT = {"provider.options.exact_evolution": True}
# The time step, s, and the lengths N.
GRIDS = {"LiH": (0.125, 4, (500, 1000, 2000, 4000)), "H8": (1.0, 8, (150, 300, 600, 1200, 2400))}
DETERMINANTS = (5, 10, 20, 40, 80, 160)


@dataclass
class Point:
    """The runs of one length: their resources, and for each method their spectra and errors."""

    length: int
    resources: list
    spectra: dict
    errors: dict

    def mean(self, name):
        return np.mean([getattr(one, name) for one in self.resources])

    def error(self, method):
        return np.median(np.mean(self.errors[method], axis=1))


def trial_energies(name):
    problem = campaign_problem(cqpe_hw.load_campaign(campaign(name)))
    terms = SparsePauliOp(problem.hamiltonian.labels(), problem.hamiltonian.coefficients)
    energies = []
    for trial in problem.trials:
        vector = np.zeros(2**problem.qubits, complex)
        vector[trial.indices] = trial.amplitudes
        energies.append(Statevector(vector).expectation_value(terms).real + problem.constant)
    return energies


def distances(result, truth):
    """From each true level to the nearest reported one."""
    found = np.array([level.energy for level in result.levels] or [np.inf])
    return np.abs(truth[:, None] - found).min(axis=1)


def scan(name, seeds):
    step, sparsity, lengths = GRIDS[name]
    truth, guesses = reference_levels(name), trial_energies(name)
    printed = {"method": "ivdst-music", "ivdst": cqpe_hw.IvdstOptions(variant="paper")}
    methods = {
        "default": {},
        "IVDST": {"method": "ivdst-music"},
        "printed, informed": printed | {"guesses": guesses},
        "printed, plain": printed,
        "FFT": {"method": "fft"},
    }
    for length in lengths:
        given = {"plan.time_step": step, "plan.sparsity": sparsity, "plan.signal_length": length}
        resources, results = [], {method: [] for method in methods}
        for seed in seeds:
            with tempfile.TemporaryDirectory() as folder:
                run = cqpe_hw.run(
                    campaign(name), out=folder, overrides=EXACT | given | {"seed": seed}
                )
                resources.append(run.resources)
                for method, options in methods.items():
                    results[method].append(cqpe_hw.analyze(folder, **options) if options else run)
        yield Point(
            length,
            resources,
            {method: [one.spectrum for one in found] for method, found in results.items()},
            {method: [distances(one, truth) for one in found] for method, found in results.items()},
        )


def publish(name, header, rows, figure=None):
    lines = [header, ["---"] * len(header), *rows]
    table = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
    pattern = rf"(<!-- {name} -->\n).*?(<!-- end -->)"
    PAGE.write_text(re.sub(pattern, rf"\g<1>{table}\2", PAGE.read_text(), flags=re.DOTALL))
    if figure:
        (ROOT / "docs" / "figures" / f"{name}.png").write_bytes(rendered(figure, "png"))


def millis(value):
    return f"{1000 * value:.3g}" if value < 1 else "over 1000"


def scaling(name, points):
    figure, panels = new_figure(columns=2)
    for axes, measure in zip(panels, ("t_runtime", "t_max"), strict=True):
        for method in points[0].errors:
            sizes, errors = [p.mean(measure) for p in points], [p.error(method) for p in points]
            axes.loglog(sizes, errors, "o-", ms=4, label=method)
        axes.set(xlabel=f"T_{measure[2:]}", ylabel=f"{name}: median error (Ha)")
        tick_logarithms(axes)
    panels[0].legend(fontsize="small")
    rows = [
        (
            *(
                p.length,
                f"{p.mean('t_max'):.0f}",
                f"{p.mean('t_runtime'):.2g}",
                f"{p.mean('compression'):.1%}",
            ),
            *(millis(p.error(method)) for method in p.errors),
        )
        for p in points
    ]
    # The slope is of the lengths that resolve the levels: the last three.
    for measure in ("t_runtime", "t_max"):
        sizes = np.log([p.mean(measure) for p in points[-3:]])
        slopes = (
            np.polyfit(sizes, np.log([p.error(m) for p in points[-3:]]), 1)[0]
            for m in points[0].errors
        )
        rows.append(
            (f"slope in T_{measure[2:]}", "", "", "", *(f"{slope:.2f}" for slope in slopes))
        )
    header = ("N", "T_max", "T_runtime", "compression", *points[0].errors)
    publish(f"scaling-{name.lower()}", header, rows, figure)


def resolution(points):
    figure, (axes,) = new_figure()
    truth, rows = reference_levels("H8"), []
    for p in points:
        resolved = np.median((np.array(p.errors["default"]) < 1e-3).sum(axis=1))
        reliable = sum(spectrum.reliable for spectrum in p.spectra["default"])
        rows.append((p.length, f"{resolved:g}", f"{reliable} of {len(p.resources)}"))
        if (imaging := p.spectra["default"][0].imaging) is not None:
            axes.semilogy(*imaging, linewidth=1, label=f"N = {p.length}")
    for energy in truth:
        axes.axvline(energy, color="grey", linestyle=":", linewidth=0.8)
    axes.set(xlim=(truth[0] - 0.02, truth[-1] + 0.03), xlabel="energy (Ha)", ylabel="MUSIC J(E)")
    axes.legend(fontsize="small")
    publish(
        "resolution", ("N", "levels within 1 mHa (median)", "runs marked reliable"), rows, figure
    )


def fft_and_music(point):
    rows = [
        (method, *map(millis, np.median(errors, axis=0))) for method, errors in point.errors.items()
    ]
    publish("fft", ("method", "S0", "S2", "S4", "S6"), rows)


def starts(point):
    figure, (axes,) = new_figure(height=2.8)
    rows = []
    for method in ("printed, informed", "printed, plain", "IVDST"):
        spectra = point.spectra[method]
        axes.semilogy(spectra[0].convergence, label=method)
        change = np.median([spectrum.convergence[-1] for spectrum in spectra])
        iterations = np.median([len(spectrum.convergence) for spectrum in spectra])
        rows.append((method, f"{iterations:.0f}", f"{change:.1e}", millis(point.error(method))))
    axes.set(xlabel="iteration", ylabel="relative change")
    axes.legend(fontsize="small")
    publish("starts", ("method", "iterations", "last change", "error (mHa)"), rows, figure)


def initial_state(seeds):
    truth, rows = reference_levels("H8")[2:3], []
    for count in DETERMINANTS:
        given = {"state.roots": [4], "state.max_determinants": count, "plan.time_step": 1.0}
        given |= EXACT | {"plan.signal_length": 900}
        results = []
        for seed in seeds:
            with tempfile.TemporaryDirectory() as folder:
                results.append(
                    cqpe_hw.run(campaign("H8"), out=folder, overrides=given | {"seed": seed})
                )
                plan = StoredRun.load(folder).plan
        nearest = np.argmin(np.abs(np.array(plan.outlook.energies) + plan.shift - truth))
        error = np.median([distances(result, truth) for result in results])
        needs = results[0].resources
        rows.append(
            (
                count,
                f"{plan.outlook.weights[nearest]:.2f}",
                f"{needs.samples} x {needs.shots_per_sample}",
                millis(error),
            )
        )
    publish(
        "determinants", ("determinants", "overlap with S4", "samples x shots", "error (mHa)"), rows
    )


if __name__ == "__main__":
    chosen = arguments(__doc__, seeds=10).seeds
    (ROOT / "docs" / "figures").mkdir(exist_ok=True)
    scans = {name: {point.length: point for point in scan(name, chosen)} for name in GRIDS}
    for molecule, by_length in scans.items():
        scaling(molecule, list(by_length.values()))
    resolution(list(scans["H8"].values()))
    fft_and_music(scans["H8"][1200])
    starts(scans["LiH"][2000])
    initial_state(chosen)
    print(f"Rewrote {PAGE}")
