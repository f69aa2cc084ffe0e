"""Limit a file's length by what has been read of it, so that an endless stream is refused.

A fixed limit would either refuse large pictures, or let a small one use up the memory. So past
ALWAYS_ALLOWED, a file may be only as long as its pixels and its structure both account for. The
same goes for pictures that follow one another, which may be the frames of an animation.
"""

import re
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from io import BytesIO
from typing import BinaryIO

from ..errors import OctquantError
from ..metadata import exif
from ..picture import Warn
from . import sequence
from .gif import BlockParser
from .limits import ALL_FRAMES_FACTOR, MOST_PARTS, Limits, SizeProbe, check_parts
from .png import FULL_CHUNK

ALWAYS_ALLOWED = 128 << 20  # Room for all real metadata, and little enough to hold twice over.
SLACK = 32 << 20  # Allowed past the last chunk or block. A stream is read in such steps.
HEADERS = 4 << 20  # A file must state its size within this many bytes.
# At worst: four samples of sixteen bits and some framing; in PNM, decimal digits; in TIFF, smaller
# copies of the page as well; in GIF, twelve bits.
BYTES_PER_PIXEL, OTHER_BYTES_PER_PIXEL = {"PNM": 20, "TIFF": 20, "GIF": 2}, 10
BYTES_PER_GIF_IMAGE = 800  # A local colour table and the headers.
# The offset of the first chunk, its header, and the names of a frame's chunk and of the last.
_CHUNK_LAYOUTS = {"PNG": (8, ">I4s", b"fcTL", b"IEND"), "WebP": (12, "<4sI", b"ANMF", None)}


class LengthLimit:
    """For one stream, which may grow between the calls."""

    def __init__(
        self, name: str, limits: Limits, read: Callable[[str, BinaryIO, Limits, Warn], object]
    ) -> None:
        self._name, self._limits, self._read = name, limits, read
        self._per_pixel = BYTES_PER_PIXEL.get(name, OTHER_BYTES_PER_PIXEL)
        # Of the pictures in a row so far, which are not scanned again.
        self._count = self._pixels = self._earned = self._end = 0

    def most_bytes(self, stream: BinaryIO) -> int:
        """The greatest length allowed. Raises if the data so far already break another limit."""
        needed = self._for_one_picture(stream)
        if self._name in sequence.FORMATS and sequence.has_several(stream):
            needed = max(needed, self._for_a_row(stream))
        most = self._per_pixel * ALL_FRAMES_FACTOR * self._limits.max_pixels
        return max(ALWAYS_ALLOWED, min(needed, most))

    def _for_one_picture(self, stream: BinaryIO) -> int:
        name, limits, per_pixel = self._name, self._limits, self._per_pixel
        stream.seek(0)
        if name == "GIF":
            pixels, images, end = _scan_gif(stream, limits)
            return min(per_pixel * pixels + BYTES_PER_GIF_IMAGE * images, end + SLACK)
        if name == "AVIF":
            return per_pixel * _avif_pixels(stream.read(HEADERS), limits)
        if name == "TIFF":
            return per_pixel * self._stated_pixels(stream) + _tiff_end(stream) + SLACK
        needed = per_pixel * self._stated_pixels(BytesIO(stream.read(HEADERS)))
        if name in _CHUNK_LAYOUTS:
            frames, end = _scan_chunks(stream, name)
            return min(needed * max(frames, 1), _with_slack(end))
        return needed

    def _stated_pixels(self, stream: BinaryIO) -> int:
        probe = SizeProbe(self._limits.max_pixels)
        with _ignoring_damage():
            self._read(self._name, stream, probe, lambda _: None)
        if probe.frames:
            self._limits.check(probe.size, probe.frames)
        return probe.size[0] * probe.size[1]

    def _for_a_row(self, stream: BinaryIO) -> int:
        """The length that the whole pictures so far account for, with room for more to follow."""
        framing = BYTES_PER_GIF_IMAGE if self._name == "GIF" else 0
        most_pixels = ALL_FRAMES_FACTOR * self._limits.max_pixels
        count, pixels, earned, most = self._count, self._pixels, self._earned, 0
        with suppress(sequence.DamagedFrameError):  # A stream that looks cut off may continue.
            for start, end, (width, height) in sequence.extents(stream, self._end, count):
                # The last is scanned again, since one in decimal looks whole wherever it is cut.
                self._count, self._pixels, self._earned, self._end = count, pixels, earned, start
                count, pixels = count + 1, pixels + width * height
                if pixels > most_pixels:
                    subject = f"has {pixels} pixels in its first {count} frames"
                    self._limits.check_all(pixels, subject)
                most = self._per_pixel * width * height + framing
                earned += min(end - start, most)
        return _with_slack(earned) + most


def _with_slack(end: int) -> int:
    """The slack grows with a long stream, whose chunks are scanned again after every step."""
    return end + max(SLACK, end // 4)


@contextmanager
def _ignoring_damage() -> Iterator[None]:
    """The reader reports damage later, and a stream that looks cut off may still continue."""
    try:
        yield
    except (OctquantError, MemoryError):
        raise
    except Exception:
        pass


def _scan_chunks(stream: BinaryIO, name: str) -> tuple[int, int]:
    """The number of frames, and the offset at which the last chunk ends."""
    end, layout, frame, last = _CHUNK_LAYOUTS[name]
    frames, parts, kind = 0, 0, b""
    while True:
        check_parts(parts, "chunks")
        stream.seek(end)
        if kind == last or len(header := stream.read(8)) < 8:
            break
        length, kind = struct.unpack(layout, header)[:: 1 if name == "PNG" else -1]
        if not kind.rstrip().isalnum():
            break
        end += 8 + length + (4 if name == "PNG" else length % 2)  # A checksum, or padding.
        frames += kind == frame
        parts += length < FULL_CHUNK
    return frames, end


def _scan_gif(stream: BinaryIO, limits: Limits) -> tuple[int, int, int]:
    """The pixels of its images, their number, and the end of the last block."""
    walk = BlockParser(stream, limits)
    with _ignoring_damage():
        for _ in walk.blocks():
            pass
    return walk.pixels, walk.images, stream.tell()


def _avif_pixels(headers: bytes, limits: Limits) -> int:
    """Pillow opens only a whole file, so look for the boxes with the sizes and the frame count."""
    boxes = headers.partition(b"mdat")[0]
    found = re.findall(rb"(?s)\0\0\0\x14ispe\0{4}(.{8})", boxes)
    sizes = (struct.unpack(">II", size) for size in found)
    width, height = max(sizes, key=lambda size: size[0] * size[1], default=(1, 1))
    samples = re.search(rb"(?s)stsz\0{4}.{4}(.{4})", boxes)
    frames = int.from_bytes(samples[1]) if samples else 1
    limits.check((width, height), frames)
    return int(width * height * frames)


def _tiff_end(stream: BinaryIO) -> int:
    """The offset at which a TIFF's directories end. Even the first may follow the pixels."""
    end, entries, seen = 0, 0, set()
    with _ignoring_damage():
        file = exif.File(stream)
        offset = file.first
        while offset and offset not in seen and entries < MOST_PARTS:
            seen.add(offset)
            end = max(end, offset)
            directory = file.directory(offset, wanted=())
            end, offset = max(end, directory.end), directory.next
            entries += 1 + directory.entries
    return end
