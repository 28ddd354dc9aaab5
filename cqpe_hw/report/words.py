"""What the report's columns and rows mean, for a reader who knows chemistry and not the method."""

from __future__ import annotations

from collections.abc import Sequence

SIMULATORS = ("local", "aer", "twin")
# By the first word of a column's name.
_COLUMNS = {
    "level": "Its rank among those of its kind, then its multiplicity and symmetry: 1 3B1 is the "
    "lowest triplet B1, and (x2) marks a degenerate pair. These come from the classical trial "
    "states, and are not measured.",
    "energy": "The total energy. In about 95 reliable runs of 100 the truth is within twice the ±, "
    "apart from the bias and from the errors of the Hamiltonian itself, such as a small basis.",
    "excitation": "The gap to the lowest level that was measured.",
    "weight": "The level's squared overlap with the initial state. It says how easily the level "
    "is measured, and is not an intensity or an oscillator strength.",
    "oscillator": "The oscillator strength f, summed over a degenerate level. The area of an "
    "absorption band is in proportion to it.",
    "strength": "The squared matrix element from the ground state, summed over a degenerate "
    "level. For an electron it is also summed over the orbitals and both spins.",
    "removal": "The ionisation energy: the ion's level less the ground level.",
    "addition": "The level with one more electron, less the ground level. It is the electron "
    "affinity with its sign changed.",
    "momentum": "The crystal momentum for each unit cell, in units of pi. Both of its signs "
    "have the same lines.",
    "transition": "The energy of an excitation above the ground level. A kick measures no total "
    "energy.",
    "amplitude": "That of the line's sine in the response of its momentum. It is in proportion to "
    "the line's intensity in scattering.",
    "bias": "The shift that is forecast from evolving in finite (Trotter) steps. It is neither "
    "subtracted nor part of the ±.",
    "exact": "The nearest eigenvalue of the same Hamiltonian, which for a molecule is full CI in "
    "the same orbitals. It is for comparison, and had no part in the measurement.",
}

_RESOURCES = {
    "samples x shots": "Evolution times, and how often each of a time's two circuits is repeated.",
    "total shots": "Every repetition of every circuit.",
    "of them calibration": "Shots that measure how often the device misreads a qubit.",
    "T_max": "The longest evolution. It sets the resolution, as acquisition time does in NMR.",
    "T_runtime": "Shots x time, summed over the samples. It measures the total effort.",
    "grid (N x dt)": "The even grid from which the times were drawn at random.",
    "compression": "How little of that grid had to be measured.",
    "Trotter step": "The time that one block of gates covers. A shorter one has less bias.",
    "qubits": "Those of the system, and the one that is read.",
    "two-qubit gates, largest": "These are the noisiest gates, so they limit a real device.",
    "signal left at T_max": "The share that is forecast to survive the device's noise.",
}
_KICK_RESOURCES = {
    "samples x shots": "Times at each step and noise scale, and the shots of each sign.",
    "qubits": "One for each site. All of them are read.",
    "longer Trotter step": "The time that one block of gates covers. A shorter one shows its bias.",
}


def column_meanings(header: Sequence[str]) -> dict[str, str]:
    words = (name.split()[0] for name in header if name.strip())
    return {word: _COLUMNS[word] for word in words if word in _COLUMNS}


def resource_meaning(name: str, *, is_kicked: bool = False) -> str:
    return (_RESOURCES | _KICK_RESOURCES if is_kicked else _RESOURCES).get(name, "")


def source(shots: int, provider: str, device: str) -> str:
    line = f"From {shots:,} shots on {provider} ({device})"
    is_simulated = provider in SIMULATORS or device.startswith("fake_")
    return line + (": a simulation, and no quantum processor." if is_simulated else ".")
