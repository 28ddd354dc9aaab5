"""Which level of the trial states each measured line is, and whether one is missing.

This comes after the recovery, and changes none of its lines.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment

from cqpe_hw.analysis.result import Level
from cqpe_hw.problems.catalogue import Entry, LevelCatalogue
from cqpe_hw.recovery import Spectrum
from cqpe_hw.wording import figure

NAMES = ("spin", "symmetry", "degeneracy", "label")
# Standard errors by which a line may miss the level that it is.
SIGMAS = 5
# A line is not a level that has less than this part of its weight.
WEIGHT_SHARE = 0.25
# Nor is it if it has less than this part of the weight that the other lines lead one to expect.
STRAY = 0.2
# Fainter lines than this part of the weakest level may be aliases from far above.
ALIAS_SHARE = 0.1


@dataclass(frozen=True)
class Assignment:
    """The measured `levels`, and the entry that each is, if any."""

    catalogue: LevelCatalogue
    levels: tuple[Level, ...]
    matches: tuple[Entry | None, ...]
    slack: float

    @classmethod
    def of(
        cls, catalogue: LevelCatalogue, levels: Sequence[Level], *, precision: float
    ) -> Assignment:
        """Pair lines and entries one to one, in the order of their energies."""
        naming = cls(catalogue, tuple(levels), (), precision / 2)
        entries = catalogue.entries
        costs = np.full((len(levels), len(entries)), np.inf)
        for row, level in enumerate(levels):
            for column, entry in enumerate(entries):
                if naming._fits(level, entry):
                    costs[row, column] = (_unbiased(level) - entry.energy) ** 2
        finite = np.isfinite(costs)
        matches: list[Entry | None] = [None] * len(levels)
        padded = np.where(finite, costs, 2 * costs[finite].sum() + precision**2)
        for row, column in zip(*linear_sum_assignment(padded), strict=True):
            matches[row] = entries[column] if finite[row, column] else None
        return replace(naming, matches=tuple(matches))

    def named(self) -> tuple[Level, ...]:
        """Each level with what all the entries that it may be have in common."""
        levels = []
        for level, match in zip(self.levels, self.matches, strict=True):
            options = [match, *self._rivals(level, match)] if match else []
            values = {name: {getattr(one, name) for one in options} for name in NAMES}
            levels.append(replace(level, **{k: v.pop() for k, v in values.items() if len(v) == 1}))
        return tuple(levels)

    def missing(self) -> Iterator[str]:
        """Levels that the state was made for, and that were not measured."""
        remedy = "plan.lowest makes a state that holds it"
        if self.catalogue.lowest:
            remedy = "tighten plan.precision, so that longer times are measured"
        for entry in self.catalogue.wanted:
            if entry not in self.matches:
                yield f"a level is missing: no line that is reported matches {entry}; {remedy}"

    def intruders(self, spectrum: Spectrum) -> Iterator[str]:
        """Measured lines among the lowest that the trial states did not foresee."""
        lowest = self.levels[: self.catalogue.lowest]
        pairs = list(zip(lowest, self.matches, strict=False))
        # A device fades all lines alike, so one far below its share is a stray that stands in.
        contrast = max((level.weight / one.weight for level, one in pairs if one), default=0.0)
        for level, match in pairs:
            if not (match and match.wanted and level.weight >= STRAY * contrast * match.weight):
                yield (
                    f"the line at {figure(level.energy, 5)} is none of the levels that the trial "
                    "state was made for, so these may not be the lowest"
                )
        floor = ALIAS_SHARE * min((level.weight for level in lowest), default=np.inf)
        for line in spectrum.other_lines:
            is_clear = line.weight > max(floor, SIGMAS * line.weight_sigma)
            other = Level(line.energy, line.sigma, 0.0, None, 0.0, 0.0)
            is_known = any(self._fits(other, entry) for entry in self.catalogue.entries)
            if is_clear and not is_known and line.energy < lowest[-1].energy:
                yield (
                    f"a line of weight {line.weight:.2f} at {figure(line.energy, 5)} lies below "
                    "the last level, so a level that the trial states lack is probably missing"
                )

    def passed_over(self) -> Iterator[str]:
        """The ground level, where the state holds it and stronger lines were reported."""
        if not self.levels or not self.catalogue.entries:
            return
        ground, first = self.catalogue.entries[0], self.levels[0]
        is_held = ground.weight >= 1e-3 and not self.catalogue.wanted
        if is_held and first.energy - ground.energy > self._tolerance(first, ground):
            yield (
                f"these are the strongest lines of the state, and the ground level, {ground}, is "
                "not among them; set plan.lowest to measure from the ground level up"
            )

    def _tolerance(self, level: Level, entry: Entry) -> float:
        return 2 * entry.error + tolerance(level, self.slack)

    def _fits(self, level: Level, entry: Entry) -> bool:
        is_near = abs(_unbiased(level) - entry.energy) <= self._tolerance(level, entry)
        return is_near and entry.weight >= WEIGHT_SHARE * level.weight

    def _rivals(self, level: Level, match: Entry) -> Iterator[Entry]:
        """Entries that may change places with the match, or that no other line accounts for."""
        for entry in self.catalogue.entries:
            may_cross = abs(entry.energy - match.energy) < entry.error + match.error
            is_free = entry not in self.matches
            if entry is not match and self._fits(level, entry) and (may_cross or is_free):
                yield entry


def source_note(catalogue: LevelCatalogue, levels: Sequence[Level]) -> Iterator[str]:
    if any(getattr(level, name) is not None for level in levels for name in NAMES):
        is_named = catalogue.group and any(level.symmetry for level in levels)
        group = f" (in {catalogue.group})" if is_named else ""
        yield f"spin, symmetry{group} and degeneracy are those of the trial states, not measured"


def tolerance(level: Level, slack: float) -> float:
    """How far a level may be from an energy that has no error of its own."""
    return SIGMAS * level.sigma + abs(level.trotter_bias or 0.0) + slack


def _unbiased(level: Level) -> float:
    return level.energy - (level.trotter_bias or 0.0)
