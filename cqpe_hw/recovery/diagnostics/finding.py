"""What a check returns."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thresholds:
    """Where a fit to lines in Gaussian noise falls into doubt.

    They were chosen on seeds below 4,000 of the recovery benchmarks. `benchmarks.recovery_trust`
    counts wrong answers that pass, and `benchmarks.false_alarms` right ones that do not.
    """

    split_gain: float = 12.0  # the chi-square that splitting a level must save
    heavy: float = 1.5  # a line of this many times the weakest level's weight may be two
    bunching: float = 20.0  # weak lines in one resolution cell, over their mean number
    clear: float = 6.0  # the standard errors of weight that put a line beyond doubt
    out_of_phase: float = 4.2  # the standard errors by which a level's phase may miss zero
    min_cycles: float = 3.0  # with fewer cycles, a drift's noise cannot be measured
    max_scatter: float = 3.0  # a device's scatter over the shot noise; more points to wrong data
    edge: float = 0.01  # the share of the window, at either end, where a line may be an alias


THRESHOLDS = Thresholds()


@dataclass(frozen=True)
class Finding:
    """A problem's code and its explanation."""

    code: str
    message: str
