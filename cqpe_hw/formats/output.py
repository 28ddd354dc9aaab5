"""The one place where a file is written for the user. A failure leaves the old file as it was."""

from __future__ import annotations

import errno
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from cqpe_hw.errors import InputError

# Text that is too long to hold comes in parts.
Content = str | bytes | Iterator[str]


def write_file(path: Path, content: Content) -> None:
    write_files([(path, content)])


def write_files(files: Iterable[tuple[Path, Content]]) -> None:
    """Write drafts of all the files, and only then give each its name. Text becomes UTF-8.

    Raises:
        InputError: A file cannot be written.
    """
    drafts: dict[Path, Path] = {}
    try:
        for path, content in files:
            parts = [content] if isinstance(content, str | bytes) else content
            data = (p.encode(errors="backslashreplace") if isinstance(p, str) else p for p in parts)
            with _explained(path):
                if path.exists() and not path.is_file():  # a pipe or a terminal
                    with path.open("wb") as stream:
                        stream.writelines(data)
                    continue
                target = Path(os.path.realpath(path))  # a link stays a link
                target.parent.mkdir(parents=True, exist_ok=True)
                draft = target.with_name(f".{uuid.uuid4().hex}.part")
                drafts[draft] = target
                _write_draft(draft, target, data)
        for draft, target in drafts.items():
            with _explained(target):
                draft.replace(target)
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()


def _write_draft(draft: Path, target: Path, data: Iterable[bytes]) -> None:
    if target.exists() and not os.access(target, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    with draft.open("xb") as file:
        file.writelines(data)
        if target.exists():
            file.flush()
            os.fsync(file.fileno())
            with suppress(OSError):  # some file systems have no modes
                shutil.copymode(target, draft)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}), and anything that was there is "
            "unchanged; make room on the disk, or choose another place"
        ) from error
