"""Calls into a cloud SDK, whose logs and errors may hold credentials."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from cqpe_hw.errors import CqpeError, RunError


@contextmanager
def screened(loggers: Iterable[str], translate: Callable[[Exception], RunError]) -> Iterator[None]:
    """Silence the SDK's logs and warnings, and raise its errors only in translation."""
    levels = {logger: logger.level for logger in map(logging.getLogger, loggers)}
    try:
        for logger in levels:
            logger.setLevel(logging.CRITICAL + 1)
        with warnings.catch_warnings(action="ignore"):
            yield
    except CqpeError:
        raise
    except Exception as error:
        raise translate(error) from None
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
