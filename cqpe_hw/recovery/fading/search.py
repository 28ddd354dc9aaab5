"""The search among sets of damped lines, which keeps every set that the data allow."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import hankel

from cqpe_hw.recovery.arrays import Reals
from cqpe_hw.recovery.fading.fit import DampedLines, Fitter, Mode
from cqpe_hw.recovery.scan import highest_peaks

MAX_LINES = 24
# The search ends after this many fits. A count, unlike a clock, gives the same answer every time.
_FITS = 220
# Sets that cost this much more than the best have no say.
_MARGIN = 12.0


@dataclass(frozen=True, eq=False)
class LineScan:
    """What one more line would do at each of some frequencies, with everything else refitted.

    Attributes:
        pull: With weight u, the line saves a chi-square of 2 u pull - u^2 stiffness.
        absorbed: Columns: its overlap with the mode's `basis`, for unit weight.
    """

    frequencies: Reals
    pull: Reals
    stiffness: Reals
    absorbed: Reals


def probe(fitter: Fitter, mode: Mode) -> LineScan:
    """Try a line everywhere in the window."""
    grid = fitter.grid
    points = int(np.clip(3 * grid.width / fitter.reach(mode.lines), 64, 4096))
    own = np.zeros((4, points))
    own[0] = grid.center + grid.width * (np.arange(points) / points - 0.5)
    noise = np.sqrt(mode.variances)
    waves = fitter.waves(mode.lines, own).real / noise
    absorbed = mode.basis @ waves.T
    stiffness = (waves**2).sum(axis=1) - (absorbed**2).sum(axis=0)
    return LineScan(own[0], waves @ (mode.residuals / noise), stiffness.clip(1e-9), absorbed)


class ModeSearch:
    """Grows a set of lines from several starts, then adds, drops and splits lines."""

    def __init__(self, fitter: Fitter) -> None:
        self.fitter = fitter
        self._most = min(MAX_LINES, (2 * len(fitter.data) - 5) // 5)
        self._modes: list[Mode] = []
        self._fits = 0

    @property
    def best(self) -> Mode:
        return self._modes[0]

    @property
    def contenders(self) -> list[Mode]:
        """The distinct sets that have a say, best first."""
        return [mode for mode in self._modes if mode.cost < self.best.cost + _MARGIN]

    def run(self, starts: list[Reals], decay: float) -> None:
        """Search from nothing, from the matrix pencil, and from each set of frequencies."""
        self._grow(self._attempt(self.fitter.blank(decay)))
        decay = self.best.lines.decay
        for frequencies in (*starts, *self._pencils()):
            if len(frequencies):
                self._attempt(self._at(frequencies, decay))
        varied: list[Mode] = []
        while self._fits < _FITS:
            mode = next((mode for mode in self.contenders[:4] if mode not in varied), None)
            if mode is None:
                break
            varied.append(mode)
            for start in self._neighbours(mode):
                if self._attempt(start).cost < mode.cost - 3 and self.best is not mode:
                    break
        for mode in self.contenders[:3]:
            self._keep(self.fitter.fit(mode.lines, rounds=6, tolerance=0.003))

    def _attempt(self, start: DampedLines) -> Mode:
        """Fit, and drop the lines that faded away or merged."""
        self._fits += 1
        mode = self.fitter.fit(start)
        while (tidy := self._tidied(mode)) is not None:
            mode = self.fitter.fit(tidy)
        self._keep(mode)
        return mode

    def _tidied(self, mode: Mode) -> DampedLines | None:
        lines, count = mode.lines, len(mode.lines)
        faint = lines.weights**2 * (mode.rows[count : 2 * count] ** 2 @ (1 / mode.variances)) < 4
        if faint.any():
            return lines.without(faint)
        gaps = self.fitter.grid.separation(lines.frequencies[:, None] - lines.frequencies)
        close = np.argwhere(np.triu(np.abs(gaps) < 0.15 * self.fitter.reach(lines), 1))
        if len(close) == 0:
            return None
        (kept, lost), own = close[0], lines.own.copy()
        own[1, kept] += own[1, lost]
        own[0, kept] -= gaps[kept, lost] * own[1, lost] / own[1, kept]
        return replace(lines, own=own).without(int(lost))

    def _keep(self, mode: Mode) -> None:
        twins = [other for other in self._modes if self._same(mode, other)]
        rest = [other for other in self._modes if other not in twins]
        rest.append(min([mode, *twins], key=lambda one: one.cost))
        self._modes = sorted(rest, key=lambda one: one.cost)[:30]

    def _same(self, one: Mode, other: Mode) -> bool:
        if len(one.lines) != len(other.lines):
            return False
        gaps = one.lines.frequencies[:, None] - other.lines.frequencies
        near = np.abs(self.fitter.grid.separation(gaps)) < 0.5 * self.fitter.reach(one.lines)
        return bool(near.any(axis=0).all() and near.any(axis=1).all())

    def _grow(self, mode: Mode) -> None:
        """Add lines. Those of like weight mask each other, so a few may fail to pay at first."""
        record, idle = mode.cost, 0
        for _ in range(self._most):
            children = [self._attempt(start) for start in self._additions(mode, 2)]
            if not children:
                return
            mode = min(children, key=lambda child: child.cost)
            record, idle = min(record, mode.cost), 0 if mode.cost < record else idle + 1
            if idle > (4 if mode.lines.background else 1):
                return

    def _additions(self, mode: Mode, count: int) -> Iterator[DampedLines]:
        lines = mode.lines
        if len(lines) >= self._most:
            return
        found = probe(self.fitter, mode)
        # A new line is hardly stronger than those found before it.
        weights = found.pull / (found.stiffness + 4 / max(lines.weights, default=2.0) ** 2)
        for peak in highest_peaks(np.maximum(weights, 0) * found.pull, count):
            step = -weights[peak] * found.absorbed[:, peak] @ mode.root
            yield lines.moved(step).plus(found.frequencies[peak], weights[peak])

    def _neighbours(self, mode: Mode) -> Iterator[DampedLines]:
        lines, count = mode.lines, len(mode.lines)
        yield from self._additions(mode, 3)
        variances = np.diag(mode.covariance)[count : 2 * count]
        ratios = lines.weights / np.sqrt(variances)
        for line in np.argsort(ratios)[:4]:
            if ratios[line] < 6:
                step = -mode.covariance[count + line] * lines.weights[line] / variances[line]
                yield lines.moved(step).without(int(line))
        for line in np.argsort(-lines.weights)[: 4 if count < self._most else 0]:
            frequency, weight = lines.own[:2, line]
            gap = 0.5 * self.fitter.reach(lines)
            rest = lines.without(int(line))
            yield rest.plus(frequency - gap, weight / 2).plus(frequency + gap, weight / 2)

    def _at(self, frequencies: Reals, decay: float) -> DampedLines:
        """Lines at these frequencies, with the weights that suit them."""
        data, blank = self.fitter.data, self.fitter.blank(decay)
        own = np.zeros((4, len(frequencies)))
        own[0] = frequencies
        waves = self.fitter.waves(blank, own).real
        own[1] = np.linalg.lstsq(waves.T, data.values, rcond=1e-2)[0].clip(1e-3, 1)
        background = float(np.mean((data.values - own[1] @ waves) ** 2))
        return DampedLines(own[:, np.argsort(-own[1])[: self._most]], blank.shared, background)

    def _pencils(self) -> Iterator[Reals]:
        """The matrix pencil's frequencies at several orders, if no time is missing."""
        data, grid = self.fitter.data, self.fitter.grid
        if not grid.regular or len(data) != 2 * grid.length or grid.length < 4:
            return
        signal = data.values[::2] + 1j * data.values[1::2]
        # z(-t) is about conj z(t), which doubles the record. A line then has a cusp at t = 0.
        signal = signal * np.exp(0.5 * self.best.lines.decay * data.times[::2])
        record = np.concatenate([signal[::-1].conj(), [self.best.lines.weights.sum()], signal])
        vectors = np.linalg.svd(hankel(record[: grid.length + 1], record[grid.length :]))[0]
        for order in sorted({max(1, round(share * self._most)) for share in (0.3, 0.5, 0.7, 0.9)}):
            rotation = np.linalg.lstsq(vectors[:-1, :order], vectors[1:, :order], rcond=None)[0]
            yield -np.angle(np.linalg.eigvals(rotation)) / grid.step
