"""How long work reports itself."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# Called with what is being done, how much of it is done, and of how much (0 if unknown).
Progress = Callable[[str, float, float], None]


def silent(stage: str, done: float, total: float) -> None:
    """Report nothing."""


# For a simulator, which does its work inside `Provider.submit`, where no argument can carry it.
listener: ContextVar[Progress] = ContextVar("listener", default=silent)


@contextmanager
def listening(progress: Progress) -> Iterator[None]:
    token = listener.set(progress)
    try:
        yield
    finally:
        listener.reset(token)


class Notice(str):
    """A stage that the user must see even where no progress is shown."""
