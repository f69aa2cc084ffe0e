"""The perceptual method for animations: a pixel stays as it is on screen while that is good enough.

What is on screen is always judged against the source, and its error is passed on like any other.
So a ghost piles up error until it is drawn over, and nothing drifts.
"""

from collections.abc import Sequence
from math import ceil

from PIL import Image, ImageChops

from ...engine.color import Color, as_seen, to_bytes
from ...engine.color_map import ColorMap
from ...picture import Box
from . import flat_colors, masks
from .phrases import Phrases

FIRST_LEEWAY = 0.5  # The first frame gets this share, as much of it may stay on screen for good.


class Clip:
    """Maps the frames of one animation, in order. Images of indices are in mode L."""

    def __init__(self, color_map: ColorMap, pins: Sequence[Color], flat: Sequence[Color]) -> None:
        palette = list(map(as_seen, color_map.entries))
        self._flat = list(map(to_bytes, [palette, *flat_colors.layers(color_map, flat)]))
        self._is_pinned = [255 * (entry in pins) for entry in palette]
        self._is_pinned += [0] * (256 - len(palette))
        self._phrases = Phrases(palette, masks.MOST_LEEWAY)
        self._unseen = set(range(len(palette)))
        # The indices on screen, and the colour that each pixel had when its index was chosen.
        self._before: tuple[Image.Image, Image.Image] | None = None

    def __call__(self, image: Image.Image, nearest: bytes) -> Image.Image:
        image, plain = image.convert("RGBA"), Image.frombytes("L", image.size, nearest)
        if self._before is None:
            screen = self._chosen(image, plain, self._fixed(image, plain), None)
            self._before = screen, image
            return screen.copy()
        screen, judged = self._before
        if box := ImageChops.difference(image, judged).getbbox(alpha_only=False):
            box = _with_margin(box, image.size)
            part, plain, shown = image.crop(box), plain.crop(box), screen.crop(box)
            fixed = self._fixed(part, plain)
            due = ImageChops.lighter(masks.moved(part, judged.crop(box), len(nearest)), fixed)
            judged.paste(part, box, due)
            given = Image.composite(plain, shown, due)
            fixed.paste(255, mask=ImageChops.invert(due))
            if inner := _held_open(ImageChops.difference(given, shown), fixed):
                inside = [layer.crop(inner) for layer in (part, given, fixed, shown)]
                shown.paste(self._chosen(*inside), inner)
                screen.paste(shown, box)
        return screen.copy()

    def _fixed(self, image: Image.Image, plain: Image.Image) -> Image.Image:
        fixed = masks.fixed(image, plain, self._flat, plain.point(self._is_pinned))
        # The first pixel that is nearest to an entry gets it, so that no entry is left unused.
        indices = plain.tobytes()
        for index in [index for index in self._unseen if index in indices]:
            self._unseen.remove(index)
            fixed.putpixel(divmod(indices.index(index), plain.width)[::-1], 255)
        return fixed

    def _chosen(
        self, image: Image.Image, given: Image.Image, fixed: Image.Image, shown: Image.Image | None
    ) -> Image.Image:
        leeways = masks.leeways(image)
        if shown is None:
            leeways = leeways.point(lambda steps: ceil(steps * FIRST_LEEWAY))
        leeways = ImageChops.subtract(leeways, fixed)
        if not leeways.getbbox():
            return given
        screen = None if shown is None else shown.tobytes()
        rows = self._phrases.rows(image, given.tobytes(), leeways.tobytes(), screen)
        return Image.frombytes("L", image.size, b"".join(rows))


def _with_margin(box: Box, size: tuple[int, int]) -> Box:
    left, top, right, bottom = box
    return max(left - 1, 0), max(top - 1, 0), min(right + 1, size[0]), min(bottom + 1, size[1])


def _held_open(changes: Image.Image, fixed: Image.Image) -> Box | None:
    """The box around the changes, with one on each of its sides fixed.

    The writer then finds the same box, and so the same phrases.
    """
    box = changes.getbbox()
    if box is None:
        return None
    left, top, right, bottom = box
    for side in (
        (left, top, right, top + 1),
        (left, bottom - 1, right, bottom),
        (left, top, left + 1, bottom),
        (right - 1, top, right, bottom),
    ):
        found = changes.crop(side).getbbox()
        assert found is not None
        fixed.putpixel((side[0] + found[0], side[1] + found[1]), 255)
    return box
