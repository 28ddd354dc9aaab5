"""Undoing the ancilla's readout error."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from cqpe_hw.errors import InputError
from cqpe_hw.recovery.samples import Readout, Samples

MIN_GAIN = 0.1


@dataclass(frozen=True)
class Response:
    """A true mean y is read as gain * y + bias. The variances are those of the two error rates."""

    gain: float = 1.0
    bias: float = 0.0
    zero_variance: float = 0.0
    one_variance: float = 0.0


def response(readout: Readout | None) -> Response:
    """gain = 1 - p0 - p1 and bias = p1 - p0, for the rates p0 and p1 at which 0 and 1 are misread.

    It is ideal while either bit has no shots yet.
    """
    if readout is None:
        return Response()
    if not (
        0 <= readout.zero_errors <= readout.zero_shots
        and 0 <= readout.one_errors <= readout.one_shots
    ):
        raise InputError(
            f"The calibration counts are impossible: {readout}. "
            "Give error counts between 0 and the number of shots."
        )
    if readout.zero_shots == 0 or readout.one_shots == 0:
        return Response()
    zero_rate = readout.zero_errors / readout.zero_shots
    one_rate = readout.one_errors / readout.one_shots
    gain = 1 - zero_rate - one_rate
    if gain < MIN_GAIN:
        raise InputError(
            f"The ancilla misread {zero_rate:.0%} of zeros and {one_rate:.0%} of ones, which is "
            "too many to correct. Use another qubit, or leave the calibration out."
        )
    return Response(
        gain,
        one_rate - zero_rate,
        _rate_variance(readout.zero_errors, readout.zero_shots),
        _rate_variance(readout.one_errors, readout.one_shots),
    )


def corrected(samples: Samples) -> Samples:
    """The samples with their readout error undone, and no calibration attached.

    Pass `recover` the original instead: it needs the calibration for its error bars.
    """
    if samples.readout is None:
        return samples
    if samples.scatter is not None:  # such values are corrected already
        return replace(samples, readout=None)
    device = response(samples.readout)
    values = (samples.values - device.bias * (1 + 1j)) / device.gain
    real = np.where(samples.real_shots > 0, values.real, 0.0)
    imag = np.where(samples.imag_shots > 0, values.imag, 0.0)
    return replace(samples, values=real + 1j * imag, readout=None)


def _rate_variance(errors: int, shots: int) -> float:
    # One added count of each kind, because seeing no error does not prove a rate of zero.
    rate = (errors + 1) / (shots + 2)
    return rate * (1 - rate) / shots
