"""How long work reports itself."""

from collections.abc import Callable

# Called with what is being done, how much of it is done, and of how much (0 if unknown).
Progress = Callable[[str, float, float], None]


def silent(stage: str, done: float, total: float) -> None:
    """Report nothing."""


class Notice(str):
    """A stage that the user must see even where no progress is shown."""
