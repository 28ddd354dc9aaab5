"""The command line in a process of its own, forked from one that has done the slow imports."""

import gc
import importlib
import os
import sys

from numba.core.registry import cpu_target

from cqpe_hw.cli import main
from tests.fatal import dying_at
from tests.guard import loopback_only

# Imports alone: Qiskit's thread pool, once started, would not survive a fork.
for _module in ("api.run", "providers.ibm.cloud", "providers.braket.cloud", "recovery.pipeline"):
    importlib.import_module(f"cqpe_hw.{_module}")
cpu_target.target_context.refresh()
gc.freeze()


def command(arguments, environment, output, fatal):
    """Run it. With `fatal = (text, n)`, die at the nth SQL statement that starts with the text."""
    os.environ.clear()
    os.environ.update(environment)
    loopback_only.install()
    for stream, suffix in ((1, "out"), (2, "err")):
        os.dup2(os.open(f"{output}.{suffix}", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), stream)
    text, number = fatal or ("", None)
    with dying_at(number, lambda statement: statement.startswith(text)):
        sys.exit(main(arguments))
