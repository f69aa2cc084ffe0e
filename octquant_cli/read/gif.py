"""Read GIF, still or animated, as browsers show it.

Pillow decodes the pixels, but the blocks are walked here. Its own reader paints a background colour
where browsers show through, takes a cut-off animation for a shorter one, and cannot count the
frames without seeking through them.
"""

import io
import struct
import sys
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import BinaryIO, NamedTuple

from PIL import Image

from ..engine.color import OPAQUE, Color, from_rgb_bytes
from ..picture import Disposal, Extras, Metadata, Picture, Size, StoredImage, Warn
from ..pixels.frames import Layer, composed, gif_layer
from .limits import CUT_OFF, Limits, check_parts

EXTENSION, IMAGE, TRAILER = b"!", b",", b";"
HAS_TABLE, INTERLACED = 0x80, 0x40
# Writers fill all sub-blocks but the last. Only those this short count toward the limit on parts.
SHORT_SUB_BLOCK = 32
MOST_PIXELS_PER_BYTE = 4096  # No code stands for more, and such a code is longer than a byte.
_DISPOSALS = {2: Disposal.CLEAR, 3: Disposal.RESTORE, 4: Disposal.RESTORE}  # Browsers take 4 for 3.
_NO_CONTROL: tuple[Fraction, Disposal, int | None] = Fraction(0), Disposal.KEEP, None
# How extensions begin: the introducer, a label and, for an application, its name.
_CONTROL = b"!\xf9"
_LOOPING = (b"!\xff\x0bNETSCAPE2.0", b"!\xff\x0bANIMEXTS1.0")
_COPIED = (b"!\xfe", b"!\xff")  # Comments, and applications' data such as XMP or a profile.
_C2PA = b"!\xff\x0bC2PA_GIF"
_MARK = b"!\xff\x0boctquant"
_ASPECT_OFFSET = 12


class Extension(NamedTuple):
    whole: slice  # Where it lies in the file, from its introducer on.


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
                start = self._stream.tell() - 1
                self._take(1)
                yield Extension(slice(start, self._sub_blocks().stop))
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


def extensions(file: bytes) -> Iterator[Extension]:
    blocks = BlockParser(io.BytesIO(file), Limits(sys.maxsize)).blocks()
    return (block for block in blocks if isinstance(block, Extension))


def without_metadata(file: bytes) -> bytes:
    """The file with no extensions but those that time and loop it."""
    parts, start = [], 0
    for extension in extensions(file):
        if not file.startswith((_CONTROL, *_LOOPING), extension.whole.start):
            parts.append(file[start : extension.whole.start])
            start = extension.whole.stop
    return b"".join([*parts, file[start:].removesuffix(TRAILER), TRAILER])


def split(data: bytes) -> list[bytes]:
    """The sub-blocks in the data of an extension."""
    stream = io.BytesIO(data)
    return list(iter(lambda: stream.read(stream.read(1)[0]), b""))


def read(stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    walk = BlockParser(stream, limits)
    blocks = list(walk.blocks())
    size, end = walk.screen, stream.tell()
    limits.check(size)
    stream.seek(0)
    data = stream.read()
    file = _Contents(data, blocks)
    images = file.images
    is_timed = file.plays is not None or any(image.seconds for image in images)
    if not walk.is_whole:
        if is_timed or len(images) != 1:  # There is no telling how many frames are gone.
            raise ValueError(CUT_OFF)
        warn("its end marker is missing")

    def layers() -> Iterator[Layer]:
        return (gif_layer(image, size) for image in images)

    if len(images) <= 1 or (not is_timed and _are_tiles(size, images)):
        picture = Picture.still(_tiled(size, layers()))
    else:
        limits.check(size, len(images))
        plays = 1 if file.plays is None else file.plays
        picture = Picture(
            size, lambda: composed(Image.new("RGBA", size), layers()), len(images), plays
        )
        picture = picture._replace(stored=images)
    if images and _share_first_table(images):
        picture = picture._replace(palette=_palette(images[0]))
    metadata = Metadata(gif_extensions=b"".join(file.copied), gif_aspect=data[_ASPECT_OFFSET])
    extras = Extras(appended=data[end:], is_signed=file.is_signed, uncopied=file.uncopied)
    return picture._replace(metadata=metadata, extras=extras)


def _palette(image: StoredImage) -> list[Color]:
    entries = enumerate(from_rgb_bytes(image.table))
    return [entry - OPAQUE * (index == image.transparent) for index, entry in entries]


def _share_first_table(images: list[StoredImage]) -> bool:
    """Later tables may hold some of its colours again, and black as padding."""
    colors = {(0, 0, 0), *struct.iter_unpack("3B", images[0].table)}
    tables = {image.table for image in images}
    return all(colors.issuperset(struct.iter_unpack("3B", table)) for table in tables)


def _are_tiles(size: Size, images: list[StoredImage]) -> bool:
    """Untimed images side by side are one still picture, often of more than 256 colours."""
    covered = Image.new("1", size)
    for image in images:
        left, top, right, bottom = map(min, image.box, 2 * size)
        box = left, top, right, bottom  # The part that is on the screen.
        if image.disposal != Disposal.KEEP or covered.crop(box).getbbox():
            return False
        covered.paste(1, box)
    return True


def _tiled(size: Size, layers: Iterable[Layer]) -> Image.Image:
    canvas = Image.new("RGBA", size)
    for layer in layers:
        canvas.paste(layer.image.convert("RGBA"), layer.corner, layer.mask)
    return canvas


class _Contents:
    def __init__(self, file: bytes, blocks: Iterable[Extension | Raster]) -> None:
        self.images: list[StoredImage] = []
        self.plays: int | None = None
        self.copied: dict[bytes, None] = {}  # Whole extensions. Some recur with every frame.
        self.uncopied: list[str] = []
        self.is_signed = False
        self._control = _NO_CONTROL
        for block in blocks:
            if isinstance(block, Raster):
                (left, top), (width, height), table, is_local, interlaced, code_size, data = block
                if width * height > MOST_PIXELS_PER_BYTE * (data.stop - data.start):
                    raise ValueError("rows are missing")
                box = left, top, left + width, top + height
                seconds, disposal, transparent = self._control
                layout = table, is_local, interlaced, code_size, memoryview(file)[data]
                self.images.append(StoredImage(box, seconds, disposal, transparent, *layout))
                self._control = _NO_CONTROL
            else:
                self._extension(file[block.whole])

    def _extension(self, extension: bytes) -> None:
        if extension.startswith(_CONTROL):
            flags, hundredths, index = struct.unpack_from(
                "<BHB", b"".join(split(extension[2:])[:1])
            )
            disposal = _DISPOSALS.get(flags >> 2 & 7, Disposal.KEEP)
            self._control = Fraction(hundredths, 100), disposal, index if flags & 1 else None
        elif extension.startswith(_LOOPING):
            for block in split(extension[2:])[1:]:
                if block[0] == 1:  # It counts the repeats after the first play; 0 is forever.
                    repeats = int.from_bytes(block[1:3], "little")
                    self.plays = repeats and repeats + 1
        elif extension.startswith(_C2PA):
            self.is_signed = True
        elif not extension.startswith(_COPIED):  # Plain text, or a name, belongs to one frame.
            self.uncopied.append(f"extension 0x{extension[1]:02X}")
        elif not extension.startswith(_MARK):
            self.copied[extension] = None
