"""What changes from the canvas to a frame of indices, and the options to draw that."""

from collections.abc import Iterator
from typing import NamedTuple

from PIL import Image, ImageChops

from ..picture import Box, IndexedPicture, Seconds
from ..pixels.strips import NOT_ZERO

ONE_PIXEL = (0, 0, 1, 1)  # A frame that changes nothing must still draw something.
# Among busy changes, a gap of up to the sum of these many pixels is cheaper drawn again.
GAP_STEPS = (1, 2, 2)


class Change(NamedTuple):
    box: Box
    part: Image.Image  # The frame inside the box.
    mask: Image.Image | None = None  # Where it differs from the canvas, if there is one.

    def counts(self) -> list[int]:
        """For each index, the pixels that change to it."""
        return self.part.histogram(self.mask)

    def transparent_versions(self, transparent: int) -> list[Image.Image]:
        """Two versions: with all unchanged pixels transparent, and with only long runs of them."""
        if self.mask is None or self.mask.getextrema()[0]:
            return []
        clear = Image.new("L", self.part.size, transparent)
        return [Image.composite(self.part, clear, mask) for mask in (self.mask, bridged(self.mask))]


def whole_frames(picture: IndexedPicture) -> Iterator[tuple[Image.Image, Seconds]]:
    """Each frame's indices as a grey image, on which Pillow can do arithmetic."""
    for strips, seconds in picture.frames:
        yield Image.frombytes("L", picture.size, b"".join(strips)), seconds


def between(canvas: Image.Image | None, frame: Image.Image, box: Box | None = None) -> Change:
    """In the smallest box that holds it, unless one is given."""
    if canvas is None:
        return Change((0, 0, *frame.size), frame)
    difference = ImageChops.difference(canvas, frame)
    box = box or difference.getbbox() or ONE_PIXEL
    return Change(box, frame.crop(box), difference.crop(box).point(NOT_ZERO))


def bridged(mask: Image.Image) -> Image.Image:
    """The mask with its short gaps filled: a morphological closing, done on one big integer."""
    packed = mask.convert("1", dither=Image.Dither.NONE).tobytes()
    bits = int.from_bytes(packed)
    for step in GAP_STEPS:
        bits |= bits << step
    for step in GAP_STEPS:
        bits &= bits >> step
    return Image.frombytes("1", mask.size, bits.to_bytes(len(packed)))


def vanishing(canvas: Image.Image, frame: Image.Image, transparent: int) -> Box | None:
    """The box around the pixels that are visible on the canvas and transparent in the frame."""
    is_clear = [255 * (index == transparent) for index in range(256)]
    return ImageChops.subtract(frame.point(is_clear), canvas.point(is_clear)).getbbox()
