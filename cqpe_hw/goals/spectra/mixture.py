"""One state that acts as a mixture of the trial ground state and its images under an operator.

Parts that differ in a symmetry of the Hamiltonian never interfere. The others are told apart by
label qubits, on which the Hamiltonian does nothing. Tapering removes every label that a symmetry
implies. The signal is then the sum of each part's own, and the rest of a run needs no change.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cqpe_hw.campaign.problem import StateSection
from cqpe_hw.campaign.spectrum import SpectrumSection
from cqpe_hw.classical.refinement import RitzLines, affordable, rough_lines
from cqpe_hw.classical.vectors import SparseVector
from cqpe_hw.errors import InputError
from cqpe_hw.goals.spectra import ground as grounds
from cqpe_hw.goals.spectra.edge import above
from cqpe_hw.goals.spectra.ground import TrialGroundState
from cqpe_hw.goals.spectra.names import catalogue_of
from cqpe_hw.goals.spectra.operators import TransitionOperator
from cqpe_hw.operators import NARROW_QUBITS, Masks, PauliSum
from cqpe_hw.problems.probe import GROUND_SHARE, Probe, TrialError
from cqpe_hw.problems.qubits import paulis
from cqpe_hw.problems.qubits.tapering import find_sector
from cqpe_hw.problems.system import InitialState, System

# The images keep up to this many times the determinants that the trial state may have.
IMAGE_SURPLUS = 3
# A part of the images with less than this share is rounding.
_NOTHING = 1e-12
# Images with less than this part of the weakest line wanted are not worth a run.
_FAINT = 0.1
DEGENERATE = (
    "the ground level is degenerate, and the strengths are those from one of its states; "
    "choose that state in [state], or lift the degeneracy with a small field"
)


def spectrum_state(
    system: System,
    operator: TransitionOperator,
    ground: TrialGroundState,
    state: StateSection,
    section: SpectrumSection,
) -> tuple[System, InitialState, Probe]:
    """The system with its label qubits, the state to prepare, and how to read its lines."""
    hamiltonian, trial = system.hamiltonian, ground.trial
    parts = _independent(hamiltonian, _images(operator, trial.vector))
    most = max(state.max_determinants or 0, grounds.MAX_DETERMINANTS)
    kept = _truncated(parts, most)
    whole = sum(part.weight for part in kept)
    lines = _preview(hamiltonian, kept if section.down_to is None else parts, trial.energy)
    excitations = np.concatenate([one.energies for one in lines]) - trial.energy
    weights = np.concatenate([one.weights for one in lines])
    least = 0.01 * float(np.abs(hamiltonian.coefficients).max())
    probe = Probe.for_lines(
        section, excitations, weights / weights.sum(), total=whole, least_margin=least
    )
    leak = 0.0
    notes: tuple[str, ...] = ()
    if section.down_to is not None:
        parts, leak, notes = _edge(hamiltonian, parts, lines, probe, trial.energy, excitations)
        kept = _truncated(parts, most)
    total = sum(part.weight for part in kept)
    dropped = (np.sqrt(max(sum(part.weight for part in parts) - total, 0.0)) + np.sqrt(leak)) ** 2
    probe = replace(
        probe,
        total=total,
        trial_energy=system.constant + trial.energy,
        error=_trial_error(operator, ground, whole, float(dropped)),
        remedy=ground.remedy,
    )
    scaled = [part * np.sqrt((1 - GROUND_SHARE) / total) for part in kept]
    wider, vector = _labelled(system, trial.vector * np.sqrt(GROUND_SHARE), scaled, probe.offset)
    # The other operators are sums over all directions, and so the same from every member.
    arbitrary = (DEGENERATE,) * (ground.is_degenerate and operator.kind == "pauli")
    initial = InitialState(
        vector.state(),
        f"{operator.description}, from {ground.initial.description}",
        uses_exact_answer=ground.initial.uses_exact_answer,
        warnings=ground.initial.warnings + operator.warnings + arbitrary,
        catalogue=replace(catalogue_of(system, ground.better.vector, lines, probe), notes=notes),
    )
    return wider, initial, probe


def _images(operator: TransitionOperator, trial: SparseVector) -> list[SparseVector]:
    """Without the operator's mean, which leaves the state as it is and so is no transition."""
    whole = operator.images(trial)
    images = [image.without(trial) for image in whole]
    sizes = (np.abs(terms.coefficients).sum() for one in operator.components for terms, _ in one)
    if sum(image.weight for image in images) <= _NOTHING * max(sizes) ** 2:
        wider = ", or a basis and an active space with orbitals that it connects"
        raise InputError(
            f"spectrum.operator: the {operator.description} has no transition from this state; "
            f"choose another operator{wider * (operator.kind == 'dipole')}"
        )
    return images


def _symmetries(hamiltonian: PauliSum, vector: SparseVector) -> Masks:
    """A number for each basis state, which no evolution changes."""
    keys = vector.indices
    for qubit, flip in find_sector(hamiltonian, np.zeros(1, dtype=np.int64)).directions.items():
        keys = keys ^ (keys >> qubit & 1) * flip
    return keys


