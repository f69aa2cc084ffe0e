"""What an output records about itself: the target that it was reduced to, and its origin.

Without the target, every run would lose more while reporting the target as met. The origin lets
`octquant shrink` know the original, in its cache or in git. It is a part of its own, so that a
result that lost nothing can have one, and so that earlier releases still find the target.

The PNG chunks' names flag them as unsafe to copy, so a program that changes the pixels must drop
them. GIF has no such flag, and so the origin ends with a checksum of the file around it.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from ..metadata.png_chunks import AFTER_HEADER, PIXEL_CHUNKS, SIGNATURE, chunk
from ..read.png import spans

# The PNG chunk's name, the GIF application extension's name, and the length of the content.
_PARTS = {
    "quality": (b"ocQT", b"octquantQ01", 1),
    "look": (b"ocLK", b"octquantL01", 1),
    "origin": (b"ocOR", b"octquantO01", 12),
}
_ORIGIN = struct.Struct(">I4sI")  # The original's size and the start of its SHA-256, and a CRC-32.
_IS_EDIT = 1 << 31  # The top bit of that size.
BYTES = {"PNG": 13, "GIF": 17}  # That a mark adds to a file.
ORIGIN_BYTES = {"PNG": 24, "GIF": 28}


class Mark(NamedTuple):
    option: str
    target: int


class Origin(NamedTuple):
    size: int
    hash: str  # The first eight digits.
    is_edit: bool = False  # The original was an edit of an earlier result, so --redo skips it.


def marked(file: bytes, mark: Mark | None) -> bytes:
    """Add the mark to a PNG or a GIF that has none, and nothing after its end."""
    return _with(file, mark.option, bytes([mark.target])) if mark else file


def mark_of(file: bytes) -> Mark | None:
    """The file's own mark, and not that of a file inside it. A damaged file has none."""
    for option in "look", "quality":  # The usual one first, since a miss reads the whole file.
        for content, _ in _found(file, option):
            if content[0] <= 100:
                return Mark(option, content[0])
    return None


def with_origin(file: bytes, origin: Origin | None) -> bytes:
    if origin is None:
        return file
    size = origin.size % _IS_EDIT + _IS_EDIT * origin.is_edit
    content = _ORIGIN.pack(size, bytes.fromhex(origin.hash), zlib.crc32(file))
    return _with(file, "origin", content)


def origin_of(file: bytes) -> Origin | None:
    """None also if any byte has changed since, for the original would then undo newer work."""
    for content, whole in _found(file, "origin"):
        size, start_of_hash, checksum = _ORIGIN.unpack(content)
        if checksum == zlib.crc32(file[whole.stop :], zlib.crc32(file[: whole.start])):
            return Origin(size % _IS_EDIT, start_of_hash.hex(), size >= _IS_EDIT)
    return None


def is_result(file: bytes) -> bool:
    """Whether an earlier run made the file, as its mark or its origin says."""
    return bool(mark_of(file) or origin_of(file))


def was_edited(file: bytes) -> bool:
    """Whether it has an origin that no longer holds."""
    return any(_found(file, "origin")) and not origin_of(file)


def is_bare(png: bytes) -> bool:
    """Whether a PNG has no metadata but these records."""
    known = {*PIXEL_CHUNKS, b"IEND", *(name for name, *_ in _PARTS.values())}
    with suppress(ValueError):
        return all(span.kind in known for span in spans(io.BytesIO(png)))
    return False


def _with(file: bytes, part: str, content: bytes) -> bytes:
    if file.startswith(SIGNATURE):
        new = chunk(_PARTS[part][0], content)
        return file[:AFTER_HEADER] + new + file[AFTER_HEADER:]
    return file[:-1] + _start(file, part) + content + b"\0" + file[-1:]


def _start(file: bytes, part: str) -> bytes:
    name, application, length = _PARTS[part]
    if file.startswith(SIGNATURE):
        return length.to_bytes(4) + name
    return b"!\xff\x0b" + application + bytes([length])


def _found(file: bytes, part: str) -> Iterator[tuple[bytes, slice]]:
    """The content of each such part, and where the whole of it lies."""
    start = _start(file, part)
    with suppress(ValueError):
        for whole in _parts(file) if start in file else ():
            if file.startswith(start, whole.start):
                yield file[whole][len(start) :][: _PARTS[part][2]], whole


def _parts(file: bytes) -> Iterator[slice]:
    if file.startswith(SIGNATURE):
        return (slice(span.start, span.end) for span in spans(io.BytesIO(file)))
    from ..read import gif  # A PNG is spared this import.

    return (extension.whole for extension in gif.extensions(file))
