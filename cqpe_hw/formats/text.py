"""The one place where a user's file becomes text."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

from cqpe_hw.errors import InputError
from cqpe_hw.formats.foreign import binary_format
from cqpe_hw.formats.packing import is_packed, unpacked

MAX_FILE_BYTES = 256 * 2**20
_HEAD_BYTES = 2**17

# The little-endian UTF-32 mark begins with that of UTF-16, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTROL = [chr(code) for code in (*range(0x09), *range(0x0E, 0x20))]


def read_text(path: str | os.PathLike[str], *, limit: int | None = None) -> str:
    """Decode a text file however it was saved, with every line ending as a line feed.

    Bytes that are not Unicode are read as Windows-1252. Every format keeps its data in ASCII,
    so another code page changes only comments and names. `limit` is in bytes, once unpacked.

    Raises:
        InputError: The file is missing, unreadable, too large or not text.
    """
    return _decoded(read_bytes(path, limit or MAX_FILE_BYTES), path)


def read_head(path: str | os.PathLike[str]) -> str:
    """Enough of a file's start to tell its format, whatever its size. See `read_text`."""
    return _decoded(read_bytes(path, _HEAD_BYTES, whole=False), path, whole=False)


def _decoded(data: bytes, path: str | os.PathLike[str], *, whole: bool = True) -> str:
    if known := binary_format(data[:512]):
        raise InputError(f"{path}: not a text file: this is {known}")
    encoding = _wide_encoding(data)
    try:
        text = codecs.getincrementaldecoder(encoding or "utf-8")().decode(data, whole)
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"{path}: damaged {encoding.upper()} at byte {error.start}; save it again as UTF-8"
            ) from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    # Joined files carry a mark at each seam, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if any(character in text for character in _CONTROL):
        raise InputError(f"{path}: not a text file; unpack it, or save it as plain text")
    if "\r\r" in text:
        return re.sub("\r+\n?", _line_feeds, text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _line_feeds(match: re.Match[str]) -> str:
    return "\n" if match[0].endswith("\n") else "\n" * len(match[0])


def read_bytes(path: str | os.PathLike[str], limit: int, *, whole: bool = True) -> bytes:
    """A file's content, unpacked if need be. Without `whole`, its first `limit` bytes."""
    try:
        with Path(path).open("rb") as file:
            if file.seekable() and is_packed(file.peek(16)):
                return unpacked(file, str(path), limit, whole=whole)
            if not whole:
                return file.read(limit)
            size = os.fstat(file.fileno()).st_size
            # A pipe reports no size, so the read is bounded too.
            data = b"" if size > limit else file.read((size or limit) + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    except ValueError:
        raise InputError(f"{str(path)!r} is not a file name") from None
    if max(size, len(data)) > limit:
        raise InputError(f"{path}: larger than the limit of {limit // 2**20} MiB")
    return data


def _wide_encoding(data: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 by their mark, or by where ASCII leaves its zero bytes."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    zeros = tuple(2 * head[offset::4].count(0) > len(head[offset::4]) for offset in range(4))
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))
