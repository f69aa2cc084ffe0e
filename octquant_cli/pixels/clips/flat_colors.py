"""Keep flat colours that have no entry of their own from being dithered."""

from collections import defaultdict
from collections.abc import Sequence

from ...engine.color import Color
from ...engine.color_map import ColorMap

MOST_PER_ENTRY = 4


def layers(color_map: ColorMap, flat_colors: Sequence[Color]) -> list[list[Color]]:
    """Palettes with, in each entry's place, a flat colour that takes it, or else the entry."""
    flat = defaultdict(list)
    for color in flat_colors:
        if color and color not in color_map.entries:
            some = next(some for some in color_map.assignments if color in some.colors)
            flat[some.indices[some.colors.index(color)]].append(color)
    depth = min(max(map(len, flat.values()), default=0), MOST_PER_ENTRY)
    return [
        [(flat[index][layer:] or [entry])[0] for index, entry in enumerate(color_map.entries)]
        for layer in range(depth)
    ]
