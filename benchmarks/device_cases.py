"""Problems for a noisy device, each with only its state, levels and precision given."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np


@dataclass(frozen=True)
class Case:
    precision: float
    levels: int
    hamiltonian: dict
    state: dict | None = None
    plan: dict | None = None
    sites: int = 0  # of a chain with uneven couplings, which is drawn anew for each seed
    anisotropy: float = 1.0
    judged: int = 0  # how many of the levels, from below, are held to the precision; 0 is all

    def campaign(self, seed: int, folder: Path, **options) -> dict:
        hamiltonian, state = self.hamiltonian, self.state or {}
        if self.sites:
            hamiltonian = {"pauli": str(chain_file(self.sites, self.anisotropy, seed, folder))}
            state = {"determinants": {"01" * (self.sites // 2): 1.0}}
        return {
            "seed": seed,
            "hamiltonian": hamiltonian,
            "state": state,
            "plan": {"precision": self.precision, "levels": self.levels, **(self.plan or {})},
            "provider": {"device": "twin_heron", "options": {"seed": seed, **options}},
        }


def chain_file(sites: int, anisotropy: float, seed: int, folder: Path) -> Path:
    """XXZ with couplings of 0.8 to 1.2."""
    generator = np.random.default_rng([sites, seed])
    lines = [
        f"{float(coupling / 4 * (anisotropy if letter == 'Z' else 1))!r} "
        + ("I" * bond + 2 * letter).ljust(sites, "I")
        for bond, coupling in enumerate(generator.uniform(0.8, 1.2, sites - 1))
        for letter in "XYZ"
    ]
    path = folder / f"chain-{sites}-{seed}.txt"
    path.write_text("\n".join(lines))
    return path


def molecule(atoms: str, **more) -> dict:
    return {"atoms": atoms, "basis": "sto-3g", **more}


# At anisotropy 1 the ground level is only the Neel state's third strongest line, so those chains
# ask for three.
TARGETS = {
    "h2": Case(1.6e-3, 1, molecule("H 0 0 0; H 0 0 0.735"), plan={"max_time": 30.0}),
    "chain6": Case(0.015, 3, {}, sites=6, judged=2),
    "chain8": Case(0.03, 3, {}, sites=8, judged=2),
    "xxz6": Case(0.015, 2, {}, sites=6, anisotropy=1.5),
    "xxz8": Case(0.03, 2, {}, sites=8, anisotropy=1.5),
    "ising6": Case(0.03, 1, {"model": "ising", "sites": 6}),
    "dimer": Case(0.02, 2, {"model": "hubbard", "sites": 2}),
    "heh+": Case(1.6e-3, 1, molecule("He 0 0 0; H 0 0 0.772", charge=1)),
}
STRETCH = {
    "xxz10": Case(0.03, 2, {}, sites=10, anisotropy=1.5),
    "hubbard3": Case(0.02, 1, {"model": "hubbard", "sites": 3}),
    "h3+": Case(1.6e-3, 1, molecule("H 0 0 0; H 0 0 0.87; H 0 0.7534 0.435", charge=1)),
    "lih": Case(1.6e-3, 1, molecule("Li 0 0 0; H 0 0 1.6", active_electrons=2, active_orbitals=3)),
}
SMALL = {
    "ising4": Case(0.03, 2, {"model": "ising", "sites": 4, "field": 0.9}),
    "ising6-plus": Case(0.03, 1, {"model": "ising", "sites": 6, "field": 2.0}),
    "chain4": Case(0.015, 2, {}, sites=4),
}
CASES = TARGETS | STRETCH | SMALL
