"""Find a PNG's chunks in a stream by their headers, without reading their data."""

import io
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from ..metadata.png_chunks import SIGNATURE
from .limits import CUT_OFF, check_parts
from .spool import read_at

UNCOUNTED = 0xFFFFFFFF  # The frame count that ffmpeg leaves in an APNG when it cannot seek back.
# ffmpeg cuts image data into chunks of this length. Only shorter ones count toward the limit on
# parts, which a long animation would otherwise pass.
FULL_CHUNK = 4096


class Span(NamedTuple):
    """Where a chunk lies, with its header and its checksum."""

    kind: bytes
    start: int
    end: int


def spans(stream: BinaryIO, start: int = 0) -> Iterator[Span]:
    """The chunks of the PNG that begins at `start`, up to and including IEND."""
    file_end, position = stream.seek(0, io.SEEK_END), start + len(SIGNATURE)
    kind, parts = b"", 0
    while kind != b"IEND":
        header = read_at(stream, position, position + 8)
        length, kind = int.from_bytes(header[:4]), header[4:]
        end = position + 12 + length
        if end > file_end:
            raise ValueError(CUT_OFF)
        if not kind.isalpha():
            raise ValueError("a chunk has no name")
        parts += length < FULL_CHUNK
        check_parts(parts, "chunks")
        yield Span(kind, position, end)
        position = end


def is_uncounted(stream: BinaryIO) -> bool:
    """Whether an APNG lacks its frame count, without which it is no valid file."""
    start = next(span.start for span in spans(stream) if span.kind == b"acTL")
    return int.from_bytes(read_at(stream, start + 8, start + 12)) == UNCOUNTED
