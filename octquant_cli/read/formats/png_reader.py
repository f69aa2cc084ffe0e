"""Read PNG and APNG.

Pillow decodes the pixels, but the chunks are walked here. Its own reader skips the checksums of the
image data, refuses an intact picture for a damaged comment, and misreads some colour keys. An
animation is read a frame at a time, so its memory does not grow with its length.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from PIL import Image

from ...metadata import png_chunks, sorting
from ...metadata.png_chunks import FRAME_CONTROL, HEADER, PALETTED, PIXEL_CHUNKS, SIGNATURE
from ...picture import Chunk, Disposal, Picture, Size, Warn
from ..limits import Limits, unreadable
from ..spool import read_at
from . import png_walk
from .png_pixels import GRAY, GRAY_ALPHA, Decoder


def read(stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    start = stream.read(16 + HEADER.size)
    if start[12:16] == b"CgBI":
        raise unreadable("PNG", "Apple's CgBI, which Xcode makes for iOS")
    if start[:8] != SIGNATURE or start[12:16] != b"IHDR":
        raise ValueError("it does not begin as a PNG must")
    width, height, bits, kind, compression, filtering, interlaced = HEADER.unpack(start[16:])
    limits.check((width, height))
    if compression or filtering:
        raise ValueError("its header is invalid")
    file = _Contents(stream, warn)
    decoder = Decoder(kind, bits, interlaced, file.get(b"PLTE"), file.get(b"tRNS"))
    if file.get(b"acTL") and file.frames:
        picture = _animation((width, height), file, decoder, limits)
    else:
        picture = Picture.still(decoder.decode((width, height), file.image_data()))
    if kind == PALETTED:
        picture = picture._replace(palette=decoder.palette)
    return sorting.from_chunks(picture, file.before, file.after, kind in (GRAY, GRAY_ALPHA), warn)


class _Section(NamedTuple):
    """The offsets of a run of whole chunks."""

    start: int
    end: int

    def chunks(self, stream: BinaryIO) -> Iterator[tuple[bytes, memoryview, bool]]:
        parts = SIGNATURE, read_at(stream, self.start, self.end), png_chunks.chunk(b"IEND", b"")
        return png_chunks.chunks(b"".join(parts))


def _sections(stream: BinaryIO) -> Iterator[_Section]:
    """The file in sections, so that each frame of an animation begins one."""
    start = len(SIGNATURE)
    for span in png_walk.spans(stream):
        if span.kind in (b"fcTL", b"IEND"):
            yield _Section(start, span.start)
            start = span.start


class _Contents:
    """Checks every chunk, and keeps all but the image data."""

    def __init__(self, stream: BinaryIO, warn: Warn) -> None:
        self._stream = stream
        self.frames: list[tuple[bytes, _Section]] = []  # Each control chunk, and where its data is.
        self.image_sections: list[_Section] = []  # Those with IDAT chunks.
        self.is_in_order = True  # Whether the numbers that an animation's chunks carry count up.
        self._numbered = 0
        self.before: list[Chunk] = []  # The other chunks, on either side of the image data.
        self.after: list[Chunk] = []
        for section in _sections(stream):
            for kind, data, is_intact in section.chunks(stream):
                if not is_intact and kind in PIXEL_CHUNKS:
                    raise ValueError(f"wrong checksum in its {kind.decode()} chunk")
                if kind[:1].isupper() and kind not in PIXEL_CHUNKS:
                    raise ValueError(f"unknown critical chunk {kind.decode()}")
                if not is_intact:
                    warn(png_chunks.damaged(kind))
                elif kind in (b"IDAT", b"fcTL", b"fdAT"):
                    self._add_to_frames(kind, data, section)
                elif self.image_sections and kind in PIXEL_CHUNKS:
                    warn(png_chunks.misplaced(kind))
                else:
                    (self.after if self.image_sections else self.before).append((kind, bytes(data)))
        if not self.image_sections:
            raise ValueError("it has no image data")

    def _add_to_frames(self, kind: bytes, data: memoryview, section: _Section) -> None:
        if kind != b"IDAT":
            self.is_in_order &= int.from_bytes(data[:4]) == self._numbered
            self._numbered += 1
        elif section not in self.image_sections[-1:]:
            self.image_sections.append(section)
        if kind == b"fcTL":
            self.frames.append((bytes(data), section))

    def image_data(self) -> bytes:
        return b"".join(self._data(section, (b"IDAT",)) for section in self.image_sections)

    def frame_data(self, section: _Section) -> bytes:
        return self._data(section, (b"IDAT", b"fdAT"))

    def _data(self, section: _Section, kinds: tuple[bytes, ...]) -> bytes:
        chunks = section.chunks(self._stream)
        return b"".join(data[4 * (kind == b"fdAT") :] for kind, data, _ in chunks if kind in kinds)

    def get(self, wanted: bytes) -> bytes:
        return next((data for kind, data in self.before if kind == wanted), b"")


def _animation(size: Size, file: _Contents, decoder: Decoder, limits: Limits) -> Picture:
    from fractions import Fraction

    from ...pixels.compositing import Layer, composed

    count, plays = struct.unpack(">II", file.get(b"acTL"))
    if count == png_walk.UNCOUNTED:
        count = len(file.frames)
    limits.check(size, count)
    if count != len(file.frames):
        raise ValueError(f"it has {len(file.frames)} of its {count} frames")
    if not file.is_in_order:
        raise ValueError("its frames are out of order")

    def layers() -> Iterator[Layer]:
        for control, section in file.frames:
            _, width, height, left, top, ticks, rate, disposal, over = FRAME_CONTROL.unpack(control)
            if not (0 < width <= size[0] - left and 0 < height <= size[1] - top):
                raise ValueError("a frame lies outside the picture")
            if section == file.image_sections[0] and (width, height) != size:
                raise ValueError("its first frame is not of the picture's size")
            image = decoder.decode((width, height), file.frame_data(section))
            seconds = Fraction(ticks, rate or 100)
            yield Layer(image, (left, top), seconds, Disposal(disposal), bool(over))

    return Picture(size, lambda: composed(Image.new("RGBA", size), layers()), count, plays)
