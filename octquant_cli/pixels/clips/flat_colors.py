"""Tell the colours of flat areas from those of gradients and photos, which have close neighbours.

Deciding by colour, and not by place, gives the same answer in every frame. So what moves across a
flat area leaves no grain behind.
"""

from collections import defaultdict
from itertools import compress, product

from ...engine.color import Color, pack, unpack
from ...engine.color_map import ColorMap

LEAST_SHARE = 1 / 4000  # Of all the pixels, for a colour to count as an area's.
NEIGHBOR_SHARE = 1 / 4  # A close colour with this share of its pixels makes it part of a gradient.
CLOSE = range(-2, 3)
MOST_PER_ENTRY = 4


def layers(color_map: ColorMap, pixels: int) -> list[list[Color]]:
    """Palettes with, in each entry's place, a flat colour that takes it, or else the entry."""
    least, counts, indices = LEAST_SHARE * pixels, {}, {}
    for share in color_map.assignments:
        is_common = map((NEIGHBOR_SHARE * least).__le__, share.counts)
        for color, count, index in compress(zip(*share, strict=True), is_common):
            counts[color], indices[color] = count, index
    flat = defaultdict(list)
    for color in sorted(counts, key=lambda color: (-counts[color], color)):
        is_own = color == color_map.entries[indices[color]]
        if counts[color] >= least and not is_own and _stands_alone(color, counts):
            flat[indices[color]].append(color)
    depth = min(max(map(len, flat.values()), default=0), MOST_PER_ENTRY)
    return [
        [(flat[index][layer:] or [entry])[0] for index, entry in enumerate(color_map.entries)]
        for layer in range(depth)
    ]


def _stands_alone(color: Color, counts: dict[Color, int]) -> bool:
    ranges = ([v + step for step in CLOSE if 0 <= v + step <= 255] for v in unpack(color)[:3])
    close = (pack(*rgb) for rgb in product(*ranges))
    least = NEIGHBOR_SHARE * counts[color]
    return not any(other != color and counts.get(other, 0) >= least for other in close)
