"""What changes from one frame of indices to the next, for the animation writers."""

from collections.abc import Iterator
from typing import TypeAlias

from PIL import Image, ImageChops

from ..picture import IndexedPicture, Seconds
from ..pixels.strips import NOT_ZERO

Box: TypeAlias = tuple[int, int, int, int]

ONE_PIXEL = (0, 0, 1, 1)  # A frame that changes nothing must still draw something.


def whole_frames(picture: IndexedPicture) -> Iterator[tuple[Image.Image, Seconds]]:
    """Each frame's indices as a grey image, on which Pillow can do arithmetic."""
    for strips, seconds in picture.frames:
        yield Image.frombytes("L", picture.size, b"".join(strips)), seconds


def changed(before: Image.Image, after: Image.Image) -> Image.Image:
    return ImageChops.difference(before, after).point(NOT_ZERO)


def only(frame: Image.Image, mask: Image.Image, transparent: int) -> Image.Image:
    """The frame where the mask is set, and the transparent index elsewhere."""
    return Image.composite(frame, Image.new("L", frame.size, transparent), mask)


def union(first: Box, second: Box) -> Box:
    (a, b, c, d), (e, f, g, h) = first, second
    return min(a, e), min(b, f), max(c, g), max(d, h)
