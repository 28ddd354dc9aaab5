"""The forecast Trotter bias beside the true one, also with a survey cut to part of the sector."""

import numpy as np
from scipy.optimize import minimize_scalar

from benchmarks.common import table_header, table_row
from benchmarks.molecules import WATER, campaign
from cqpe_hw import load_campaign
from cqpe_hw.api.setup import campaign_problem
from cqpe_hw.classical.survey import _look, survey
from cqpe_hw.classical.trotter import trotter_bias
from cqpe_hw.devices.limits import Limits
from cqpe_hw.evolution.sector import Sector, reachable
from cqpe_hw.evolution.signal import Signal
from cqpe_hw.planning.candidates import arranged
from cqpe_hw.planning.design import Design
from cqpe_hw.planning.planner import plan_run
from cqpe_hw.planning.request import Request

NITROGEN = {"atoms": "N 0 0 0; N 0 0 1.1", "basis": "6-31g"}
CASES = {
    **{name: campaign(name) for name in ("LiH", "H2O(6,5)", "CH2-triplet", "H8")},
    "H2O(8,10)": {
        "hamiltonian": {
            "atoms": WATER,
            "basis": "6-31g",
            "active_electrons": 8,
            "active_orbitals": 10,
        }
    },
    "N2(10,12)": {"hamiltonian": NITROGEN | {"active_electrons": 10, "active_orbitals": 12}},
}


def true_bias(experiment, levels, step):
    """Each exact level's peak in the noiseless Trotter signal of its own exact eigenvector."""
    states = reachable(experiment.formula, experiment.state, max_states=2**20, max_pairs=10**8)
    sector = Sector(experiment.formula, states)
    exact = _look(sector, experiment.state, levels, 1e-9)
    repeats, shifts = np.arange(-40, 41), []
    for energy, vector in zip(exact.energies[exact.wanted], exact.vectors, strict=True):
        signal = Signal(sector, vector, step, experiment.control)
        values = np.array([signal.after(abs(n)) for n in repeats])
        values = np.where(repeats < 0, values.conj(), values) * np.hanning(len(repeats))
        values *= np.exp(1j * energy * step * repeats)
        peak = minimize_scalar(
            lambda shift, values=values: -(values @ np.exp(1j * shift * step * repeats)).real,
            bounds=(-0.02 / step, 0.02 / step),
            options={"xatol": 1e-10},
        )
        shifts.append(peak.x)
    return len(states), np.array(shifts)


def listed(shifts):
    return ", ".join(f"{1000 * shift:.3f}" for shift in shifts)


if __name__ == "__main__":
    table_header("case", "sector", "true bias (mHa)", "forecast", "from a tenth of the sector")
    for name, given in CASES.items():
        loaded = load_campaign(given, overrides={"circuit.recipe": "plain"})
        problem = arranged(campaign_problem(loaded))
        plan = plan_run(Request.of(loaded), problem, Limits("simulator")).plan
        experiment = Design.given(loaded.circuit).experiment(problem)
        size, truth = true_bias(experiment, plan.levels, plan.trotter_step)
        cut = "-"
        if size > 1000:
            found = survey(
                experiment.formula,
                problem.state,
                levels=plan.levels,
                resolution=1e-4,
                max_states=size // 10,
            )
            cut = listed(trotter_bias(found, plan.trotter_step, experiment.control).shifts)
        table_row(name, f"{size:,}", listed(truth), listed(plan.trotter_bias), cut)
