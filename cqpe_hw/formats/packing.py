"""Files packed by gzip, bzip2, xz or zip. They are unpacked in memory, and only up to a limit."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from typing import IO, Any

from cqpe_hw.errors import InputError

# Past this size a file may unpack to only so many times its own. Numbers pack by ten at most, and
# the refusal of anything else then takes a second, not a minute.
_ANY_RATIO_BYTES, _MAX_RATIO = 256 * 2**20, 30
_CHUNK = 2**22
_PACKED = re.compile(rb"\x1f\x8b|BZh[1-9]1AY&SY|\xfd7zXZ\x00|PK\x03\x04.\x00", re.DOTALL)
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def is_packed(head: bytes) -> bool:
    return bool(_PACKED.match(head))


def unpacked(file: IO[bytes], name: str, limit: int, *, whole: bool = True) -> bytes:
    """All of the content if it is within `limit` bytes, or without `whole`, that much of it."""
    size = file.seek(0, io.SEEK_END)
    if whole:
        limit = min(limit, max(_ANY_RATIO_BYTES, _MAX_RATIO * size))
    too_large = f"{name}: larger than the limit of {limit // 2**20} MiB once unpacked"
    content = io.BytesIO()
    try:
        stream, announced = _opened(file, name)
        if not whole:
            return bytes(stream.read(limit))
        # The end of a gzip file that is cut short is no size. Deflate packs by 1,032 at most.
        if limit < announced <= 1032 * size:
            raise InputError(too_large)
        while chunk := stream.read(_CHUNK):
            if content.tell() + len(chunk) > limit:
                raise InputError(too_large)
            content.write(chunk)
    except InputError:
        raise
    except (*_DAMAGE, RuntimeError) as error:  # the last is for passwords and rare methods
        raise InputError(
            f"{name}: cannot be unpacked ({error}); is the file damaged or cut short?"
        ) from None
    return content.getvalue()


def _opened(file: IO[bytes], name: str) -> tuple[Any, int]:
    """A stream of the content, and the size that the file claims for it, or 0."""
    file.seek(-min(4, file.tell()), io.SEEK_END)
    trailer = int.from_bytes(file.read(4), "little")
    file.seek(0)
    mark = file.read(2)
    file.seek(0)
    if mark == b"\x1f\x8b":
        return gzip.GzipFile(fileobj=file, mode="rb"), trailer
    if mark != b"PK":
        return (bz2.BZ2File(file) if mark == b"BZ" else lzma.LZMAFile(file)), 0
    archive = zipfile.ZipFile(file)
    members = [
        one
        for one in archive.infolist()
        if not one.is_dir() and not re.search(r"^__MACOSX/|\.DS_Store$", one.filename)
    ]
    names = [one.filename for one in members]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InputError(f"{name}: not a text file, but a workbook or document; save it as CSV")
    if members and all(one.endswith(".npy") for one in names):
        members = members[:1]  # an array, which is then named as NumPy's
    if len(members) != 1:
        raise InputError(
            f"{name}: a zip archive of {len(members)} files; unpack it, and give the one you want"
        )
    if members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # For the other methods, zipfile puts no bound on what one read unpacks.
        raise InputError(f"{name}: this zip archive is not deflated; unpack it first")
    return archive.open(members[0]), members[0].file_size
