"""Read GIF.

Pillow decodes the pixels, but the blocks are walked here. Its own reader paints a background colour
where browsers show through, takes a cut-off animation for a shorter one, and cannot count the
frames without seeking through them.
"""

import struct
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from io import BytesIO
from typing import BinaryIO, NamedTuple

from PIL import Image

from ...engine.color import OPAQUE, Color, pack
from ...metadata import sorting
from ...picture import Picture, Size, Warn
from ...pixels.strips import set_palette
from ..compositing import Disposal, Layer, composed
from ..limits import Limits

EXTENSION, IMAGE, TRAILER = b"!", b",", b";"
GRAPHIC_CONTROL, APPLICATION = b"\xf9", b"\xff"
HAS_TABLE, INTERLACED = 0x80, 0x40
_DISPOSALS = {2: Disposal.CLEAR, 3: Disposal.RESTORE, 4: Disposal.RESTORE}  # Browsers take 4 for 3.
_LOOPING = (b"NETSCAPE2.0", b"ANIMEXTS1.0")


class _Control(NamedTuple):
    hundredths: int = 0
    disposal: Disposal = Disposal.KEEP
    transparent: int | None = None


class _Image(NamedTuple):
    corner: tuple[int, int]
    size: Size
    control: _Control
    table: bytes
    interlaced: bool
    code_size: int
    data: bytes

    def palette(self) -> list[Color]:
        entries = list(map(pack, self.table[0::3], self.table[1::3], self.table[2::3]))
        if self.control.transparent is not None and self.control.transparent < len(entries):
            entries[self.control.transparent] -= OPAQUE
        return entries

    def layer(self) -> Layer:
        image = Image.new("RGBA", self.size)
        if 0 not in self.size:
            arguments = self.code_size, self.interlaced, -1
            image = Image.frombytes("P", self.size, self.data, "gif", *arguments)
            set_palette(image, self._replace(table=self.table.ljust(768, b"\0")).palette())
        seconds = Fraction(self.control.hundredths, 100)
        return Layer(image, self.corner, seconds, self.control.disposal, blend=True)


def read(stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    width, height, flags = struct.unpack("<6xHHB2x", stream.read(13))
    size = width, height
    limits.check(size)
    file = _Contents(stream.read(), flags, limits)
    images = file.images
    limits.check(size, len(images))
    is_timed = file.plays is not None or any(image.control.hundredths for image in images)
    if not file.is_whole:
        if is_timed or len(images) != 1:  # There is no telling how many frames are gone.
            raise ValueError("it ends too soon")
        warn("its end marker is missing")

    def layers() -> Iterator[Layer]:
        return map(_Image.layer, images)

    if not images:
        picture = Picture.still(Image.new("RGBA", size))
    elif len(images) == 1 or (not is_timed and _are_tiles(size, images)):
        picture = Picture.still(deque(composed(size, layers()), maxlen=1)[0][0])
    else:
        plays = 1 if file.plays is None else file.plays
        picture = Picture(size, lambda: composed(size, layers()), len(images), plays)
    if len({image.table for image in images}) == 1:
        picture = picture._replace(palette=images[0].palette())
    return sorting.with_profile(picture, file.profile, warn)


def _are_tiles(size: Size, images: list[_Image]) -> bool:
    """Untimed images side by side are one still picture, often of more than 256 colours."""
    covered = Image.new("1", size)
    for image in images:
        (left, top), (width, height) = image.corner, image.size
        box = left, top, left + width, top + height
        if image.control.disposal != Disposal.KEEP or covered.crop(box).getbbox():
            return False
        covered.paste(1, box)
    return True


class _Contents:
    def __init__(self, data: bytes, screen_flags: int, limits: Limits) -> None:
        self._stream = BytesIO(data)
        self.images: list[_Image] = []
        self.plays: int | None = None
        self.profile = b""
        self._control = _Control()
        global_table = self._table(screen_flags)
        while (marker := self._stream.read(1)) not in (TRAILER, b""):
            if marker == EXTENSION:
                self._extension(self._take(1), self._sub_blocks())
            elif marker == IMAGE:
                self._image(global_table, limits)
            elif marker != b"\0":  # Some writers end their data twice.
                raise ValueError("it has a block of unknown type")
        self.is_whole = marker == TRAILER

    def _take(self, count: int) -> bytes:
        data = self._stream.read(count)
        if len(data) < count:
            raise ValueError("it ends too soon")
        return data

    def _table(self, flags: int) -> bytes:
        return self._take(6 << (flags & 7)) if flags & HAS_TABLE else b""

    def _sub_blocks(self) -> list[bytes]:
        return list(iter(lambda: self._take(self._take(1)[0]), b""))

    def _extension(self, label: bytes, blocks: list[bytes]) -> None:
        first, *rest = blocks or [b""]
        if label == GRAPHIC_CONTROL:
            flags, hundredths, index = struct.unpack_from("<BHB", first)
            disposal = _DISPOSALS.get(flags >> 2 & 7, Disposal.KEEP)
            self._control = _Control(hundredths, disposal, index if flags & 1 else None)
        elif label == APPLICATION and first in _LOOPING:
            for block in rest:
                if block[0] == 1:  # It counts the repeats after the first play; 0 is forever.
                    repeats = int.from_bytes(block[1:3], "little")
                    self.plays = repeats and repeats + 1
        elif label == APPLICATION and first == b"ICCRGBG1012":
            self.profile = b"".join(rest)

    def _image(self, global_table: bytes, limits: Limits) -> None:
        left, top, width, height, flags = struct.unpack("<4HB", self._take(9))
        if width and height:
            limits.check((width, height))
        elif self._stream.getbuffer()[self._stream.tell() :] == TRAILER:
            return  # An empty image may come without any data.
        table = self._table(flags) or global_table
        if not table:
            raise ValueError("it has no colour table")
        code_size, start = self._take(1)[0], self._stream.tell()
        if not 1 <= code_size <= 11:
            raise ValueError("its code size is invalid")
        self._sub_blocks()
        data = bytes(self._stream.getbuffer()[start : self._stream.tell()])
        layout = table, bool(flags & INTERLACED), code_size, data
        self.images.append(_Image((left, top), (width, height), self._control, *layout))
        self._control = _Control()
