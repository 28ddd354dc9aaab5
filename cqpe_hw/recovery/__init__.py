"""Energy levels with error bars, from few samples of the signal z(t)."""

from cqpe_hw.recovery.diagnostics import PROBLEMS
from cqpe_hw.recovery.pipeline import MAX_LEVELS, METHODS, recover
from cqpe_hw.recovery.readout import corrected
from cqpe_hw.recovery.samples import Readout, Samples, Scatter
from cqpe_hw.recovery.scan import periodogram
from cqpe_hw.recovery.sensing.ivdst import STARTS, IvdstOptions
from cqpe_hw.recovery.spectrum import Line, Spectrum

__all__ = [
    "MAX_LEVELS",
    "METHODS",
    "PROBLEMS",
    "STARTS",
    "IvdstOptions",
    "Line",
    "Readout",
    "Samples",
    "Scatter",
    "Spectrum",
    "corrected",
    "periodogram",
    "recover",
]
