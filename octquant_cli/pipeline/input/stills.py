"""Stills as the frames of an animation. Each is read when its turn comes, anew on every pass."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from PIL.Image import Image

from ...errors import OctquantError
from ...metadata.sorting import in_srgb
from ...picture import Frame, Picture, Seconds, Size, Warn
from ...read import reading, sequence
from ...read.limits import Limits
from ...read.spool import read_at


def as_frame(stream: BinaryIO, max_pixels: int, warn: Warn) -> Image:
    """The still in one mode and in sRGB, whatever its file has."""
    picture, _ = reading.read(stream, max_pixels, warn)
    if picture.frame_count > 1:
        raise OctquantError("is an animation, and only stills can be joined")
    return in_srgb(picture, warn).first_image().convert("RGBA")


def check_size(size: Size, first: Size) -> None:
    if size != first:
        raise OctquantError(f"is {size[0]}x{size[1]}, but the first frame is {first[0]}x{first[1]}")


def streamed(stream: BinaryIO, seconds: Seconds, max_pixels: int, warn: Warn) -> Picture:
    """An endless loop of the pictures that follow one another in a stream."""
    reading.checked_format(stream, Limits(max_pixels))
    extents = list(sequence.extents(stream))
    for number, extent in enumerate(extents, 1):
        with _blaming(number):
            check_size(extent.size, extents[0].size)
    Limits(max_pixels).check(extents[0].size, len(extents))

    def image_at(extent: sequence.Extent) -> Image:
        return as_frame(io.BytesIO(read_at(stream, extent.start, extent.end)), max_pixels, warn)

    with _blaming(1):
        size = image_at(extents[0]).size  # EXIF may turn it.

    def frames() -> Iterator[Frame]:
        for number, extent in enumerate(extents, 1):
            with _blaming(number):
                image = image_at(extent)
                check_size(image.size, size)
            yield image, seconds

    return Picture(size, frames, len(extents), plays=0)


@contextmanager
def _blaming(number: int) -> Iterator[None]:
    try:
        yield
    except OctquantError as problem:
        raise OctquantError(f"frame {number} {problem}") from None
