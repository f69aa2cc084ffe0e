"""Find the PNG, PNM or PAM pictures that follow one another in a stream, without decoding them.

That is what ffmpeg's image2pipe and the Netpbm programs write.
"""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from typing import BinaryIO, NamedTuple

from ..errors import OctquantError
from ..metadata.png_chunks import SIGNATURE
from ..picture import Size
from . import png_walk
from .limits import CUT_OFF, check_parts
from .spool import read_at

FORMATS = ("PNG", "PNM", "PAM")
SEVERAL_PICTURES = "has several pictures, and the first was used; --fps makes an animation of them"
BLOCK_BYTES = 1 << 16  # A header, with its comments, is sought within this many bytes.
MOST_GAP = 256  # The white space that may separate two pictures.

_PNM_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d{1,10})"


class DamagedFrameError(OctquantError):
    """One of the pictures is cut off, or is no picture."""


class Extent(NamedTuple):
    start: int
    end: int
    size: Size


def first_of_several(stream: BinaryIO) -> Extent | None:
    """The first picture, if another begins after it. Any damage is left for its reader to find."""
    with suppress(ValueError, struct.error):
        first = _extent(stream, 0)
        if _begins_a_picture(read_at(stream, first.end, first.end + MOST_GAP).lstrip()):
            return first
    return None


def has_several(stream: BinaryIO) -> bool:
    return first_of_several(stream) is not None


def extents(stream: BinaryIO) -> Iterator[Extent]:
    """Every picture. Raises on reaching one that is cut off, or anything that is no picture."""
    position = 0
    for number in count(1):
        gap = read_at(stream, position, position + MOST_GAP)
        if len(gap) < MOST_GAP and not gap.strip():
            return
        check_parts(number, "frames")
        try:
            extent = _extent(stream, position + len(gap) - len(gap.lstrip()))
        except OctquantError:
            raise
        except (ValueError, struct.error) as problem:
            raise DamagedFrameError(f"frame {number} is damaged or cut off ({problem})") from None
        yield extent
        position = extent.end


def _begins_a_picture(head: bytes) -> bool:
    """A signature counts even if the stream ends in the middle of it."""
    is_png = bool(head) and SIGNATURE.startswith(head[: len(SIGNATURE)])
    return is_png or (head[:1] == b"P" and bool(re.match(rb"P(\Z|[1-7](\Z|[\s#]))", head)))


def _extent(stream: BinaryIO, start: int) -> Extent:
    head = read_at(stream, start, start + 24)
    if not _begins_a_picture(head):
        raise ValueError("it is not PNG, PNM or PAM")
    if head.startswith(b"P"):
        return _netpbm_extent(stream, start)
    end = max(span.end for span in png_walk.spans(stream, start))
    if head[12:16] != b"IHDR":
        raise ValueError("it does not begin as a PNG must")
    return Extent(start, end, struct.unpack_from(">II", head, 16))


def _netpbm_extent(stream: BinaryIO, start: int) -> Extent:
    head = read_at(stream, start, start + BLOCK_BYTES)
    kind = head[1:2]
    header_bytes, width, height, depth, top = (_pam if kind == b"7" else _pnm)(head)
    if kind in b"123":  # The samples are in decimal, so the header does not tell their length.
        return Extent(start, _next_signature(stream, start + header_bytes), (width, height))
    row_bytes = (width + 7) // 8 if kind == b"4" else width * depth * (1 + (top > 255))
    end = start + header_bytes + row_bytes * height
    if end > stream.seek(0, io.SEEK_END):
        raise ValueError(CUT_OFF)
    return Extent(start, end, (width, height))


def _pnm(head: bytes) -> tuple[int, ...]:
    """The header's length, then the width, the height, the channels and the largest sample."""
    is_bitmap = head[1:2] in b"14"
    header = re.match(rb"P." + _PNM_NUMBER * (2 if is_bitmap else 3) + rb"\s", head)
    if not header:
        raise ValueError("its header is incomplete")
    top = 1 if is_bitmap else int(header[3])
    return header.end(), int(header[1]), int(header[2]), 3 if head[1:2] in b"36" else 1, top


def _pam(head: bytes) -> tuple[int, ...]:
    """The same five numbers as `_pnm` gives."""
    last_line = re.search(rb"(?m)^[ \t]*ENDHDR.*\n", head)
    length = last_line.end() if last_line else 0
    fields = dict(re.findall(rb"(?m)^[ \t]*([A-Z]+)[ \t]+(\d{1,10})\s", head[:length]))
    try:
        return length, *(int(fields[name]) for name in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL"))
    except KeyError:
        raise ValueError("its header is incomplete") from None


def _next_signature(stream: BinaryIO, position: int) -> int:
    """Where the next line that begins a picture is, or else the end of the stream."""
    overlap = len(b"\nP1 ")
    while block := read_at(stream, position, position + BLOCK_BYTES + overlap):
        if found := re.search(rb"\nP[1-7]\s", block):
            return position + found.start() + 1
        position += min(len(block), BLOCK_BYTES)
    return position
