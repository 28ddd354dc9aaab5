"""Recovery for twirled signals that fade within a few dozen steps, and its forecast."""

from cqpe_hw.recovery.fading.forecast import forecast_errors

__all__ = ["forecast_errors"]
