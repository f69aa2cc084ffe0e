"""What is on screen while an animation plays, and which of its pixels each frame must draw.

What is on screen is always judged against the source, and its error is passed on like any other.
So a ghost piles up error until it is drawn over, and nothing drifts.
"""

from collections import defaultdict
from collections.abc import Sequence
from math import ceil

from PIL import Image, ImageChops

from ...engine.color import Color, as_seen, to_bytes
from ...engine.color_map import ColorMap
from ...picture import Box
from ...pixels.frame_changes import grown
from ...pixels.lookup import IndexLookup
from ..remapper import RemapJob
from . import masks
from .lossy_lzw import LossyLzw

FIRST_BUDGET = 0.5  # The first frame gets this share of its budget, as it may stay for good.
MOST_FLAT_PER_ENTRY = 4


class Screen:
    """Remaps the frames of one animation, in order. Images of indices are in mode L."""

    def __init__(self, job: RemapJob, lookup: IndexLookup) -> None:
        color_map, pins, flat = job.color_map, job.exact_colors, job.features.flat_colors
        self._lookup, self._scale = lookup, job.tuning.distortion_budget
        palette = list(map(as_seen, color_map.entries))
        self._flat = list(map(to_bytes, [palette, *_flat_palettes(color_map, flat)]))
        self._is_pinned = [255 * (entry in pins) for entry in palette]
        self._is_pinned += [0] * (256 - len(palette))
        self._lzw = LossyLzw(palette, masks.MOST_BUDGET * self._scale)
        flat_row = Image.frombytes("RGBA", (len(flat), 1), to_bytes(flat))
        nearest_to_flat = lookup.indices(flat_row).tobytes() if flat else b""
        self._is_flat = [255 * (index in nearest_to_flat) for index in range(256)]
        self._unseen = set(range(len(palette)))
        # The indices on screen, and the colour that each pixel had when its index was chosen.
        self._before: tuple[Image.Image, Image.Image] | None = None

    def show(self, image: Image.Image, changed: Box | None) -> Image.Image:
        """The indices on screen once this frame, which has changed in that box, is drawn."""
        if self._before is None:
            image, nearest = image.convert("RGBA"), self._lookup.indices(image)
            fixed = Image.new("L", image.size, 255)
            if busy := masks.continuous_tone(nearest, self._is_flat):
                fixed.paste(self._fixed(image.crop(busy), nearest.crop(busy)), busy)
            screen = self._chosen(image, nearest, fixed, None)
            self._before = screen, image
            return screen.copy()
        screen, as_drawn = self._before
        if changed:
            box = grown(changed, 1, image.size)
            part = image.crop(box).convert("RGBA")
            nearest = self._lookup.indices(part)
            busy = masks.continuous_tone(nearest, self._is_flat)
            # Text and lines on flat colour take their nearest entries.
            if busy != (0, 0, *part.size):
                drawn = masks.changed(part, as_drawn.crop(box))
                drawn.paste(0, busy or (0, 0, 0, 0))
                screen.paste(nearest, box, drawn)
                as_drawn.paste(part, box, drawn)
            if busy:
                self._draw(part.crop(busy), nearest.crop(busy), box[0] + busy[0], box[1] + busy[1])
        return screen.copy()

    def _draw(self, part: Image.Image, nearest: Image.Image, left: int, top: int) -> None:
        """Choose the indices for a part of the frame that has continuous tone."""
        assert self._before is not None
        (screen, as_drawn), box = self._before, (left, top, left + part.width, top + part.height)
        shown, fixed = screen.crop(box), self._fixed(part, nearest)
        moved = masks.moved(part, as_drawn.crop(box), screen.width * screen.height)
        due = ImageChops.lighter(moved, fixed)
        as_drawn.paste(part, box, due)
        given = Image.composite(nearest, shown, due)
        fixed.paste(255, mask=ImageChops.invert(due))
        if inner := _pin_box_edges(ImageChops.difference(given, shown), fixed):
            inside = [layer.crop(inner) for layer in (part, given, fixed, shown)]
            shown.paste(self._chosen(*inside), inner)
            screen.paste(shown, box)

    def _fixed(self, image: Image.Image, nearest: Image.Image) -> Image.Image:
        fixed = masks.fixed(image, nearest, self._flat, nearest.point(self._is_pinned))
        # The first pixel that is nearest to an entry gets it, so that no entry is left unused.
        indices = nearest.tobytes()
        for index in [index for index in self._unseen if index in indices]:
            self._unseen.remove(index)
            fixed.putpixel(divmod(indices.index(index), nearest.width)[::-1], 255)
        return fixed

    def _chosen(
        self, image: Image.Image, given: Image.Image, fixed: Image.Image, shown: Image.Image | None
    ) -> Image.Image:
        budgets = masks.budgets(image, self._scale)
        if shown is None:
            budgets = budgets.point(lambda steps: ceil(steps * FIRST_BUDGET))
        budgets = ImageChops.subtract(budgets, fixed)
        if not budgets.getbbox():
            return given
        screen = None if shown is None else shown.tobytes()
        indices = self._lzw.choose(image, given.tobytes(), budgets.tobytes(), screen)
        return Image.frombytes("L", image.size, indices)


def _flat_palettes(color_map: ColorMap, flat_colors: Sequence[Color]) -> list[list[Color]]:
    """Palettes with, in each entry's place, a flat colour that takes it, or else the entry."""
    flat = defaultdict(list)
    for color in flat_colors:
        if color and color not in color_map.entries:
            some = next(some for some in color_map.assignments if color in some.colors)
            flat[some.indices[some.colors.index(color)]].append(color)
    depth = min(max(map(len, flat.values()), default=0), MOST_FLAT_PER_ENTRY)
    return [
        [(flat[index][layer:] or [entry])[0] for index, entry in enumerate(color_map.entries)]
        for layer in range(depth)
    ]


def _pin_box_edges(changes: Image.Image, fixed: Image.Image) -> Box | None:
    """The box around the changes, with one changed pixel fixed on each of its sides.

    The writer then finds the same box, and so builds the same LZW dictionary.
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
