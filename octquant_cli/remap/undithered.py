"""How -p saves bytes where it does not dither: coarser edges, and longer runs.

The soft rims of letters and shapes are most of a drawing's bytes, and nobody can tell their shades
apart as finely as those of a calm area. So `coarsened` merges entries for the pixels on sharp
edges, under an entropy constraint. Every entry that they drop makes the others cheaper.

Along the edge between two bands, a pixel is about as near to either entry, and the nearest flips to
and fro. Each flip ends a deflate match, and nobody can see it. So `lengthen` extends a run of one
index while that adds almost no error.
"""

import re
from array import array
from collections.abc import Collection, Iterable, Sequence
from itertools import compress, repeat
from math import dist, log2

from PIL import Image, ImageChops

from ..engine import swar
from ..engine.color import OPAQUE, Color, alpha_of, is_translucent, unpack
from ..engine.spaces import Point
from ..pixels import strips
from ..pixels.perceptual_space import SPACE
from .diffusion import typical_gap

SHARP = 32  # A step of so many levels to a neighbour hides a pixel's own error.
CANDIDATES = 4  # An entry may be merged into one of this many nearest entries.
FURTHEST = 12.0  # No pixel's entry moves further, however many bits that would save.

_NOT_ZERO = re.compile(b"[^\0]")


def coarsened(
    indices: Image.Image, palette: Sequence[Color], held: Collection[int], rate_cost: float
) -> Image.Image:
    """Indices in mode L. Pixels that have a `held` one keep it."""
    sharp = _sharp(indices, palette)
    table = substitutes(palette, indices.histogram(sharp), held, rate_cost)
    result = indices.copy()
    result.paste(indices.point(table), mask=sharp)
    return result


def _sharp(indices: Image.Image, palette: Sequence[Color]) -> Image.Image:
    """A mask of the pixels that lie on a steep slope along their row."""
    tones = indices.point([*map(_tone, palette), *[0] * (256 - len(palette))])
    steps = ImageChops.difference(tones, ImageChops.offset(tones, 1, 0))
    steps = ImageChops.lighter(steps, ImageChops.offset(steps, -1, 0))
    return steps.point([255 * (step >= SHARP) for step in range(256)], "1")


def _tone(entry: Color) -> int:
    """Its luma on a white page."""
    red, green, blue, alpha = unpack(entry)
    return round((0.3 * red + 0.59 * green + 0.11 * blue - 255) * alpha / 255) + 255


def substitutes(
    palette: Sequence[Color], counts: Sequence[int], held: Collection[int], rate_cost: float
) -> list[int]:
    """For each index, the one to use. From the rarest up, each is merged if the bits saved pay."""
    points = list(map(SPACE.point, palette))
    per_bit = rate_cost * typical_gap(points, points) ** 2
    groups = {i: [i] for i, entry in enumerate(palette) if counts[i] and alpha_of(entry)}
    pixels, table = list(counts), list(range(256))

    def loss(index: int, other: int) -> float:
        own, both = pixels[index], pixels[index] + pixels[other]
        total = -per_bit * (own * log2(both / own) + pixels[other] * log2(both / pixels[other]))
        for member in groups[index]:
            after, before = (dist(points[member], points[to]) for to in (other, index))
            if after > FURTHEST:
                return 0.0
            total += counts[member] * (after**2 - before**2)
        return total

    for is_soft in (False, True):
        kind = {i: points[i] for i in groups if is_translucent(palette[i]) == is_soft}
        for index in sorted(kind.keys() - held, key=lambda index: (counts[index], index)):
            distances = list(map(dist, kind.values(), repeat(points[index])))
            radius = sorted(distances)[: CANDIDATES + 1][-1]
            candidates = compress(kind, map(radius.__ge__, distances))
            least, other = min((loss(index, to) if to != index else 0.0, to) for to in candidates)
            if least < 0:
                del kind[index]
                pixels[other] += pixels[index]
                groups[other] += groups.pop(index)
                for member in groups[other]:
                    table[member] = other
    return table


class _Points(dict[Color, Point]):
    """The points of opaque colours. Those known to be needed are converted in bulk."""

    def __init__(self, needed: Iterable[Color]) -> None:
        if colors := array("I", set(needed)):
            axes, unit = SPACE.axes(colors, opaque=True)
            x, y, z = ([value / unit for value in axis] for axis in axes)
            self.update(zip(colors, zip(x, y, z, repeat(0.0)), strict=True))

    def __missing__(self, color: Color) -> Point:
        point = self[color] = SPACE.point(color)
        return point


def lengthen(
    image: Image.Image,
    indices_before: Image.Image,
    free: Image.Image,
    palette: Sequence[Color],
    slack: float,
) -> Image.Image:
    """Indices in mode L. A free pixel repeats its left neighbour's opaque entry, if that adds no
    more than `slack` to its squared error."""
    colors = memoryview(strips.rgba_bytes(image)).cast("I")
    nearest, frees = strips.to_bytes(indices_before), bytearray(strips.to_bytes(free) + b"\0")
    frees[:: image.width] = bytes(image.height + 1)  # A run ends with its row.
    steps = swar.xor(nearest, b"\0" + nearest[:-1])
    steps = swar.select(bytes(frees[:-1]), steps, bytes(len(steps)))
    starts = [step.start() for step in _NOT_ZERO.finditer(steps)]
    point_of = _Points(map(colors.__getitem__, starts))
    points, indices, end = list(map(SPACE.point, palette)), bytearray(nearest), 0
    for at in starts:
        if at <= end or palette[entry := indices[at - 1]] < OPAQUE:
            continue
        while frees[at] and nearest[at] != entry:
            point = point_of[colors[at]]
            if dist(point, points[entry]) ** 2 > dist(point, points[nearest[at]]) ** 2 + slack:
                break
            indices[at] = entry
            at += 1
        end = at
    return Image.frombuffer("L", image.size, indices)
