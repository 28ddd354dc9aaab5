"""What a check returns."""

from dataclasses import dataclass

# The chi-square that splitting a level must save to cast doubt on it.
SPLIT_GAIN = 12.0


@dataclass(frozen=True)
class Finding:
    """A problem's code and its explanation."""

    code: str
    message: str
