"""Read PNG and APNG.

Pillow decodes the pixels, but the chunks are walked here. Its own reader skips the checksums of the
image data, refuses an intact picture for a damaged comment, and misreads some colour keys.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO

from ...metadata import png_chunks, sorting
from ...metadata.png_chunks import FRAME_CONTROL, HEADER, PALETTED, PIXEL_CHUNKS, SIGNATURE
from ...picture import Chunk, Disposal, Picture, Size, Warn
from ..limits import Limits, check_parts, unreadable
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
    stream.seek(0)
    file = _Contents(stream.read(), warn)
    decoder = Decoder(kind, bits, interlaced, file.get(b"PLTE"), file.get(b"tRNS"))
    if file.get(b"acTL") and file.frames:
        picture = _animation((width, height), file, decoder, limits)
    else:
        picture = Picture.still(decoder.decode((width, height), file.take_image_data()))
    if kind == PALETTED:
        picture = picture._replace(palette=decoder.palette)
    return sorting.from_chunks(picture, file.before, file.after, kind in (GRAY, GRAY_ALPHA), warn)


class _Contents:
    def __init__(self, file: bytes, warn: Warn) -> None:
        self.image_data: list[memoryview] = []
        self.frames: list[tuple[memoryview, list[memoryview]]] = []  # Control chunk, and data.
        self.sequence: list[int] = []  # The numbers that an animation's chunks carry.
        self.before: list[Chunk] = []  # The other chunks, on either side of the image data.
        self.after: list[Chunk] = []
        for count, (kind, data, is_intact) in enumerate(png_chunks.chunks(file), 1):
            check_parts(count, "chunks")
            if not is_intact and kind in PIXEL_CHUNKS:
                raise ValueError(f"wrong checksum in its {kind.decode()} chunk")
            if kind[:1].isupper() and kind not in PIXEL_CHUNKS:
                raise ValueError(f"unknown critical chunk {kind.decode()}")
            if not is_intact:
                warn(png_chunks.damaged(kind))
            elif kind in (b"IDAT", b"fcTL", b"fdAT"):
                self._add_to_frames(kind, data)
            elif self.image_data and kind in PIXEL_CHUNKS:
                warn(png_chunks.misplaced(kind))
            else:
                (self.after if self.image_data else self.before).append((kind, bytes(data)))
        if not self.image_data:
            raise ValueError("it has no image data")

    def _add_to_frames(self, kind: bytes, data: memoryview) -> None:
        if kind == b"IDAT":
            self.image_data.append(data)
        else:
            self.sequence.append(int.from_bytes(data[:4]))
        if kind == b"fcTL":
            self.frames.append((data, []))
        elif self.frames:  # Otherwise this is the image for viewers that cannot animate.
            self.frames[-1][1].append(data if kind == b"IDAT" else data[4:])

    def take_image_data(self) -> bytes:
        """Join the image data and release the file's bytes, before decoding needs the memory."""
        data = b"".join(self.image_data)
        self.image_data, self.frames = [], []
        return data

    def get(self, wanted: bytes) -> bytes:
        return next((data for kind, data in self.before if kind == wanted), b"")


def _animation(size: Size, file: _Contents, decoder: Decoder, limits: Limits) -> Picture:
    from fractions import Fraction

    from ..compositing import Layer, composed

    count, plays = struct.unpack(">II", file.get(b"acTL"))
    limits.check(size, count)
    if count != len(file.frames):
        raise ValueError(f"it has {len(file.frames)} of its {count} frames")
    if file.sequence != list(range(len(file.sequence))):
        raise ValueError("its frames are out of order")

    def layers() -> Iterator[Layer]:
        for control, data in file.frames:
            _, width, height, left, top, ticks, rate, disposal, over = FRAME_CONTROL.unpack(control)
            if not (0 < width <= size[0] - left and 0 < height <= size[1] - top):
                raise ValueError("a frame lies outside the picture")
            if data and data[0] is file.image_data[0] and (width, height) != size:
                raise ValueError("its first frame is not of the picture's size")
            image = decoder.decode((width, height), b"".join(data))
            seconds = Fraction(ticks, rate or 100)
            yield Layer(image, (left, top), seconds, Disposal(disposal), bool(over))

    return Picture(size, lambda: composed(size, layers()), count, plays)
