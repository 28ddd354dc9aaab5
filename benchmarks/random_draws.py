"""A random campaign and its exact answer, from a seed alone."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from benchmarks import random_reference as reference

HAMILTONIAN_FILE, OPERATOR_FILE = "hamiltonian.txt", "operator.txt"
RECIPES = ("plain", "corrected", "fourth_order", "local_orbitals")

# Atoms, a bond length r in angstrom, basis, charge, 2S, and any active electrons and orbitals.
BENT = "0 0 0; H 0 {y} {z}; H 0 -{y} {z}"
MOLECULES = [
    ("H 0 0 0; H 0 0 {r}", 0.74, "sto-3g", 0, 0, None),
    ("H 0 0 0; H 0 0 {r}", 0.74, "6-31g", 0, 0, None),
    ("He 0 0 0; H 0 0 {r}", 0.77, "sto-3g", 1, 0, None),
    ("He 0 0 0; H 0 0 {r}", 0.77, "6-31g", 1, 0, None),
    ("He 0 0 0; He 0 0 {r}", 1.08, "6-31g", 1, 1, None),
    ("Li 0 0 0; H 0 0 {r}", 1.6, "sto-3g", 0, 0, (2, 2)),
    ("Li 0 0 0; H 0 0 {r}", 1.6, "sto-3g", 0, 0, (2, 5)),
    ("Be 0 0 0; H 0 0 {r}", 1.34, "sto-3g", 0, 1, (3, 4)),
    ("B 0 0 0; H 0 0 {r}", 1.23, "sto-3g", 0, 0, (4, 4)),
    ("F 0 0 0; H 0 0 {r}", 0.92, "sto-3g", 0, 0, (6, 4)),
    ("N 0 0 0; H 0 0 {r}", 1.04, "sto-3g", 0, 2, (4, 4)),
    ("N 0 0 0; N 0 0 {r}", 1.1, "sto-3g", 0, 0, (6, 6)),
    ("Be 0 0 0; H 0 0 {r}; H 0 0 -{r}", 1.33, "sto-3g", 0, 0, (4, 4)),
    (f"O {BENT}", 0.96, "sto-3g", 0, 0, (4, 4)),
    (f"O {BENT}", 0.96, "sto-3g", 1, 1, (3, 4)),
    (f"N {BENT}", 1.02, "6-31g", 0, 1, (3, 3)),
    (f"C {BENT}", 1.08, "sto-3g", 0, 2, (4, 4)),
]
# Radicals with a Pi shell that is partly filled, and the even occupations of their orbitals.
RADICALS = [
    (("O 0 0 0; H 0 0 {r}", 0.97, "sto-3g", 0, 1, (5, 4)), (2, 2, 2, 1.5, 1.5)),
    (("C 0 0 0; H 0 0 {r}", 1.12, "sto-3g", 0, 1, (3, 4)), (2, 2, 2, 0.5, 0.5)),
]
# Symbol, charge and electrons in 2p.
ATOMS = [("Be", 0, 0), ("B", 1, 0), ("B", 0, 1), ("C", 1, 1), ("C", 0, 2), ("N", 1, 2)]
ATOMS += [("N", 0, 3), ("O", 1, 3), ("O", 0, 4), ("F", 1, 4), ("F", 0, 5)]


@dataclass
class Draw:
    """`files` are the Pauli sums that the campaign names, and `lines` those of its spectrum."""

    kind: str
    campaign: dict
    exact: reference.Exact
    qubits: int
    files: dict[str, dict[str, float]] = field(default_factory=dict)
    lines: tuple | None = None


def draw(seed: int) -> Draw:
    """A campaign that has no single right answer is drawn again, from the same generator."""
    rng = np.random.default_rng(seed)
    kinds = {_hydrogen: 16, _molecule: 22, _atom: 8, _spins: 22, _hubbard: 10, _pauli_sum: 22}
    make = _pick(rng, kinds)
    while True:
        with suppress(reference.Ambiguous):
            drawn = make(rng)
            drawn.campaign["seed"] = seed
            _pick(rng, {_lowest: 50, _levels: 30, _spectrum: 20})(rng, drawn)
            _method(rng, drawn)
            return drawn


def _pick(rng: np.random.Generator, options: dict | list | tuple):
    """One of a list, or a key of a mapping to odds."""
    odds = np.array(list(options.values()) if isinstance(options, dict) else [1] * len(options))
    return list(options)[rng.choice(len(odds), p=odds / odds.sum())]


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _signed(rng: np.random.Generator, least: float, most: float) -> float:
    return _rounded(_pick(rng, (-1, 1)) * rng.uniform(least, most))


def _stretch(rng: np.random.Generator) -> float:
    return rng.uniform(*_pick(rng, [(0.85, 1.2), (1.2, 3.2)]))


def _chemistry(rng, kind, atoms, basis, charge, spin, active, filling=None) -> Draw:
    section = {"atoms": atoms, "unit": "angstrom", "basis": basis, "charge": charge, "spin": spin}
    if active:
        section |= {"active_electrons": active[0], "active_orbitals": active[1]}
    exact = reference.molecule(section, filling)
    section["mapping"] = _pick(rng, {"jordan_wigner": 8, "parity": 1, "bravyi_kitaev": 1})
    plan = {"precision": _pick(rng, {1e-3: 5, 1.6e-3: 2, 3e-3: 3})}
    # Tapering leaves about as many qubits as it takes to number the states.
    width = (len(exact.energies) - 1).bit_length()
    return Draw(kind, {"hamiltonian": section, "plan": plan}, exact, width)


def _hydrogen(rng: np.random.Generator) -> Draw:
    count, r = _pick(rng, {2: 10, 3: 25, 4: 40, 5: 14, 6: 10, 8: 1}), 0.9 * _stretch(rng)
    shape = _pick(rng, {"chain": 4, "dimers": 2, "ring": 3 * (2 < count < 8)})
    if shape == "ring":
        angles, radius = 2 * np.pi * np.arange(count) / count, r / 2 / np.sin(np.pi / count)
        places = [f"{radius * np.cos(a):.10f} {radius * np.sin(a):.10f} 0" for a in angles]
    else:
        steps = np.resize([r, r * rng.uniform(1.1, 1.6) if shape == "dimers" else r], count - 1)
        places = [f"0 0 {z:.3f}" for z in np.cumsum([0, *steps.round(3)])]
    charge = _pick(rng, {0: 6, 1: 2 * (2 < count < 8), -1: 2 < count < 6})
    spin = (count - charge) % 2 + _pick(rng, {0: 6, 2: count in (4, 6) and not charge})
    atoms = "; ".join(f"H {place}" for place in places)
    return _chemistry(rng, "hydrogen", atoms, "sto-3g", charge, spin, None)


def _molecule(rng: np.random.Generator) -> Draw:
    (atoms, length, *rest), filling = _pick(rng, [(one, None) for one in MOLECULES] + RADICALS)
    r, half = length * _stretch(rng), np.radians(rng.uniform(95, 140)) / 2
    sizes = {"r": r, "y": r * np.sin(half), "z": r * np.cos(half)}
    atoms = atoms.format(**{name: f"{value:.3f}" for name, value in sizes.items()})
    return _chemistry(rng, "molecule", atoms, *rest, filling)


def _atom(rng: np.random.Generator) -> Draw:
    symbol, charge, count = _pick(rng, ATOMS)
    basis, active = _pick(rng, {("sto-3g", None): 1, ("6-31g", (2 + count, 4)): 3})
    # Hartree-Fock itself fills an empty or a half-filled shell evenly.
    spin, filling = min(count, 6 - count), (2, 2, *[count / 3] * 3) if count % 3 else None
    return _chemistry(rng, "atom", f"{symbol} 0 0 0", basis, charge, spin, active, filling)


def _shape(rng: np.random.Generator, most: int) -> dict:
    lattice = _pick(rng, {"chain": 2, "ring": 2, "grid": 1})
    if lattice == "grid":
        return {"lattice": lattice, "sites": [2, int(rng.integers(2, most // 2 + 1))]}
    return {"lattice": lattice, "sites": int(rng.integers(2 + (lattice == "ring"), most + 1))}


def _model(rng: np.random.Generator, section: dict, width: int) -> Draw:
    plan = {"precision": _pick(rng, {1e-3: 4, 3e-3: 3, 1e-2: 3})}
    campaign = {"hamiltonian": section, "plan": plan}
    return Draw(section["model"], campaign, reference.lattice(section), width)


def _spins(rng: np.random.Generator) -> Draw:
    section = _shape(rng, 8) | {"coupling": _pick(rng, [1.0, -1.0, _signed(rng, 0.3, 2)])}
    if rng.random() < 0.35:
        section |= {"model": "ising", "field": _signed(rng, 0.3, 2.5)}
    else:
        section |= {"model": "heisenberg", "field": _pick(rng, [0.0, 0.0, _signed(rng, 0.1, 1.5)])}
        section["anisotropy"] = _pick(rng, [1.0, 1.0, _signed(rng, 0.2, 2)])
    return _model(rng, section, reference.bonds(section)[0])


def _hubbard(rng: np.random.Generator) -> Draw:
    section = _shape(rng, 5) | {"model": "hubbard", "hopping": _pick(rng, {1.0: 3, -1.0: 1})}
    sites = reference.bonds(section)[0]
    section["interaction"] = _rounded(_pick(rng, {1: 3, -1: 1}) * rng.uniform(0.5, 8))
    section["electrons"] = _pick(rng, {sites: 3, sites + 1: 1, max(sites - 1, 2): 1})
    return _model(rng, section, 2 * sites - 2)


def _terms(rng: np.random.Generator, width: int, count: int, scale: float) -> dict[str, float]:
    labels = ("".join(rng.choice(list("IXYZ"), width)) for _ in range(count))
    return {label: _rounded(scale * rng.normal()) for label in labels}


def _pauli_sum(rng: np.random.Generator) -> Draw:
    width, scale = int(rng.integers(1, 6)), 10 ** _pick(rng, [0, *rng.uniform(-6, 6, 3)])
    terms = _terms(rng, width, int(rng.integers(2, 3 * width + 2)), scale)
    if set(terms) == {"I" * width}:
        raise reference.Ambiguous("a constant has nothing to measure")
    plan = _pick(rng, [{}, *({"precision": _rounded(scale * s)} for s in (1e-3, 3e-3, 1e-2, 1e-2))])
    campaign = {"hamiltonian": {"pauli": HAMILTONIAN_FILE}, "plan": plan}
    return Draw("pauli", campaign, reference.qubits(terms), width, {HAMILTONIAN_FILE: terms})


def _lowest(rng: np.random.Generator, drawn: Draw) -> None:
    drawn.campaign["plan"]["lowest"] = _pick(rng, {1: 3, 2: 4, 3: 3, 4: 1})
    if None not in drawn.exact.spins and rng.random() < 0.15:
        drawn.campaign["plan"]["spins"] = [_pick(rng, sorted(set(drawn.exact.spins))[:2])]


def _levels(rng: np.random.Generator, drawn: Draw) -> None:
    """The strongest lines of the default state, of some roots, or of some basis states."""
    section = drawn.campaign["hamiltonian"]
    states = sum(section.get("spin") in (None, spin) for spin in drawn.exact.spins)
    if "model" not in section and rng.random() < 0.5:
        method = _pick(rng, {"fci": 1, "cisd": "atoms" in section})
        roots = _pick(rng, [[0], [0, 1], [0, 2], [0, 1, 2]])
        drawn.campaign["state"] = {"method": method, "roots": [r for r in roots if r < states]}
        return
    if "pauli" in section:
        strings = (f"{one:0{drawn.qubits}b}" for one in rng.integers(2**drawn.qubits, size=2))
        drawn.campaign["state"] = {"determinants": {s: _signed(rng, 0.3, 1) for s in strings}}
    if count := _pick(rng, {None: 3, 1: 2, 2: 1}):
        drawn.campaign["plan"]["levels"] = count


def _spectrum(rng: np.random.Generator, drawn: Draw) -> None:
    section = drawn.campaign["hamiltonian"]
    if "atoms" in section or drawn.kind == "hubbard":
        name = operator = _pick(rng, {"dipole": 4 * ("atoms" in section), "remove": 1, "add": 1})
    else:
        site = reference.label_of(drawn.qubits, _pick(rng, "XZ"), rng.integers(drawn.qubits))
        name, operator = OPERATOR_FILE, _pick(rng, [{site: 1.0}, _terms(rng, drawn.qubits, 2, 1)])
        drawn.files[name] = operator
    drawn.lines = reference.transitions(drawn.exact, operator, section.get("spin"))
    drawn.campaign["spectrum"] = {"operator": name}
    if rng.random() < 0.3:
        _, excitations, strengths = drawn.lines
        top = excitations[np.abs(strengths).argmax()]
        drawn.campaign["spectrum"]["up_to"] = _rounded(top + abs(top) * rng.uniform(0.1, 0.5))


def _method(rng: np.random.Generator, drawn: Draw) -> None:
    """The recipe, the strategy and the provider, among those that the docs allow together."""
    campaign = drawn.campaign
    section, plan = campaign["hamiltonian"], campaign["plan"]
    if drawn.qubits <= 3 and not drawn.lines and rng.random() < 0.3:
        campaign["provider"] = {"name": "twin", "options": {"seed": int(rng.integers(1000))}}
        if "precision" in plan:
            plan["precision"] = _rounded(5 * plan["precision"])
        return
    plan["strategy"] = _pick(rng, {"fixed": 2, "adaptive": 1})
    if plan["strategy"] == "fixed" and rng.random() < 0.15:
        campaign["circuit"] = {"extrapolate": True}
    elif not drawn.lines and rng.random() < 0.5:
        is_real = not any(one.count("Y") % 2 for one in drawn.files.get(HAMILTONIAN_FILE, ()))
        odds = (1, is_real, 1, 2 * (section.get("mapping") == "jordan_wigner"))
        campaign["circuit"] = {"recipe": _pick(rng, dict(zip(RECIPES, odds, strict=True)))}
