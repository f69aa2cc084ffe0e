"""Use fewer entries on sharp edges: entropy-constrained merging of the palette for those pixels.

The soft rims of letters and shapes are most of a drawing's bytes, and nobody can tell their shades
apart as finely as those of a calm area. Every entry that they drop makes the others cheaper.
"""

from collections.abc import Collection, Sequence
from itertools import compress, repeat
from math import dist, log2

from PIL import Image, ImageChops

from ...engine.color import Color, alpha_of, is_translucent, unpack
from ...pixels.perceptual_space import SPACE
from .chooser import typical_gap

SHARP = 32  # A step of so many levels to a neighbour hides a pixel's own error.
CANDIDATES = 4  # An entry may be merged into one of this many nearest entries.
FURTHEST = 12.0  # No pixel's entry moves further, however many bits that would save.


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
