"""Where each frame of an animation differs from the one before.

Most of a screen recording never changes, so the passes over it visit only these boxes.
"""

from collections.abc import Iterator
from typing import NamedTuple

from PIL import Image, ImageChops

from ..picture import Box, Disposal, Picture, Seconds, Size
from .strips import cropped


class ChangedFrame(NamedTuple):
    image: Image.Image  # The whole frame.
    box: Box | None  # Around the changed pixels, or None if there are none.
    seconds: Seconds


def changed_frames(picture: Picture) -> Iterator[ChangedFrame]:
    whole, before = (0, 0, *picture.size), None
    for number, (image, seconds) in enumerate(picture.frames()):
        box: Box | None = whole
        if before is not None and before.mode == image.mode:
            left, top, *_ = drawn = _drawn(picture, number)
            difference = ImageChops.difference(cropped(before, drawn), cropped(image, drawn))
            box = difference.getbbox(alpha_only=False)
            box = box and (left + box[0], top + box[1], left + box[2], top + box[3])
        yield ChangedFrame(image, box, seconds)
        before = image


def _drawn(picture: Picture, number: int) -> Box:
    """A GIF says which part of the screen each frame draws, which saves comparing the rest."""
    if not picture.stored:
        return 0, 0, *picture.size
    before, box = picture.stored[number - 1], picture.stored[number].box
    return grown(
        box if before.disposal == Disposal.KEEP else union(box, before.box), 0, picture.size
    )


def union(first: Box, second: Box) -> Box:
    (a, b, c, d), (e, f, g, h) = first, second
    return min(a, e), min(b, f), max(c, g), max(d, h)


def grown(box: Box, margin: int, size: Size) -> Box:
    """The box with a margin, cut to an image of that size."""
    (left, top, right, bottom), (width, height) = box, size
    right, bottom = min(right + margin, width), min(bottom + margin, height)
    return min(max(left - margin, 0), right), min(max(top - margin, 0), bottom), right, bottom


def area(box: Box | None) -> int:
    return (box[2] - box[0]) * (box[3] - box[1]) if box else 0
