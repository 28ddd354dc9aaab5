"""Where the members run: in this process, in local processes, or on MPI ranks."""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from cqpe_hw import wording
from cqpe_hw.errors import InputError, RunError

# Like the built-in `map`: results come in order.
Mapper = Callable[..., Iterable[Any]]


@contextmanager
def pool(*, processes: int, mpi: bool) -> Iterator[Mapper | None]:
    """Yields None on an MPI rank that has only served the first."""
    if mpi:
        try:
            from mpi4py.futures import MPICommExecutor
        except (ImportError, RuntimeError) as error:
            raise InputError(
                '--mpi needs the extra `mpi`: in the checkout, run `pip install ".[mpi]"`'
            ) from error
        communicator: Any = MPICommExecutor()
        with communicator as ranks:
            yield None if ranks is None else ranks.map
    elif processes == 1:
        yield map
    else:
        others = set(multiprocessing.active_children())
        context = multiprocessing.get_context("spawn")
        executor = ProcessPoolExecutor(processes, context, _serve, (wording.in_shell(),))
        try:
            yield executor.map
        except BrokenProcessPool as error:
            raise RunError(
                "a worker process died, perhaps for want of memory; repeat the sweep, "
                "with fewer --processes if need be"
            ) from error
        finally:
            # Every run is safe to kill, so an interruption need not wait for one.
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            executor.shutdown(cancel_futures=True)


def _serve(in_shell: bool) -> None:
    """Leave Ctrl-C to the parent, and die with it: an orphan would keep its run's lock."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    wording.set_shell(in_shell)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
