"""Which errors of a backend's `run` prove that it made no job. Any other leaves that in doubt."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from qiskit.exceptions import QiskitError

from cqpe_hw.providers.protocol import Busy, Refused
from cqpe_hw.providers.qiskit.vendors import attribute

Sent = TypeVar("Sent")

# The built-in calls by which anything leaves a thread: to a socket, a file, a process or a thread.
OUTWARD = frozenset(
    (
        *("send", "sendall", "sendto", "sendmsg", "sendfile", "write", "writev", "writelines"),
        *("execute", "executemany", "fork", "fork_exec", "posix_spawn", "system"),
        *("start_new_thread", "start_joinable_thread", "put", "put_nowait"),
    )
)
# What a check of arguments raises. A client with its own compiled transport fails in other ways.
CHECKS = (ValueError, TypeError, NotImplementedError, QiskitError)
DECLINED, THROTTLED = (400, 401, 402, 403, 404, 413, 422), 429


def sent_or_refused(send: Callable[[], Sent], name: str, *, is_atomic: bool) -> Sent:
    """Call `send`, and raise `Refused` or `Busy` where it has certainly made no job.

    The type of an error proves nothing, since a client raises ValueError for a bad circuit and
    for a bad answer alike. So its calls are watched until the first one that goes outward.
    """
    is_quiet = sys.getprofile() is None

    def watch(frame: Any, event: str, function: Any) -> None:
        nonlocal is_quiet
        is_outward = event == "c_call" and function.__name__ in OUTWARD
        # Waking a thread that is already there is a lock's release, which has no name of its own.
        if is_outward or (event == "call" and frame.f_code.co_name == "notify"):
            is_quiet = False
            sys.setprofile(None)

    if is_quiet:
        sys.setprofile(watch)
    try:
        return send()
    except (Refused, Busy):
        raise
    except Exception as error:
        was_quiet = is_quiet and sys.getprofile() is watch
        status = next(_statuses(error), None) if is_atomic else None
        text = " ".join(str(error).split())[:400] or type(error).__name__
        if status == THROTTLED:
            raise Busy(f"{name} takes no more jobs for now: {text}") from error
        if status in DECLINED:
            raise Refused(f"{name} refused a job, so it is not billed: {text}") from error
        if was_quiet and isinstance(error, CHECKS):
            raise Refused(
                f"the client of {name} refused a job before sending it, so it is not billed: "
                f"{text}. If that is a limit, give it in [provider.options] of a new run"
            ) from error
        raise
    finally:
        if sys.getprofile() is watch:
            sys.setprofile(None)


def _statuses(error: BaseException) -> Iterator[int]:
    """The HTTP status that an error, or its cause, carries."""
    for one in (error, error.__cause__, attribute(error, "_cause")):
        for holder in (one, attribute(one, "response")):
            if isinstance(status := attribute(holder, "status_code"), int):
                yield status
