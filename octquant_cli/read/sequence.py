"""Find the pictures that follow one another in a stream, without decoding them.

That is what ffmpeg's image2pipe and the Netpbm programs write, and what gifsicle's --multifile
reads. Those in FORMATS can be the frames of an animation. In the others they are only noticed.
"""

import io
import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import count, islice
from typing import BinaryIO, NamedTuple

from ..errors import OctquantError
from ..metadata.png_chunks import SIGNATURE
from ..picture import Size
from . import png
from .limits import CUT_OFF, DEFAULT_MAX_PIXELS, Limits, check_parts
from .spool import read_at

FORMATS = ("PNG", "GIF", "PNM", "PAM")
SEVERAL_PICTURES = "has several pictures, and the first was used; --fps makes an animation of them"
HEAD_BYTES = 512  # The white space between two pictures must be shorter. Most headers are.
BLOCK_BYTES = 1 << 16  # A header, with its comments, is sought within this many bytes.
MOST_CANDIDATES = 100  # Only so many places that begin like a TIFF are looked at.

_GIF_SIGNATURES = (b"GIF87a", b"GIF89a")
_PNM_NUMBER = rb"(?:\s|#[^\r\n]*+)++(\d{1,10})"
_PNM_HEADER = rb"(?:P[14]|P[2356]%b)%b%b\s" % (3 * (_PNM_NUMBER,))  # A bitmap has no maximum.


class DamagedFrameError(OctquantError):
    """One of the pictures is cut off, or is no picture."""


class Extent(NamedTuple):
    start: int
    end: int
    size: Size


def first_and_next(stream: BinaryIO) -> tuple[Extent, bytes] | None:
    """The first picture, and the start of what follows it. Damage is left for its reader."""
    with suppress(ValueError, struct.error):
        first = _extent(stream, 0, read_at(stream, 0, HEAD_BYTES))
        return first, read_at(stream, first.end, first.end + HEAD_BYTES).lstrip()
    return None


def has_several(stream: BinaryIO) -> bool:
    found = first_and_next(stream)
    return found is not None and begins_a_frame(found[1])


def begins_a_frame(head: bytes) -> bool:
    """A signature counts even if the stream ends in the middle of it."""
    if head[:1] == b"P":
        return bool(re.match(rb"P(\Z|[1-7](\Z|[\s#]))", head))
    return bool(head) and any(
        whole.startswith(head[: len(whole)]) for whole in (SIGNATURE, *_GIF_SIGNATURES)
    )


def extents(stream: BinaryIO, position: int = 0, passed: int = 0) -> Iterator[Extent]:
    """Every picture from `position`, before which there are `passed` others.

    Raises on reaching one that is cut off, or anything that is no picture.
    """
    for number in count(passed + 1):
        data = read_at(stream, position, position + 2 * HEAD_BYTES)
        head = data.lstrip()
        if not head and len(data) < HEAD_BYTES:
            return
        check_parts(number, "frames")
        try:
            extent = _extent(stream, position + len(data) - len(head), head)
        except OctquantError:
            raise
        except (ValueError, struct.error) as problem:
            raise DamagedFrameError(f"frame {number} is damaged or cut off ({problem})") from None
        yield extent
        position = extent.end


def _extent(stream: BinaryIO, start: int, head: bytes) -> Extent:
    if head.startswith(SIGNATURE):
        end = max(span.end for span in png.spans(stream, start))
        if head[12:16] != b"IHDR":
            raise ValueError("it does not begin as a PNG must")
        return Extent(start, end, struct.unpack_from(">II", head, 16))
    if head.startswith(_GIF_SIGNATURES):
        return _gif_extent(stream, start)
    if not begins_a_frame(head):
        raise ValueError("it is not PNG, GIF, PNM or PAM")
    if not head.startswith(b"P"):
        raise ValueError(CUT_OFF)
    return _netpbm_extent(stream, start, head)


class _AnySize(Limits):
    """The sizes are checked by whoever knows the user's limit."""

    def check(self, size: Size, frames: int = 1) -> None:
        pass

    def check_all(self, pixels: int, subject: str) -> None:
        pass


def _gif_extent(stream: BinaryIO, start: int) -> Extent:
    from .gif import BlockParser

    stream.seek(start)
    parser = BlockParser(stream, _AnySize(DEFAULT_MAX_PIXELS))
    for _ in parser.blocks():
        pass
    if not parser.is_whole:
        raise ValueError(CUT_OFF)
    return Extent(start, stream.tell(), parser.screen)


