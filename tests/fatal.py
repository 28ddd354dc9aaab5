"""Death by SIGKILL in the middle of using the store."""

import os
import signal
import sqlite3
from contextlib import contextmanager
from unittest import mock


@contextmanager
def dying_at(number, matches):
    """Die at the nth SQL statement that matches, or with None never. Yields those seen."""
    connect, seen = sqlite3.connect, []

    def trace(statement):
        if matches(statement):
            seen.append(statement)
            if len(seen) == number:
                os.kill(os.getpid(), signal.SIGKILL)

    def traced(*arguments, **options):
        connection = connect(*arguments, **options)
        connection.set_trace_callback(trace)
        return connection

    with mock.patch.object(sqlite3, "connect", traced):
        yield seen
