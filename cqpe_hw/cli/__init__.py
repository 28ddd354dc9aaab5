"""The command `cqpe-hw`: a thin module for each subcommand, and the only code that prints."""

from __future__ import annotations

import gc
import signal
import sys
from collections.abc import Sequence

import click

from cqpe_hw import wording
from cqpe_hw.cli import (
    analyze,
    estimate,
    export,
    init,
    inspect,
    output,
    providers,
    report,
    run,
    status,
    sweep,
)
from cqpe_hw.errors import CqpeError, RunError

INTERRUPTED = 130


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="cqpe-hw", prog_name="cqpe-hw")
def group() -> None:
    """Several energy levels of a Hamiltonian at once, with error bars.

    Start with `cqpe-hw init`, price it with `estimate`, and measure with `run`.
    """


for _module in (init, inspect, estimate, run, status, analyze, export, report, sweep, providers):
    for _command in vars(_module).values():
        if isinstance(_command, click.Command):
            group.add_command(_command)


@wording.shell()
def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    state = output.State()
    try:
        return group.main(arguments, "cqpe-hw", standalone_mode=False, obj=state) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        output.fail(state, "interrupted", resumable=True, run_state="stopped")
        return INTERRUPTED
    except CqpeError as error:
        output.fail(state, str(error), resumable=isinstance(error, RunError))
        return error.exit_status
    except (OSError, MemoryError) as error:
        is_mistake = isinstance(
            error,
            FileExistsError
            | FileNotFoundError
            | IsADirectoryError
            | NotADirectoryError
            | PermissionError,
        )
        output.fail(state, str(error) or "out of memory", resumable=not is_mistake)
        return 2 if is_mistake else 1


def entry() -> None:
    # By default a tenth of a run goes on searching the libraries' objects for garbage.
    gc.set_threshold(50_000)
    # Ctrl-C must work even where the parent had it ignored, and a scheduler's TERM is the same.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    sys.exit(main())
