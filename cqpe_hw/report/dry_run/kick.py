"""The forecast of a kick, as a table."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cqpe_hw.report.table import Table, number

if TYPE_CHECKING:
    from cqpe_hw.api.estimate import Estimate, KickForecast

BASIS = (
    "Basis: kick. The lowest line of a few sites stands for the gap, and only sizes the plan. The "
    "run measures what noise and the Trotter step do to the gap, and its error holds what is left."
)


def kick_forecast(estimate: Estimate, kick: KickForecast) -> Table:
    sites, circuits = estimate.resources.qubits, estimate.circuits
    rows = [
        ("error of the gap", f"{estimate.forecast.sigma[0]:.2g}"),
        ("gap of a few sites", f"{kick.expected_gap:.2g}"),
        ("light cone at T_max", f"{kick.light_cone} of {sites} sites"),
        ("Trotter steps", " and ".join(f"{step:.3g}" for step in kick.trotter_steps)),
        ("two-qubit gates a step", number(estimate.choices[0].two_qubit_gates_step)),
    ]
    if circuits and circuits.twirl:
        rows.append(("noise scales", ", ".join(f"{scale:g}" for scale in kick.noise_scales)))
        rows.append(("twirls of each circuit", number(kick.twirls)))
    remarks = [BASIS]
    if circuits and circuits.qubits:
        remarks.append(f"Site by site, the qubits are {', '.join(map(str, circuits.qubits))}.")
    return Table(f"Forecast, for a precision of {estimate.precision:g}", [], rows, remarks)
