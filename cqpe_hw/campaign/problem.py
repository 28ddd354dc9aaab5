"""The [hamiltonian] and [state] sections of a campaign file."""

from __future__ import annotations

import re
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, WithJsonSchema, field_validator, model_validator

from cqpe_hw.campaign.section import Section
from cqpe_hw.errors import InputError

MAX_ROOT = 63
# An atom's number if only one is meant, its element, the shell, and any component.
ATOMIC_ORBITAL = r"(?:(\d{1,4}) +)?([A-Za-z]{1,2}) +(\d[spdf])([xyz0-9^+-]{0,8})"

Number = Annotated[float, Field(strict=True)]
Integer = Annotated[int, Field(strict=True)]
Index = Annotated[int, Field(strict=True, ge=0)]
Count = Annotated[int, Field(strict=True, ge=1)]
# Loading replaces the braces, so only the schema knows of them.
_BRACES = {"type": "string", "pattern": r"^\s*[+-]?\{.*\}\s*$"}
Coupling = Annotated[Number, WithJsonSchema({"anyOf": [{"type": "number"}, _BRACES]})]
Text = Annotated[str, Field(min_length=1)]
Method = Literal["hf", "cisd", "casci", "fci", "determinants", "qasm"]

_SOURCES = ("atoms", "geometry", "xyz", "fcidump", "pauli", "operator", "model")
_ORBITAL_KEYS = ("spin", "multiplicity", "active_electrons", "active_orbitals", "mapping")
_GEOMETRY_KEYS = (
    "basis",
    "basis_file",
    "cartesian",
    "unit",
    "charge",
    "freeze_core",
    "avas",
    "orbitals",
    "correction",
    *_ORBITAL_KEYS,
)
_LATTICE_KEYS = ("lattice", "sites", "dimerization")
_HAMILTONIAN_KEYS = {
    "atoms": _GEOMETRY_KEYS,
    "geometry": _GEOMETRY_KEYS,
    "xyz": _GEOMETRY_KEYS,
    "fcidump": _ORBITAL_KEYS,
    "pauli": ("qubits", "electrons", "mapping"),
    # Which of these apply is known once the file has been read.
    "operator": ("dataset", "qubits", "electrons", *_GEOMETRY_KEYS),
    "ising": (*_LATTICE_KEYS, "coupling", "field"),
    "heisenberg": (*_LATTICE_KEYS, "coupling", "anisotropy", "field"),
    "hubbard": (*_LATTICE_KEYS, "hopping", "interaction", "electrons", "spin", "mapping"),
}
_ROOT_KEYS = ("roots", "threshold", "max_determinants")
_STATE_KEYS = {
    "hf": (),
    "cisd": _ROOT_KEYS,
    "casci": (*_ROOT_KEYS, "active_electrons", "active_orbitals"),
    "fci": _ROOT_KEYS,
    "determinants": ("determinants",),
    "qasm": ("qasm",),
}


def _given(section: Section) -> list[str]:
    return [key for key, value in section if value is not None]


