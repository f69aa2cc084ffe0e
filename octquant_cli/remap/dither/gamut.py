"""Gamut mapping: move a colour that no mix of a given palette can make to the nearest that can.

Otherwise its error is never paid. It piles up, and wipes out whatever detail comes next.
"""

from array import array
from collections.abc import Sequence
from functools import cached_property
from itertools import product

from PIL import Image, ImageChops, ImageFilter

from ...engine.color import Color, pack, unpack
from ...pixels import strips
from ...pixels.difference import largest_channel
from .hull import Hull, blend
from .metric import Metric
from .picker import Entry

# Up to this many colours move one by one, which is exact. Flat areas would show anything less.
FEW_COLORS = 4096
# More move by a 3D lookup table with this many cells along each edge. Its interpolation is exact,
# except near the hull's edges, where it lands up to `TABLE_ERROR` levels inside.
TABLE_CELLS, TABLE_ERROR = 32, 2
# A table has no axis for alpha. Among many colours, translucent ones are rounded to these steps.
TRANSLUCENT_SPACING = 5
MOST_REMEMBERED = 1 << 18

_NODES = TABLE_CELLS + 1
_CELL_OF_LEVEL = [min(level * TABLE_CELLS // 255, TABLE_CELLS - 1) for level in range(256)]
_CORNERS = [r + _NODES * (g + _NODES * b) for r, g, b in product((0, 1), repeat=3)]
_ROUNDED = [round(level / TRANSLUCENT_SPACING) * TRANSLUCENT_SPACING for level in range(256)]
_ROUNDED_ALPHA = [min(max(level, 1), 254) for level in _ROUNDED]
_ONLY_TRANSLUCENT = [0] + [255] * 254 + [0]
_PAST_TABLE_ERROR = [255 * (level > TABLE_ERROR) for level in range(256)]


class GamutMapping:
    def __init__(self, entries: Sequence[Entry], metric: Metric) -> None:
        self._moves = _Moves(entries, metric)
        opaque = self._moves.opaque
        self._has_the_cube = {(*c, 255) for c in product((0, 255), repeat=3)}.issubset(opaque)
        self._is_gray = all(red == green == blue for red, green, blue, _ in entries)
        # Whether a colour may end up a little off the hull, if only by being rounded to a level.
        self.is_approximate = not (self._is_gray or self._has_the_cube)
        self._filled: set[int] = set()

    def __call__(self, image: Image.Image) -> Image.Image:
        """Under a palette of greys, the picture must be grey already."""
        by_alpha = image.mode == "RGBA" and not self._moves.alpha_is_free
        if self._has_the_cube and not by_alpha:
            return image
        if self._is_gray and not by_alpha:
            low, high = min(self._moves.opaque)[0], max(self._moves.opaque)[0]
            levels = [min(max(level, low), high) for level in range(256)]
            return image.point(levels * 3 + [*range(256)] * (image.mode == "RGBA"))
        is_exact = image.getcolors(FEW_COLORS) is not None
        moved = image.copy() if is_exact or not self._moves.opaque else self._by_table(image)
        for box in strips.boxes(image.size):
            strip = image.crop(box)
            if is_exact:
                moved.paste(self._moves.of(strip), box)
                continue
            # A colour that the table hardly moves is probably in gamut, so it is left alone.
            moves = ImageChops.difference(strip, moved.crop(box)).convert("RGB")
            far = largest_channel(moves).point(_PAST_TABLE_ERROR)
            moved.paste(strip, box, ImageChops.invert(far))
            if by_alpha:
                translucent = strip.getchannel("A").point(_ONLY_TRANSLUCENT)
                rounded = Image.new("RGBA", strip.size)
                rounded.paste(strip.point(_ROUNDED * 3 + _ROUNDED_ALPHA), mask=translucent)
                moved.paste(self._moves.of(rounded), box, translucent)
        return moved

    def _by_table(self, image: Image.Image) -> Image.Image:
        """Only the nodes around the picture's colours are worked out: a photo needs one in ten."""
        firsts: set[int] = set()
        for strip in strips.of_image(image):
            cells = strip.convert("RGB").point(_CELL_OF_LEVEL * 3).getcolors(TABLE_CELLS**3) or []
            firsts.update(r + _NODES * (g + _NODES * b) for _, (r, g, b) in cells)  # type: ignore[misc]
        needed = {first + corner for first in firsts for corner in _CORNERS} - self._filled
        self._filled |= needed
        level = 255 / TABLE_CELLS
        for node in sorted(needed):
            color = [node // _NODES**axis % _NODES * level for axis in range(3)]
            red, green, blue = self._moves.among_opaque(color)
            self._table.table[3 * node : 3 * node + 3] = red / 255, green / 255, blue / 255  # type: ignore[index]
        return image.filter(self._table)

    @cached_property
    def _table(self) -> ImageFilter.Color3DLUT:
        return ImageFilter.Color3DLUT(_NODES, [0.0] * (3 * _NODES**3))


class _Moves(dict[Color, Color]):
    """From a colour to the nearest in the gamut."""

    def __init__(self, entries: Sequence[Entry], metric: Metric) -> None:
        self._entries, self._measure = entries, metric.of_premultiplied
        self.opaque = [entry for entry in entries if entry[3] == 255]
        # With just these alphas, a colour that can be reached at all can be at any alpha.
        self.alpha_is_free = {entry[3] for entry in entries} == {0, 255}
        self._hull = Hull(list(map(self._measure, entries)))
        self._opaque_hull = Hull(list(map(self._measure, self.opaque)))

    def of(self, image: Image.Image) -> Image.Image:
        if len(self) > MOST_REMEMBERED:
            self.clear()
        moved = array("I", map(self.__getitem__, array("I", strips.rgba_bytes(image))))
        return Image.frombytes("RGBA", image.size, moved.tobytes())

    def among_opaque(self, color: Sequence[float]) -> Sequence[float]:
        return blend(self.opaque, self._opaque_hull.nearest(self._measure((*color, 255))))[:3]

    def __missing__(self, color: Color) -> Color:
        *straight, alpha = unpack(color)
        if alpha == 255 or self.alpha_is_free:
            straight = list(map(round, self.among_opaque(straight)))
        elif alpha:
            target = self._measure((*(value * alpha / 255 for value in straight), alpha))
            *reached, cover = blend(self._entries, self._hull.nearest(target))
            straight = [round(255 * value / (cover or 1)) for value in reached]
            alpha = min(max(round(cover), 1), 254)  # Only a translucent pixel may take any entry.
        moved = self[color] = pack(straight[0], straight[1], straight[2], alpha)
        return moved