def _netpbm_extent(stream: BinaryIO, start: int, head: bytes) -> Extent:
    header = _netpbm_header(head) or _netpbm_header(read_at(stream, start, start + BLOCK_BYTES))
    if header is None:
        raise ValueError("its header is incomplete")
    size, length = _netpbm_layout(header)
    if length is None:
        return Extent(start, _end_of_decimals(stream, start + len(header)), size)
    end = start + len(header) + length
    if end > stream.seek(0, io.SEEK_END):
        raise ValueError(CUT_OFF)
    return Extent(start, end, size)


def _netpbm_header(head: bytes) -> bytes | None:
    if head.startswith(b"P7"):
        found = re.search(rb"(?m)^[ \t]*ENDHDR.*\n", head)
    else:
        found = re.match(_PNM_HEADER, head)
    return head[: found.end()] if found else None


@lru_cache(maxsize=1)  # The frames of a stream all have the same header.
def _netpbm_layout(header: bytes) -> tuple[Size, int | None]:
    """The size, and the length of the samples. A header does not tell that of decimal ones."""
    kind = header[1:2]
    if kind == b"7":
        fields = dict(re.findall(rb"(?m)^[ \t]*([A-Z]+)[ \t]+(\d{1,10})\s", header))
        try:
            width, height, depth, top = (
                int(fields[name]) for name in (b"WIDTH", b"HEIGHT", b"DEPTH", b"MAXVAL")
            )
        except KeyError:
            raise ValueError("its header is incomplete") from None
    else:
        width, height, top, *_ = *map(int, re.findall(_PNM_NUMBER, header)), 1
        depth = 3 if kind == b"6" else 1
    row_bytes = (width + 7) // 8 if kind == b"4" else width * depth * (1 + (top > 255))
    return (width, height), None if kind in b"123" else row_bytes * height


def _end_of_decimals(stream: BinaryIO, position: int) -> int:
    """Where the numbers, white space and comments end."""
    length = HEAD_BYTES  # A small frame is spared a large block.
    while True:
        block = read_at(stream, position, position + length)
        ending = rb"(?:[\r\n]|\Z)" if len(block) < length else rb"[\r\n]"
        found = re.match(rb"(?:[\d\s]++|#[^\r\n]*+%b)*+" % ending, block)
        taken = found.end() if found else 0
        position += taken
        if block[taken : taken + 1] not in (b"", b"#") or len(block) < length:
            return position
        if not taken and length == BLOCK_BYTES:
            return position
        length = BLOCK_BYTES


def is_repeated(name: str, stream: BinaryIO) -> bool:
    """Whether a picture whose format cannot be split into frames has another like it after it."""
    head = read_at(stream, 0, HEAD_BYTES)
    if name == "BMP":
        end = int.from_bytes(head[2:6], "little")
        return end > 0 and read_at(stream, end, end + 2) == b"BM"
    if name == "WebP":
        end = 8 + int.from_bytes(head[4:8], "little")
        return read_at(stream, end, end + 4) == b"RIFF"
    if name == "TIFF":  # EXIF inside it begins as a TIFF does, but has other tags.
        places = islice(_places(stream, head[:4]), MOST_CANDIDATES)
        return any(_first_tags(stream, place) == _first_tags(stream, 0) for place in places)
    # These do not tell their length, but frames begin with the same signature and size.
    header = {"QOI": head[:12], "TGA": head[:18], "AVIF": head[:16]}.get(name)
    if name == "PNM" and (found := re.match(rb"Pf\s+\d+\s+\d+\s", head)):
        header = found[0]
    return header is not None and any(_places(stream, header))


def _places(stream: BinaryIO, wanted: bytes) -> Iterator[int]:
    """The offsets at which the bytes occur, after the start."""
    for start in range(1, stream.seek(0, io.SEEK_END), BLOCK_BYTES):
        block, offset = read_at(stream, start, start + BLOCK_BYTES + len(wanted) - 1), -1
        while (offset := block.find(wanted, offset + 1)) >= 0:
            yield start + offset


def _first_tags(stream: BinaryIO, start: int) -> bytes:
    """The number of a TIFF's tags, and the first two, of which one is the width."""
    head = read_at(stream, start, start + 16)
    field = head[8:12] if head[2:3] == b"+" else head[12:] if head[3:4] == b"+" else head[4:8]
    offset = start + int.from_bytes(field, "little" if head[:1] == b"I" else "big")
    return read_at(stream, offset, offset + 26)
