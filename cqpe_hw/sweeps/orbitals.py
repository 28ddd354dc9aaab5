"""The same active orbitals at every point of a scan, whatever the order of their energies.

A point whose own choice would be another gets `active_orbitals` of its own, so each member is
still an ordinary campaign. One that has a run already keeps the orbitals that it was paid for in.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.campaign.loading import templates_of
from cqpe_hw.campaign.problem import HamiltonianSection
from cqpe_hw.errors import CqpeError
from cqpe_hw.store import STORE_NAME, Store
from cqpe_hw.sweeps.members import Member
from cqpe_hw.sweeps.pools import Mapper

# Neighbouring spaces are the same one if no direction of either has less weight in the other.
SAME_SPACE = 0.5
CHANGED = (
    "the active orbitals are unlike those of the neighbouring point, so the curve may jump here; "
    "scan in smaller steps, or take a larger active space"
)
_KEYS = {"active_electrons", "active_orbitals"}


@dataclass(frozen=True, eq=False)
class Frame:
    """A point's orbitals over Löwdin's functions, S^(1/2) C, which move with the atoms."""

    section: HamiltonianSection
    places: NDArray[np.float64]
    columns: NDArray[np.float64]
    filling: NDArray[np.int64]
    active: list[int]

    @property
    def size(self) -> dict[str, Any]:
        electrons = int(self.filling[self.active].sum())
        return {"active_electrons": electrons, "active_orbitals": len(self.active)}

    def overlaps(self, other: Frame) -> NDArray[np.float64]:
        """Of each of these orbitals, in rows, with each active one of the other."""
        return self.columns.T @ other.columns[:, other.active]


def followed(members: Sequence[Member], folder: Path, mapper: Mapper) -> list[Member]:
    """The members, with the orbitals of each scan's first point carried along it."""
    scans: dict[str, list[Member]] = {}
    for member in members:
        if not (member.campaign and (section := member.campaign.hamiltonian)):
            continue
        atoms = templates_of(member.campaign).get("atoms")
        if atoms and (section.avas or section.active_orbitals):
            key = atoms + section.model_dump_json(exclude={"atoms"})
            scans.setdefault(key, []).append(member)
    changed = {one.name: one for scan in scans.values() for one in _scan(scan, folder, mapper)}
    return [
        replace(changed.get(one.name, one), values=one.values, repeat=one.repeat) for one in members
    ]


def with_remarks(member: Member, outcome: Mapping[str, Any]) -> dict[str, Any]:
    """A member's outcome, and what following its orbitals has to add."""
    remarks = {"notes": member.notes, "warnings": member.warnings}
    return {**outcome, **{k: [*outcome.get(k, ()), *more] for k, more in remarks.items() if more}}


def frame_of(section: HamiltonianSection) -> Frame | None:
    """None if the point cannot be built, which its member will report."""
    from cqpe_hw.problems.chemistry.molecule import build_molecule
    from cqpe_hw.problems.qubits.repeatable import repeatable
    from cqpe_hw.problems.sources import load_system

    try:
        with repeatable():
            integrals, molecule = (
                load_system(section, to_run=True).integrals,
                build_molecule(section)[0],
            )
    except Exception:
        return None
    if integrals is None or (orbitals := (integrals.averaged or integrals).source) is None:
        return None
    sizes, vectors = np.linalg.eigh(molecule.intor_symmetric("int1e_ovlp"))
    columns = vectors * np.sqrt(sizes.clip(0)) @ vectors.T @ orbitals.coefficients
    return Frame(section, molecule.atom_coords(), columns, orbitals.filling, list(orbitals.active))


def _scan(members: Sequence[Member], folder: Path, mapper: Mapper) -> Iterator[Member]:
    asked = {one.name: s for one in members if one.campaign and (s := one.campaign.hamiltonian)}
    stored = {name: s for name, one in asked.items() if (s := _stored(one, folder / name))}
    fixed = {one.atoms: one for one in stored.values()}
    points = fixed | {one.atoms: one for one in asked.values() if one.atoms not in fixed}
    found = list(mapper(frame_of, points.values())) if len(points) > 1 else []
    if (first := next(filter(None, found), None)) and first.section.avas:
        # Where too few orbitals pass the threshold of AVAS, a point has no space of its own.
        pairs = zip(found, points.values(), strict=True)
        found = [frame or frame_of(one.model_copy(update=first.size)) for frame, one in pairs]
    frames = [frame for frame in found if frame]
    chosen = {frame.section.atoms: (frame, same) for frame, same in _walk(frames, set(fixed))}
    for member in members:
        own = asked[member.name]
        frame, is_same = chosen.get(own.atoms, (None, True))
        section = stored.get(member.name) or (frame.section if frame else own)
        keys = section.model_dump(mode="json", include=_KEYS, exclude_none=True)
        settings = " and ".join(f"{key} = {value}" for key, value in keys.items())
        note = f"the scan follows the orbitals of its other points, so here {settings}"
        yield replace(
            member,
            campaign=member.campaign
            and member.campaign.model_copy(update={"hamiltonian": section}),
            notes=(note,) * (section != own),
            warnings=(CHANGED,) * (not is_same),
        )


def _stored(section: HamiltonianSection, run: Path) -> HamiltonianSection | None:
    """The section with the active space of the run that is there, if one is."""
    if not (run / STORE_NAME).is_file():
        return None
    try:
        with Store.open(run) as store, store.reading():
            kept = store.campaign.hamiltonian
    except CqpeError:
        return None
    return section.model_copy(update=kept.model_dump(include=_KEYS)) if kept else None


def _walk(frames: list[Frame], fixed: set[str | None]) -> Iterator[tuple[Frame, bool]]:
    """From the first point outward, each from the nearest that is done, and whether they agree."""
    if not frames:
        return
    places = np.array([frame.places.ravel() for frame in frames])
    distances, parents = np.full(len(frames), np.inf), np.zeros(len(frames), dtype=int)
    done, last = {0: frames[0]}, 0
    yield frames[0], True
    while len(done) < len(frames):
        steps = np.linalg.norm(places - places[last], axis=1).round(9)
        parents[steps < distances] = last
        distances = np.minimum(distances, steps)
        last = min(set(range(len(frames))) - set(done), key=lambda one: (distances[one], one))
        frame, before = frames[last], done[parents[last]]
        done[last] = frame = frame if frame.section.atoms in fixed else _continued(frame, before)
        shared = np.linalg.svd(frame.overlaps(before)[frame.active])[1]
        yield (
            frame,
            len(frame.active) == len(before.active) and bool(shared.min() ** 2 > SAME_SPACE),
        )


def _continued(frame: Frame, before: Frame) -> Frame:
    """Of each filling, as many orbitals as before, with the most weight in the space before."""
    weights = (frame.overlaps(before) ** 2).sum(axis=1).round(6)
    is_own = np.isin(np.arange(len(weights)), frame.active)
    ranked, fillings = np.lexsort((~is_own, -weights)), before.filling[before.active]
    active = sorted(
        int(one)
        for filling in (2, 1, 0)
        for one in ranked[frame.filling[ranked] == filling][: (fillings == filling).sum()]
    )
    update: dict[str, Any] = {"active_orbitals": tuple(active)}
    if frame.section.avas:  # its orbitals are the same by their atoms, but their number may change
        if np.array_equal(frame.filling[frame.active], fillings):
            return frame
        update = before.size
    elif active == frame.active:
        return frame
    return frame_of(frame.section.model_copy(update=update)) or frame
