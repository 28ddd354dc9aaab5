"""A device's twin: its calibrated noise, the errors that no calibration states, and a simulator."""