class HamiltonianSection(Section):
    """The Hamiltonian. Give one of `atoms`, `geometry`, `xyz`, `fcidump`, `pauli`, `operator` and
    `model`.
    """

    atoms: Text | None = None
    """Elements and Cartesian coordinates, such as "Li 0 0 0; H 0 0 1.66", or a Z-matrix."""
    geometry: Text | None = None
    """Path of an XYZ, Z-matrix, Gaussian, ORCA, MOL, SDF, PDB or QCSchema file."""
    xyz: Text | None = None
    """Another name for `geometry`."""
    fcidump: Text | None = None
    """Path of an FCIDUMP file of integrals."""
    pauli: Text | None = None
    """Path of a Pauli sum, a term a line: `0.5 XZI` or `0.5 [X2 Z1] +`."""
    operator: Text | None = None
    """Path of any of these files, a fermion operator, or HDF5 of HamLib, OpenFermion or TREXIO."""
    dataset: Text | None = None
    """The entry to read of an HDF5 file that has several."""
    model: Literal["ising", "heisenberg", "hubbard"] | None = None
    """A lattice model. Its energies are in the units of its couplings."""

    basis: Text | dict[str, Text] | None = None
    """Name of a basis set that PySCF knows, or a table of names by element. Default: sto-3g."""
    basis_file: Text | None = None
    """Path of a basis set in NWChem's or Gaussian's format."""
    cartesian: StrictBool | None = None
    """Use Cartesian functions (6d, 10f) in place of spherical ones. Default: false."""
    unit: Literal["angstrom", "bohr"] | None = None
    """Unit of the coordinates. Default: the file's, or angstrom."""
    charge: Integer | None = None
    """Net charge of the molecule. Default: the file's, or 0."""
    spin: Index | None = None
    """Number of unpaired electrons, 2S. Default: the file's, or the lowest possible."""
    multiplicity: Count | None = None
    """2S + 1 of a molecule, in place of `spin`."""
    active_electrons: Count | None = None
    """Electrons in the active space. The others fill the lowest orbitals, which are frozen."""
    active_orbitals: Count | tuple[Index, ...] | None = None
    """Number of active spatial orbitals, or a list of them, counted from 0."""
    freeze_core: StrictBool | None = None
    """Freeze the orbitals of each atom's noble-gas core. Default: false."""
    avas: tuple[Text, ...] | None = None
    """Atomic orbitals that choose the active space, such as ["C 2pz"] or ["Fe 3d", "1 O 2p"]."""
    orbitals: Literal["hartree_fock", "natural", "casscf"] | None = None
    """hartree_fock (the default), natural (of MP2), or casscf over the levels asked for."""
    correction: Literal["nevpt2"] | None = None
    """Show each level's classical NEVPT2 correction beside its measured energy."""
    mapping: Literal["jordan_wigner", "parity", "bravyi_kitaev"] | None = None
    """Map from fermions to qubits. Default: jordan_wigner."""
    taper: StrictBool = True
    """Remove a qubit for each Z2 symmetry that the initial state respects."""

    qubits: Count | None = None
    """Size of a Pauli sum's register, where `[X2 Z1]` terms leave its highest qubits out."""

    lattice: Literal["chain", "ring", "grid", "torus", "heavy_hex"] | None = None
    """Shape of a model's lattice. Default: chain, or grid if `sites` is a pair."""
    sites: Count | tuple[Count, Count] | None = None
    """Number of sites of a chain, ring or heavy_hex, or [rows, columns] of a grid or torus."""
    coupling: Coupling | None = None
    """J of the Ising model (-J ZZ) or the Heisenberg model (+J S.S). Default: 1."""
    field: Coupling | None = None
    """h of the Ising model (-h X, default 1) or the Heisenberg model (-h Sz, default 0)."""
    anisotropy: Coupling | None = None
    """Factor on the Heisenberg model's Sz Sz coupling. Default: 1."""
    dimerization: Coupling | None = None
    """Factor on J or t of every second bond of a chain or ring: the 2nd, 4th, ... Default: 1."""
    hopping: Coupling | None = None
    """t of the Hubbard model. Default: 1."""
    interaction: Coupling | None = None
    """U of the Hubbard model. Default: 4."""
    electrons: Count | None = None
    """Particles of a Hubbard model (default: one a site), a Pauli sum or an `operator` file."""

    @property
    def source(self) -> str:
        """The key that gives the Hamiltonian, or the name of the model."""
        return self.model or next(key for key in _SOURCES if getattr(self, key) is not None)

    @property
    def unpaired(self) -> int | None:
        """2S, from `spin` or `multiplicity`."""
        return self.spin if self.multiplicity is None else self.multiplicity - 1

    def check_keys(self, source: str, what: str) -> None:
        """Refuse a key that does not apply to `what` a file holds, which is read as this source."""
        allowed = (*_HAMILTONIAN_KEYS[source], "taper")
        for key in _given(self):
            if key not in (self.source, "dataset", *allowed):
                raise InputError(
                    f"hamiltonian.{key} does not apply to {what}; remove it. "
                    f"The keys that apply are {', '.join(allowed)}"
                )

    @field_validator("basis")
    @classmethod
    def _keyed_by_element(cls, value: object) -> object:
        if isinstance(value, dict):
            keys = {key.lower() for key in value}
            if len(keys) < len(value) or not all(
                re.fullmatch("[a-z]{1,2}|default", k) for k in keys
            ):
                raise ValueError(
                    'give each element once, as in { O = "6-31g", default = "sto-3g" }'
                )
        return value

    @field_validator("avas", mode="before")
    @classmethod
    def _atomic_orbitals(cls, value: object) -> object:
        labels = [value] if isinstance(value, str) else value
        for label in (labels or [""]) if isinstance(labels, list | tuple) else ():
            if not isinstance(label, str) or not re.fullmatch(ATOMIC_ORBITAL, label.strip()):
                raise ValueError(
                    'give an element and a shell, as in ["C 2pz", "Fe 3d"], or "0 C 2p" for the '
                    f"first atom alone; not {str(label)[:40]!r}"
                )
        return labels

    @field_validator("unit", "model", "lattice", "mapping", "orbitals", "correction", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        return value.lower().replace("-", "_") if isinstance(value, str) else value

    @model_validator(mode="after")
    def _keys_fit_the_source(self) -> Self:
        given = _given(self)
        sources = [key for key in _SOURCES if key in given]
        if len(sources) != 1:
            found = " and ".join(sources) or "none"
            raise ValueError(f"give exactly one of {', '.join(_SOURCES)}; found {found}")
        allowed = (*_HAMILTONIAN_KEYS[self.source], "taper")
        for key in given:
            if key not in (*sources, *allowed):
                raise ValueError(
                    f"{key} does not apply to {self.source}; remove it. "
                    f"The keys that apply are {', '.join(allowed)}"
                )
        if self.spin not in (None, self.unpaired):
            raise ValueError("spin (2S) and multiplicity (2S + 1) disagree; give only one")
        _check_orbital_list(self.active_orbitals)
        if self.avas and isinstance(self.active_orbitals, tuple):
            raise ValueError("avas and a list of active_orbitals each choose the space; keep one")
        if self.avas and self.orbitals == "natural":
            raise ValueError(
                'avas and orbitals = "natural" each choose the space; keep one, or relax the '
                'orbitals of avas with orbitals = "casscf"'
            )
        if self.model:
            self._check_lattice()
        return self

    def _check_lattice(self) -> None:
        if self.sites is None:
            raise ValueError("a model needs sites, such as sites = 4, or sites = [2, 3] for a grid")
        if self.lattice in ("grid", "torus") and isinstance(self.sites, int):
            raise ValueError(f"a {self.lattice} needs sites = [rows, columns]")
        if self.lattice in ("chain", "ring", "heavy_hex") and not isinstance(self.sites, int):
            raise ValueError(f"a {self.lattice} needs one number of sites, such as sites = 4")
        if self.dimerization is None:
            return
        if self.lattice == "heavy_hex" or not isinstance(self.sites, int):
            raise ValueError(
                f"dimerization is for a chain or a ring, not a {self.lattice or 'grid'}; remove "
                "it, or give each bond its own coupling in a pauli file"
            )
        if self.lattice == "ring" and self.sites % 2:
            raise ValueError(
                f"dimerization: the bonds of a ring of {self.sites} sites cannot alternate; give "
                'an even number of sites, or lattice = "chain"'
            )


class StateSection(Section):
    """The initial state. The levels that it overlaps are the ones that can be measured."""

    method: Method | None = None
    """How to make the state. Default: what the other keys imply, or else hf for a molecule."""
    roots: tuple[Annotated[int, Field(strict=True, ge=0, le=MAX_ROOT)], ...] | None = None
    """Roots to superpose, counted from 0 among states of the molecule's spin. Default: [0]."""
    threshold: Annotated[float, Field(strict=True, ge=0, lt=1)] | None = None
    """Keep each root's determinants whose amplitude is above this."""
    max_determinants: Count | None = None
    """Keep at most this many of each root's largest determinants."""
    active_electrons: Count | None = None
    """For casci: electrons in the smaller active space that gives the roots."""
    active_orbitals: Count | tuple[Index, ...] | None = None
    """For casci: the number of its orbitals, or a list of them among the Hamiltonian's."""
    determinants: dict[str, Number | tuple[Number, Number]] | None = None
    """Amplitudes, real or [real, imaginary], by bit string before tapering. Bit 0 is rightmost."""
    qasm: Text | None = None
    """Path of an OpenQASM 2 or 3 circuit that prepares the state. It turns tapering off."""

    @property
    def implied_method(self) -> Method | None:
        """`method`, or the one that the other keys call for. None leaves it to the Hamiltonian."""
        if self.method is not None:
            return self.method
        if self.determinants is not None:
            return "determinants"
        if self.qasm is not None:
            return "qasm"
        if self.active_orbitals is not None or self.active_electrons is not None:
            return "casci"
        return "cisd" if _given(self) else None

    @field_validator("method", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        return value.lower() if isinstance(value, str) else value

    @model_validator(mode="after")
    def _keys_fit_the_method(self) -> Self:
        method = self.implied_method
        if method is None:
            return self
        for key in _given(self):
            if key not in ("method", *_STATE_KEYS[method]):
                raise ValueError(
                    f'{key} does not apply to method = "{method}"; remove it or change the method'
                )
        needed = {"determinants": "determinants", "qasm": "qasm", "casci": "active_orbitals"}
        if method in needed and getattr(self, needed[method]) is None:
            raise ValueError(f'method = "{method}" needs the key {needed[method]}')
        if self.roots is not None and not 0 < len(self.roots) == len(set(self.roots)):
            raise ValueError(f"roots must list one or more distinct roots, not {list(self.roots)}")
        _check_orbital_list(self.active_orbitals)
        if self.determinants is not None:
            _check_determinants(self.determinants)
        return self


def _check_orbital_list(orbitals: int | tuple[int, ...] | None) -> None:
    if isinstance(orbitals, tuple) and not 0 < len(orbitals) == len(set(orbitals)):
        raise ValueError(
            f"active_orbitals must list one or more distinct orbitals, not {list(orbitals)}"
        )


def _check_determinants(determinants: dict[str, float | tuple[float, float]]) -> None:
    for bits in determinants:
        if not re.fullmatch("[01]+", bits):
            raise ValueError(f'determinants are strings of 0 and 1, such as "0101", not {bits!r}')
    if len({len(bits) for bits in determinants}) > 1:
        raise ValueError("determinants differ in length; give one bit for each qubit")
    if all(value in (0, (0, 0)) for value in determinants.values()):
        raise ValueError("the state is zero; give at least one determinant a non-zero amplitude")
