"""How many electrons have each spin, and which orbitals are frozen, active or left out."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cqpe_hw.bounds import MAX_ACTIVE_ORBITALS
from cqpe_hw.errors import InputError
from cqpe_hw.problems.qubits.limits import above_the_limit

_DEGENERATE = 1e-5


@dataclass(frozen=True)
class ActiveSpace:
    """Frozen and active orbitals, each in rising order of their index."""

    core: tuple[int, ...]
    active: tuple[int, ...]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ActiveRequest:
    """The keys that ask for an active space.

    Attributes:
        section: The name of their section, for messages.
        electrons: `active_electrons`.
        orbitals: `active_orbitals`.
        frozen: The number of orbitals that `freeze_core` freezes. `electrons` may freeze more.
        most: The most active orbitals to allow.
        avas: The atomic orbitals that choose the space, of which the counts then give the size.
        natural: Whether to choose among natural orbitals.
    """

    section: str = "hamiltonian"
    electrons: int | None = None
    orbitals: int | tuple[int, ...] | None = None
    frozen: int = 0
    most: int = MAX_ACTIVE_ORBITALS
    avas: tuple[str, ...] = ()
    natural: bool = False

    def check(self, orbitals: int, electrons: tuple[int, int]) -> int:
        """Refuse an impossible or oversized request, before any orbital is computed.

        Returns the number of active orbitals, or 0 if `avas` has yet to find it.
        """
        if self.avas and (self.electrons is None or self.orbitals is None):
            self._frozen(electrons)
            return 0
        return len(self._select(np.arange(orbitals), electrons, ranks_known=False)[1])

    def select(
        self,
        occupied: NDArray[np.int64],
        energies: NDArray[np.float64],
        *,
        inner: tuple[int, ...] = (),
    ) -> ActiveSpace:
        """Choose by occupation and then by energy, with the atoms' `inner` orbitals first."""
        filling = occupied.sum(axis=0)
        outer = ~np.isin(np.arange(len(filling)), inner)
        ranked = np.lexsort((energies.round(8), outer, -filling))
        alpha, beta = occupied.sum(axis=1).tolist()
        core, active = self._select(ranked, (alpha, beta))
        role = np.zeros(len(ranked), dtype=np.int64)
        role[core], role[active] = 2, 1
        if (filling != role)[role != 1].any():
            raise InputError(
                f"{self.section}.active_orbitals: the active space must hold every orbital that "
                "only one spin fills"
            )
        warnings = [
            f"the active space separates the degenerate orbitals {p} and {q}, so its energies "
            "depend on an arbitrary choice; take both or neither"
            for p, q in pairwise(ranked)
            if role[p] != role[q] and abs(energies[p] - energies[q]) < _DEGENERATE
        ]
        return ActiveSpace(tuple(sorted(core)), tuple(sorted(active)), tuple(warnings))

    def _select(
        self, ranked: NDArray, electrons: tuple[int, int], *, ranks_known: bool = True
    ) -> tuple[list[int], list[int]]:
        order: list[int] = ranked.tolist()
        frozen = self._frozen(electrons)
        key = f"{self.section}.active_orbitals"
        if isinstance(self.orbitals, tuple):
            active = list(self.orbitals)
            if max(active) >= len(order):
                raise InputError(f"{key}: the orbitals are numbered 0 to {len(order) - 1}")
            core = [p for p in order[: min(electrons)] if p not in active]
            if ranks_known and set(order[: self.frozen]) & set(active):
                raise InputError(f"{key}: lists an orbital that freeze_core freezes; remove either")
            if self.electrons is not None and len(core) != frozen:
                raise InputError(
                    f"{self.section}.active_electrons: the listed orbitals hold "
                    f"{sum(electrons) - 2 * len(core)} electrons, not {self.electrons}"
                )
        else:
            count = self.orbitals or len(order) - frozen
            if frozen + count > len(order):
                raise InputError(f"{key}: only {len(order) - frozen} orbitals lie above the core")
            core, active = order[:frozen], order[frozen : frozen + count]
        if not set(order[: max(electrons)]) <= {*core, *active}:
            raise InputError(
                f"{key}: leaves out occupied orbitals; include them, or freeze electron pairs "
                "with active_electrons"
            )
        if len(active) > self.most:
            raise InputError(
                f"{key}: {len(active)} orbitals need {2 * len(active)} qubits, "
                f"{above_the_limit(2 * len(active), is_molecule=True)}; choose an active space "
                "with active_electrons and active_orbitals"
            )
        return core, active

    def _frozen(self, electrons: tuple[int, int]) -> int:
        total, unpaired = sum(electrons), abs(electrons[0] - electrons[1])
        if self.electrons is None:
            if self.frozen > min(electrons) or 2 * self.frozen == total:
                raise InputError("hamiltonian.freeze_core: no electrons lie outside the core")
            return self.frozen
        if (total - self.electrons) % 2 or not unpaired <= self.electrons <= total:
            raise InputError(
                f"{self.section}.active_electrons: {self.electrons} is impossible with {total} "
                f"electrons and spin {unpaired}; give an {'odd' if total % 2 else 'even'} number "
                f"from {unpaired or 2} to {total}"
            )
        if self.electrons > total - 2 * self.frozen:
            raise InputError(
                f"hamiltonian.active_electrons: freeze_core leaves only {total - 2 * self.frozen}"
            )
        return (total - self.electrons) // 2


def split_electrons(total: int, spin: int | None, orbitals: int) -> tuple[int, int]:
    """The numbers of alpha and beta electrons. Without `spin`, as many as possible are paired."""
    spin = total % 2 if spin is None else spin
    highest = min(total, 2 * orbitals - total)
    if (total - spin) % 2 or spin > highest:
        raise InputError(
            f"hamiltonian.spin: {spin} is impossible for {total} electrons in {orbitals} orbitals. "
            f"It counts unpaired electrons (2S, not 2S + 1): give an "
            f"{'odd' if total % 2 else 'even'} number up to {highest}"
        )
    return (total + spin) // 2, (total - spin) // 2