def _independent(hamiltonian: PauliSum, images: Sequence[SparseVector]) -> list[SparseVector]:
    """The fewest vectors, each of one symmetry, whose mixture has the images' spectrum."""
    floor = _NOTHING * sum(image.weight for image in images)
    keys = [_symmetries(hamiltonian, image) for image in images]
    parts = []
    for symmetry in np.unique(np.concatenate(keys)):
        alike = [image.part(key == symmetry) for image, key in zip(images, keys, strict=True)]
        alike = [one for one in alike if one.weight > floor]
        if not alike:
            continue
        weights, axes = np.linalg.eigh([[a.overlap(b) for b in alike] for a in alike])
        if weights[0] <= 100 * floor:  # as where a molecule's axes are not x, y and z
            axes = axes[:, weights > 100 * floor]
            axes = axes / np.exp(1j * np.angle(axes[np.abs(axes).argmax(0), range(axes.shape[1])]))
            axes = np.real_if_close(axes)
            alike = [SparseVector.sum(map(SparseVector.__mul__, alike, axis)) for axis in axes.T]
        parts += alike
    return parts


def _truncated(parts: Sequence[SparseVector], most: int) -> list[SparseVector]:
    """Without the smallest amplitudes of them all."""
    amplitudes = np.concatenate([part.amplitudes for part in parts])
    joined = SparseVector(np.arange(len(amplitudes)), amplitudes)
    count = grounds.fewest(joined, most, surplus=IMAGE_SURPLUS)
    is_kept = np.isin(joined.indices, joined.largest(count).indices)
    masks = np.split(is_kept, np.cumsum([len(part) for part in parts])[:-1])
    return [part.part(mask) for part, mask in zip(parts, masks, strict=True) if mask.any()]


def _preview(
    hamiltonian: PauliSum, parts: Sequence[SparseVector], energy: float
) -> list[RitzLines]:
    """Each part's rough lines. They say where the ground line is in the clear, and give names."""
    size = affordable(hamiltonian, 16 * grounds.MAX_DETERMINANTS) // max(len(parts), 4)
    return [rough_lines(hamiltonian, part, energy, size) for part in parts]


def _edge(
    hamiltonian: PauliSum,
    parts: Sequence[SparseVector],
    lines: Sequence[RitzLines],
    probe: Probe,
    energy: float,
    excitations: np.ndarray,
) -> tuple[list[SparseVector], float, tuple[str, ...]]:
    """The parts without lines below `down_to`, the weight that this may cost others, and a note."""
    assert probe.down_to is not None
    weights = np.concatenate([one.weights for one in lines])
    whole = sum(part.weight for part in parts)
    is_strong = probe.in_window(excitations) & (weights > 1e-3 * probe.min_strength)
    factor = np.abs(probe.factor([probe.down_to, *excitations[is_strong]])).max()
    weakest = probe.min_strength / max(float(factor), 1e-100)
    parts, leak = above(hamiltonian, parts, lines, edge=energy + probe.down_to, weakest=weakest)
    parts = [part for part in parts if part.weight > _NOTHING * whole]
    left = sum(part.weight for part in parts)
    if left < _FAINT * weakest:
        raise InputError(
            f"spectrum.down_to: no transition above {probe.down_to:g} comes near a strength of "
            f"{probe.min_strength:g}. It is in the Hamiltonian's units, and a hartree is 27.2 eV; "
            "lower it or spectrum.min_strength, or make the edge's core orbital active"
        )
    note = (
        f"lines below spectrum.down_to, with {1 - left / whole:.1%} of the operator's weight, were "
        "taken out of the state classically; that is allowed for in each strength's error"
    )
    return parts, leak, (note,) * (left < 0.999 * whole)


def _trial_error(
    operator: TransitionOperator, ground: TrialGroundState, total: float, dropped: float
) -> TrialError:
    trial, better = ground.trial, ground.better
    error = trial.vector.without(better.vector)
    gain = total
    if error.weight > _NOTHING:
        means = [trial.vector.overlap(image) for image in operator.images(trial.vector)]
        images = (
            SparseVector.sum([image, error * -mean]).without(better.vector)
            for image, mean in zip(operator.images(error), means, strict=True)
        )
        gain = sum(image.weight for image in images) / error.weight
    return TrialError(error.weight, max(trial.energy - better.energy, 0.0), gain, max(dropped, 0.0))


def _labelled(
    system: System, trial: SparseVector, parts: Sequence[SparseVector], offset: float
) -> tuple[System, SparseVector]:
    """With an offset, the highest qubit marks the trial state and carries that energy."""
    hamiltonian, qubits = system.hamiltonian, system.hamiltonian.qubits
    members = list(parts) if offset else [trial, *parts]
    labels = list(_labels(hamiltonian, members))
    width = qubits + max(labels).bit_length() + bool(offset)
    if width > NARROW_QUBITS:
        raise InputError(
            f"spectrum.operator: this spectrum takes {width - qubits} qubits beside the "
            f"Hamiltonian's {qubits}, and the limit is {NARROW_QUBITS}; choose a smaller problem"
        )
    marks = [label << qubits for label in labels]
    hamiltonian = replace(hamiltonian, qubits=width)
    if offset:
        members, marks = [*members, trial], [*marks, 1 << width - 1]
        columns = zip(
            (hamiltonian.x, hamiltonian.z, hamiltonian.coefficients),
            (0, marks[-1], -offset / 2),
            strict=True,
        )
        hamiltonian = paulis.collect(width, *(np.append(*column) for column in columns))[0]
    vector = SparseVector.sum(
        SparseVector(one.indices | mark, one.amplitudes)
        for one, mark in zip(members, marks, strict=True)
    )
    return replace(system, hamiltonian=hamiltonian, constant=system.constant + offset / 2), vector


def _labels(hamiltonian: PauliSum, members: Sequence[SparseVector]) -> Iterator[int]:
    """For each, the lowest label that nothing of its symmetries has yet."""
    taken: list[set[int]] = [set() for _ in members]
    for member in members:
        keys = set(_symmetries(hamiltonian, member).tolist())
        label = next(label for label, others in enumerate(taken) if not others & keys)
        taken[label] |= keys
        yield label
