"""Measured values of the signal z(t)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Readout:
    """Calibration counts of the ancilla: how often each prepared bit was misread."""

    zero_shots: int
    zero_errors: int
    one_shots: int
    one_errors: int


@dataclass(frozen=True, eq=False)
class Scatter:
    """The measured noise of twirled samples, whose values are already corrected for readout.

    Attributes:
        real_variances: The variance of each real part, from its shots and its twirls.
        imag_variances: The same for the imaginary parts.
        shifts: For each error of the readout calibration, how one sigma of it moves each value.
        verified: Whether only shots in which the system came back to its state were counted.
        twirled: False where the variances are only the errors that came with outside samples.
    """

    real_variances: NDArray[np.float64]
    imag_variances: NDArray[np.float64]
    shifts: NDArray[np.complex128]
    verified: bool = False
    twirled: bool = True


@dataclass(frozen=True, eq=False)
class Samples:
    """Estimates of z(t) exp(+i shift t), as the two Hadamard tests gave them.

    Attributes:
        times: Evolution times, in any order. They may repeat or be negative.
        values: P(0) - P(1) of the real test, plus i times that of the imaginary test.
        real_shots: Shots behind each real part; 0 where it has not been measured.
        imag_shots: The same for the imaginary parts.
        shift: The energy that the circuits left out. Recovered energies include it.
        readout: The ancilla's calibration. `values` are not yet corrected for it.
        scatter: The measured noise, in place of what the shots alone imply.
        counted: False where the shots are unknown. They then only weigh the repeats of a time,
            and the noise is estimated from what the fit leaves.
        real_only: Whether the imaginary parts will never be measured. A level and its mirror
            image about the shift then count as one, and not as rivals.
    """

    times: NDArray[np.float64]
    values: NDArray[np.complex128]
    real_shots: NDArray[np.int64]
    imag_shots: NDArray[np.int64]
    shift: float = 0.0
    readout: Readout | None = None
    scatter: Scatter | None = None
    counted: bool = True
    real_only: bool = False

    def __len__(self) -> int:
        return len(self.times)
