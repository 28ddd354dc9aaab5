"""One writer for each run folder."""

from __future__ import annotations

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cqpe_hw.errors import InputError, RunError

LOCK_NAME = "writer.lock"


@contextmanager
def writer_lock(folder: Path) -> Iterator[None]:
    """Hold the kernel's lock, which ends with its process. NFS passes it on to the server."""
    try:
        descriptor = os.open(folder / LOCK_NAME, os.O_RDWR | os.O_CREAT, 0o666)
    except PermissionError as error:
        raise InputError(
            f"{folder}: cannot write here; copy the run to a folder of yours"
        ) from error
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RunError(
                f"{folder}: another process is working on this run; wait for it or stop it. "
                "`cqpe-hw status` shows its progress"
            ) from None
        except OSError as error:
            raise RunError(
                f"{folder}: this file system gives no locks ({error.strerror}), so two processes "
                "could both submit; put the run on one that does"
            ) from error
        yield
    finally:
        os.close(descriptor)
