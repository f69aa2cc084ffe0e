"""The mean error of a picture's content, which no margin around it can dilute.

Transparent pixels do not count, and the commonest colours count only up to a cap. Leaving those
out altogether would make the figure jump as a colour crosses the line, and leave nothing to count
in a drawing of flat colours.
"""

from collections.abc import Callable
from heapq import nlargest
from itertools import compress
from math import dist

from ..color import Color
from ..color_map import ColorMap
from ..histogram import Histogram
from ..spaces import RGB

# No colour has more than one part in so many of the weight. With more parts screenshots grow past
# pngquant's size, and with fewer their text suffers.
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
        """From the total over all pixels, each of which was compared with its `reference`."""
        for color, excess in self._excess.items():
            entry = next(
                color_map.entries[share.indices[share.colors.index(color)]]
                for share in color_map.assignments
                if color in share.colors
            )
            total -= excess * dist(RGB.point(reference(color)), RGB.point(entry)) ** 2
        return max(total, 0) / (self._weight or 1)


def _cap(commonest: list[int], pixels: int) -> float:
    """The count at which a colour has one part of all counts, once those are capped at it too."""
    for capped, count in enumerate(commonest):
        if count * (PARTS - capped) <= pixels:
            return pixels / (PARTS - capped)
        pixels -= count
    return commonest[-1] if commonest else 0  # So few colours all weigh the same.
