"""GIF's container: a screen, then extensions and images, whose data come in sub-blocks."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from ...picture import Size
from ..limits import CUT_OFF, Limits, check_parts

EXTENSION, IMAGE, TRAILER = b"!", b",", b";"
HAS_TABLE, INTERLACED = 0x80, 0x40
# Writers fill all sub-blocks but the last. Only those this short count toward the limit on parts.
SHORT_SUB_BLOCK = 32


class Extension(NamedTuple):
    label: bytes
    data: slice  # Where its sub-blocks lie in the file.


class Raster(NamedTuple):
    corner: tuple[int, int]
    size: Size
    table: bytes
    is_local: bool  # Whether `table` is a local colour table.
    interlaced: bool
    code_size: int
    data: slice


class BlockParser:
    """Iterates over a GIF's blocks and checks the limits, without decoding any pixels."""

    def __init__(self, stream: BinaryIO, limits: Limits) -> None:
        self._stream, self._limits = stream, limits
        self._parts = 0
        self.images = 0
        self.screen: Size = 0, 0
        self.pixels = 0  # The sum over all images so far, on the screen or off it.
        self.is_whole = False

    def blocks(self) -> Iterator[Extension | Raster]:
        width, height, flags = struct.unpack("<6xHHB2x", self._take(13))
        self.screen = width, height
        if width and height:
            self._limits.check(self.screen)
        global_table = self._table(flags)
        while (marker := self._stream.read(1)) not in (TRAILER, b""):
            self._count_part()
            if marker == EXTENSION:
                yield Extension(self._take(1), self._sub_blocks())
            elif marker == IMAGE:
                yield from self._raster(global_table)
            elif marker != b"\0":  # Some writers end their data twice.
                raise ValueError("it has a block of unknown type")
        self.is_whole = marker == TRAILER

    def _count_part(self) -> None:
        self._parts += 1
        check_parts(self._parts, "blocks")

    def _take(self, count: int) -> bytes:
        data = self._stream.read(count)
        if len(data) < count:
            raise ValueError(CUT_OFF)
        return data

    def _table(self, flags: int) -> bytes:
        return self._take(6 << (flags & 7)) if flags & HAS_TABLE else b""

    def _sub_blocks(self) -> slice:
        start, length = self._stream.tell(), self._take(1)[0]
        while length:
            if length < SHORT_SUB_BLOCK:
                self._count_part()
            length = self._take(length + 1)[-1]
        return slice(start, self._stream.tell())

    def _raster(self, global_table: bytes) -> Iterator[Raster]:
        left, top, width, height, flags = struct.unpack("<4HB", self._take(9))
        if width and height:
            self._measure(left, top, width, height)
        else:
            rest = self._stream.read(2)
            self._stream.seek(-len(rest), io.SEEK_CUR)
            if rest == TRAILER:
                return  # An empty image may come without any data.
        table = self._table(flags) or global_table
        if not table:
            raise ValueError("it has no colour table")
        code_size = self._take(1)[0]
        if not 1 <= code_size <= 11:
            raise ValueError("its code size is invalid")
        layout = table, bool(flags & HAS_TABLE), bool(flags & INTERLACED), code_size
        yield Raster((left, top), (width, height), *layout, self._sub_blocks())

    def _measure(self, left: int, top: int, width: int, height: int) -> None:
        if not self.images:  # Browsers enlarge the screen to hold the first image, and no other.
            self.screen = max(self.screen[0], left + width), max(self.screen[1], top + height)
            self._limits.check(self.screen)
        self._limits.check((width, height))
        self.images += 1
        self.pixels += width * height
        subject = f"has {self.pixels} pixels in its first {self.images} frames"
        self._limits.check_all(self.pixels, subject)


def split(data: bytes) -> list[bytes]:
    """The sub-blocks in the data of an extension."""
    stream = io.BytesIO(data)
    return list(iter(lambda: stream.read(stream.read(1)[0]), b""))
