"""Limits that both the campaign file and the recovery hold to."""

MAX_LEVELS = 32
