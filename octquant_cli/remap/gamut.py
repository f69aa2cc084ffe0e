"""The colours that a given palette can mix, and how a dither treats the others."""

from array import array
from collections.abc import Sequence
from functools import cached_property
from itertools import product
from math import dist, hypot, inf, sqrt
from operator import sub

from PIL import Image, ImageChops, ImageFilter

from ..engine.color import Color, pack, unpack
from ..engine.inverse_color_map import Vector
from ..pixels import strips
from ..pixels.difference import largest_channel
from . import remapper
from .dither_step import Entry, Metric

# Far less than a level, and far more than rounding: nothing nearer than this to a face is off it.
HULL_TOLERANCE = 1e-3

Mix = dict[int, float]  # The shares of some of the points, which add up to 1.

# Spreads between an entry's channels. Below the first, the entry cannot tint a grey by 16 levels.
# Below the second it can serve as a grey, as the measured colours of paper and ink do.
LEAST_TINT, LEAST_COLOR = 24, 48
# The greys must win by this factor, since the noise in a picture would often tip a tie.
GRAY_MARGIN = 1.5
MOST_CHROMA_WEIGHT = 4  # With more, the dither in tone grows coarse.

# Up to this many colours move one by one, which is exact. Flat areas would show anything less.
FEW_COLORS = 4096
# More move by a 3D lookup table with this many cells along each edge. Its interpolation is exact,
# except near the hull's edges, where it lands up to `TABLE_ERROR` levels inside.
TABLE_CELLS, TABLE_ERROR = 32, 2
# A table has no axis for alpha. Among many colours, translucent ones are rounded to these steps.
TRANSLUCENT_SPACING = 5
MOST_REMEMBERED = 1 << 18  # Colours whose move is kept.

_NODES = TABLE_CELLS + 1
_CELL_OF_LEVEL = [min(level * TABLE_CELLS // 255, TABLE_CELLS - 1) for level in range(256)]
_CORNERS = [r + _NODES * (g + _NODES * b) for r, g, b in product((0, 1), repeat=3)]
_ROUNDED = [round(level / TRANSLUCENT_SPACING) * TRANSLUCENT_SPACING for level in range(256)]
_ROUNDED_ALPHA = [min(max(level, 1), 254) for level in _ROUNDED]
_ONLY_TRANSLUCENT = [0] + [255] * 254 + [0]
_PAST_TABLE_ERROR = [255 * (level > TABLE_ERROR) for level in range(256)]


def chroma_weight(entries: Sequence[Entry], metric: Metric) -> float:
    """How much hue must count for greys to stay grey under a given palette.

    Between black and white, red lies nearer to middle grey than either. Where no other entry can
    cancel the red, every pixel that takes it leaves a tint or a speck for good. So hue is made to
    count for enough that the greys on either side win.
    """
    grays, tones, chromas = [], [], []
    for color in (entry[:3] for entry in entries if entry[3] == 255):
        tone, chroma = metric.tone_and_chroma(metric.of_color(color))
        if max(color) - min(color) < LEAST_COLOR:
            grays.append(tone)
        if max(color) - min(color) >= LEAST_TINT:
            tones.append(tone)
            chromas.append((*chroma, 0.0))
    if not chromas or hypot(*blend(chromas, Hull(chromas).nearest((0, 0, 0, 0)))) < HULL_TOLERANCE:
        return 1
    # Greys that lie further apart than this are not mixed anyway: the palette is a tinted ramp.
    most_apart = 2 * hypot(*metric.of_color([remapper.widest_gap(entries)] * 3))
    weight = 1.0
    for tone, chroma in zip(tones, chromas, strict=True):
        below = min((tone - gray for gray in grays if gray < tone), default=inf)
        above = min((gray - tone for gray in grays if gray > tone), default=inf)
        if below + above <= most_apart:
            # An entry wins none of the way between two others if it is outside their sphere.
            weight = max(weight, GRAY_MARGIN * sqrt(below * above) / hypot(*chroma))
    return min(weight, MOST_CHROMA_WEIGHT)


class GamutMapping:
    """Moves a colour that no mix of a given palette can make to the nearest that can.

    Otherwise its error is never paid. It piles up, and wipes out whatever detail comes next.
    """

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


class Hull:
    """Finds the nearest point in a convex hull, as a mix of its corners, by Philip Wolfe's method.

    The hull's faces are never listed, so it may as well be flat, a line or a single point. Points
    have four coordinates. Each search starts from the last answer, so ask in order.
    """

    def __init__(self, points: Sequence[Vector]) -> None:
        self._points = points
        self._mix: Mix = {0: 1.0}
        self._duals: dict[tuple[int, ...], list[Vector]] = {}

    def nearest(self, target: Vector) -> Mix:
        mix = self._mix
        while True:
            mix = self._mix = self._settled(mix, target)
            reached = blend(self._points, mix)
            miss = dist(target, reached)
            if miss < HULL_TOLERANCE:
                return mix
            a, b, c, d = way = tuple(map(sub, target, reached))
            heights = [a * x + b * y + c * z + d * w for x, y, z, w in self._points]
            highest = max(heights)
            if highest - _dot(way, reached) < HULL_TOLERANCE * miss:
                return mix
            mix = {**mix, heights.index(highest): 0.0}

    def _settled(self, mix: Mix, target: Vector) -> Mix:
        """Move toward the best mix of these points, dropping any whose share falls to zero."""
        while True:
            members = tuple(sorted(mix))
            offset = tuple(map(sub, target, self._points[members[0]]))
            shares = [_dot(offset, dual) for dual in self._duals_of(members)]
            best = dict(zip(members, [1 - sum(shares), *shares], strict=True))
            if min(best.values()) >= 0:
                return best
            part, spent = min((mix[m] / (mix[m] - best[m]), m) for m in members if best[m] < 0)
            mix = {m: max(s + part * (best[m] - s), 0.0) for m, s in mix.items() if m != spent}

    def _duals_of(self, members: tuple[int, ...]) -> list[Vector]:
        """For each member but the first, the dual basis vector that gives its share."""
        if members not in self._duals:
            origin, *others = (self._points[member] for member in members)
            edges = [tuple(map(sub, point, origin)) for point in others]
            duals: list[Vector] = []
            for edge in edges:
                overlaps, upright = [_dot(edge, dual) for dual in duals], edge
                for overlap, earlier in zip(overlaps, edges, strict=False):
                    upright = _less(upright, overlap, earlier)
                new = tuple(value / _dot(upright, upright) for value in upright)
                duals = [*map(_less, duals, overlaps, [new] * len(duals)), new]
            self._duals[members] = duals
        return self._duals[members]


def blend(points: Sequence[Sequence[float]], mix: Mix) -> Vector:
    a = b = c = d = 0.0
    for member, share in mix.items():
        x, y, z, w = points[member]
        a, b, c, d = a + share * x, b + share * y, c + share * z, d + share * w
    return a, b, c, d


def _dot(one: Vector, other: Vector) -> float:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2] + one[3] * other[3]


def _less(vector: Vector, times: float, other: Vector) -> Vector:
    return tuple(a - times * b for a, b in zip(vector, other, strict=True))
