"""The mean error of a picture's content, which a wide margin or background cannot dilute.

Transparent pixels do not count, and the commonest colours count only up to a cap. Leaving those
out altogether would make the figure jump when a colour becomes common, and would leave nothing to
count in a drawing of flat colours.
"""

from collections.abc import Callable
from heapq import nlargest
from itertools import compress
from math import dist

from ..color import Color
from ..color_map import ColorMap
from ..histogram import Histogram
from ..spaces import RGB

# No colour has more than 1/PARTS of the weight. With a larger value screenshots grow past
# pngquant's size, and with a smaller one their text suffers.
PARTS = 6


class Content:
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
