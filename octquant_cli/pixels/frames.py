"""An animation's frames: played onto a canvas, and compared with the frame before."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from typing import NamedTuple

from PIL import Image, ImageChops

from ..picture import Box, Disposal, Frame, Picture, Seconds, Size, StoredImage
from .strips import cropped

_STRETCH = re.compile(b"\1(?:\0{0,32}\1)*")  # Rows or columns that are set, across short gaps.
PIXELS_PER_PART = 8000  # Working on one more box takes about as long as on this many pixels.


class ChangedFrame(NamedTuple):
    image: Image.Image  # The whole frame.
    box: Box | None  # Around the changed pixels, or None if there are none.
    seconds: Seconds


def changed_frames(picture: Picture) -> Iterator[ChangedFrame]:
    """Where each frame differs from the one before.

    Most of a screen recording never changes, so the passes over it visit only these boxes.
    """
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


def around(x: int, y: int, most: Size, size: Size) -> Box:
    """A box of at most that size around a point, moved so that it lies inside the picture."""
    width, height = min(most[0], size[0]), min(most[1], size[1])
    left = min(max(x - width // 2, 0), size[0] - width)
    top = min(max(y - height // 2, 0), size[1] - height)
    return left, top, left + width, top + height


def area(box: Box | None) -> int:
    return (box[2] - box[0]) * (box[3] - box[1]) if box else 0


def parts_of(mask: Image.Image, margin: int, within: Box | None = None) -> Iterator[Box]:
    """Boxes with a margin that hold all of a mask. A cursor and a far clock get one each."""
    if not (box := within or mask.getbbox()):
        return
    left, top = box[:2]
    columns, rows = (
        [found.span() for found in _STRETCH.finditer(bytes(is_set))]
        for is_set in mask.crop(box).getprojection()
    )
    parts = [(left + a, top + c, left + b, top + d) for a, b in columns for c, d in rows]
    if len(parts) > 1 and area(box) - sum(map(area, parts)) > PIXELS_PER_PART * len(parts):
        for part in parts:
            yield from parts_of(mask, margin, part)
    elif parts:
        yield grown(reduce(union, parts), margin, mask.size)


def folded(
    join: Callable[[Image.Image, Image.Image], Image.Image], image: Image.Image, *steps: int
) -> Image.Image:
    """For each step, join every pixel with the one that far below, and then that far to the right.

    Zeros lie past the edges. This is several times as quick as Pillow's filters.
    """
    width, height = image.size
    for step in steps:
        image = join(image, image.crop((0, step, width, height + step)))
        image = join(image, image.crop((step, 0, width + step, height)))
    return image


def runs(indices: Image.Image) -> int:
    """About how many runs of one index an image's rows have."""
    steps = ImageChops.difference(indices, indices.crop((1, 0, indices.width + 1, indices.height)))
    return indices.width * indices.height - steps.histogram()[0]


class Layer(NamedTuple):
    image: Image.Image
    corner: tuple[int, int]
    seconds: Seconds
    disposal: Disposal
    blend: bool  # Whether it is drawn over the canvas, or in place of it.
    mask: Image.Image | None = None  # For a GIF: the pixels that are drawn in place of the canvas.


def composed(canvas: Image.Image, layers: Iterable[Layer], clear: int = 0) -> Iterator[Frame]:
    """The canvas is in mode RGBA, or holds indices, of which `clear` is the transparent one."""
    for layer in layers:
        (left, top), image = layer.corner, layer.image.convert(canvas.mode)
        box = left, top, left + image.width, top + image.height
        shown = canvas.copy()
        image = Image.alpha_composite(shown.crop(box), image) if layer.blend else image
        shown.paste(image, box, layer.mask)
        yield shown, layer.seconds
        if layer.disposal == Disposal.KEEP:
            canvas = shown
        elif layer.disposal == Disposal.CLEAR:
            canvas = canvas.copy()  # It was yielded as a frame, which the caller may still hold.
            canvas.paste(clear, box)


def gif_layer(stored: StoredImage, screen: Size) -> Layer:
    """Decode the part of a GIF's image that lies on the screen. The layer is in mode P."""
    left, top, right, bottom = stored.box
    width, height = max(min(right, screen[0]) - left, 0), max(min(bottom, screen[1]) - top, 0)
    image, mask = Image.new("P", (width, height)), None
    if width and height:
        # Rows below the screen need no decoding, unless interlacing mixes them with the others.
        size = right - left, bottom - top if stored.interlaced else height
        arguments = stored.code_size, stored.interlaced, -1
        image = cropped(
            Image.frombytes("P", size, stored.data, "gif", *arguments), (0, 0, width, height)
        )
        if stored.transparent is not None:
            mask = image.point((b"\xff" * stored.transparent + b"\0").ljust(256, b"\xff"), "1")
    image.putpalette(stored.table.ljust(768, b"\0"))
    return Layer(image, (left, top), stored.seconds, stored.disposal, False, mask)
