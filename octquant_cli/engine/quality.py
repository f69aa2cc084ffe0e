"""What --quality judges beside the mean error: the error of the content, and rings in shadows."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from heapq import nlargest
from itertools import compress
from math import dist

from .color import OPAQUE, Color, ColorMap, Mean, alpha_of, chebyshev, unpack
from .histogram import Histogram
from .spaces import RGB

# No colour has more than 1/PARTS of the weight. With a larger value screenshots grow past
# pngquant's size, and with a smaller one their text suffers.
PARTS = 6

RING_PIXELS = 24  # The smallest ring of one alpha. A sprite's edge has fewer pixels.
_RING_CELL = 0xE0  # Colours that agree in these bits share a cell.

Levels = tuple[int, ...]


class Content:
    """The mean error of a picture's content, which a wide margin or background cannot dilute.

    Transparent pixels do not count, and the commonest colours count only up to a cap. Leaving those
    out altogether would make the figure jump when a colour becomes common, and would leave nothing
    to count in a drawing of flat colours.
    """

    def __init__(self, histogram: Histogram) -> None:
        least = nlargest(PARTS + 1, histogram.counts)[-1]
        common = {color: count for color, count in histogram if count >= least and color}
        visible = sum(compress(histogram.counts, histogram.colors))  # TRANSPARENT is 0.
        cap = _cap(nlargest(PARTS, common.values()), visible)
        self._excess = {color: count - cap for color, count in common.items() if count > cap}
        self._weight = visible - sum(self._excess.values())

    def mean_error(
        self, total: float, color_map: ColorMap, reference: Callable[[Color], Color]
    ) -> float:
        """The capped mean, given the `total` error of all pixels against their `reference`."""
        for color, excess in self._excess.items():
            entry = next(
                color_map.entries[assignment.indices[assignment.colors.index(color)]]
                for assignment in color_map.assignments
                if color in assignment.colors
            )
            total -= excess * dist(RGB.point(reference(color)), RGB.point(entry)) ** 2
        return max(total, 0) / (self._weight or 1)


def _cap(commonest: list[int], pixels: int) -> float:
    """The cap that equals 1/PARTS of the sum of all counts after they are capped."""
    for capped, count in enumerate(commonest):
        if count * (PARTS - capped) <= pixels:
            return pixels / (PARTS - capped)
        pixels -= count
    return commonest[-1] if commonest else 0  # With this few colours, all weigh the same.


def ring_entries(color_map: ColorMap, tolerance: int) -> Iterator[Color]:
    """Entries for the rings in a soft shadow, which hardly move the mean error.

    The colours whose alpha is off are grouped by similarity, and each large group gets an entry.
    """
    alphas = list(map(alpha_of, color_map.entries))
    cells: dict[Levels, Mean] = defaultdict(Mean)
    for assignment in color_map.assignments:
        is_opaque = min(assignment.colors) >= OPAQUE
        for color, count, index in () if is_opaque else zip(*assignment, strict=True):
            if abs(alpha_of(color) - alphas[index]) > tolerance:
                *levels, alpha = _premultiplied(color)
                cells[alpha, *(value & _RING_CELL for value in levels)].add(color, count)
    rings = [cell for cell in cells.values() if cell.count >= RING_PIXELS]
    return _grouped(rings, tolerance, RING_PIXELS)


def _grouped(cells: list[Mean], radius: int, min_pixels: int) -> Iterator[Color]:
    """Greedy clustering: merge the fullest cell with those near it, yield the mean, and repeat."""
    left = {_premultiplied(cell.color()): cell for cell in sorted(cells, key=lambda c: c.count)}
    while left:
        middle, group = left.popitem()
        alike = [n for n in left if (n[3] == 255) == (middle[3] == 255)]
        for levels in [n for n in alike if chebyshev(n, middle) <= radius]:
            cell = left.pop(levels)
            group.add(cell.color(), cell.count)
        if group.count >= min_pixels:
            yield group.color()


def _premultiplied(color: Color) -> Levels:
    red, green, blue, alpha = unpack(color)
    return red * alpha // 255, green * alpha // 255, blue * alpha // 255, alpha
