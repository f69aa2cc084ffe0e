"""Choose entries for many pixels at once, by squared distance plus the price of the index.

Only four entries are tried for a pixel: the three nearest to its cell, and the one that the file
predicts. Trying all 256 gains under 1%. Each axis is scaled to fit a byte, so that squaring and
pricing are a `bytes.translate` each. Lengths are in *gaps*: the typical distance from an entry to
the next, which makes the same constants right for any number of colours.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import compress, repeat
from math import dist, log2, sqrt
from statistics import median

from ...engine import lanes
from ...engine.spaces import Point
from .. import paeth

RIVALS = 3
COST_OF_GAP = 16  # Costs are bytes, in which a squared gap comes to this much.
OUT_OF_REACH = 80  # An entry that costs this much in distance is taken only for being the nearest.
HIGHEST_PRICE = 40  # With the above, it stays below a lane's guard bit.
MARGIN = sqrt(OUT_OF_REACH / COST_OF_GAP)  # In gaps: as far as any owed error or any reach goes.
LEAST_GAP = 1.5  # A byte cannot tell finer distances.
BLOCK = 3  # Cells to a side of the blocks that narrow the search for rivals.

_SIGNED = [*range(128), *range(-128, 0)]
_FIRST_COSTS = bytes(min(cost, OUT_OF_REACH) for cost in range(256))
_OTHER_COSTS = bytes(cost if cost < OUT_OF_REACH else 128 for cost in range(256))
_CAPPED = bytes(min(cost, 127) for cost in range(256))


def typical_gap(points: Sequence[Point], among: Sequence[Point]) -> float:
    """The median distance from one of the points to the next that is `among` the others."""
    gaps = [min(filter(None, map(dist, among, repeat(point))), default=0) for point in points]
    return max(median(gaps or [0]), LEAST_GAP)


def prices(counts: Sequence[int], bit_price: float) -> bytes:
    """For each residual, from how often it occurs; `bit_price` is in squared gaps."""
    bits = [log2((max(counts) + 1) / (count + 1)) for count in counts]
    return bytes(min(round(bit_price * COST_OF_GAP * some), HIGHEST_PRICE) for some in bits)


class Axis:
    """A coordinate in steps that fit the entries into a byte, with a margin on both sides."""

    def __init__(self, values: dict[int, float], gap: float) -> None:
        self.low, span = min(values.values()), max(values.values()) - min(values.values())
        self.scale = 251 / (span + 2 * MARGIN * gap)
        self.gap, self.span = gap * self.scale, round(span * self.scale)
        self.margin = (255 - self.span) // 2
        self.entries = bytes(
            self.margin + round((values.get(index, self.low) - self.low) * self.scale)
            for index in range(256)
        )
        self.costs = bytes(
            min(round(COST_OF_GAP * (steps / self.gap) ** 2), OUT_OF_REACH) for steps in _SIGNED
        )
        self.cells = bytes(int(steps / max(self.gap, 1)) for steps in range(256))

    def middle_of(self, cell: int) -> float:
        """In gaps."""
        return (self.cells.index(cell) + self.cells.rindex(cell)) / 2 / self.gap


class Chooser(dict[int, bytes]):
    """As a dictionary, it gives the rivals for a cell, the nearest first."""

    def __init__(self, points: dict[int, Point], gap: float, prices: bytes) -> None:
        """`points` has those of the entries that may be chosen, by index."""
        self.axes = [Axis({i: point[a] for i, point in points.items()}, gap) for a in range(3)]
        self._prices = prices
        self._open = bytes(index if index in points else min(points) for index in range(256))
        self._points = {i: tuple(axis.entries[i] / axis.gap for axis in self.axes) for i in points}
        self._middles = [list(map(axis.middle_of, range(axis.cells[-1] + 1))) for axis in self.axes]
        self._blocks: dict[tuple[int, ...], tuple[list[int], list[tuple[float, ...]]]] = {}

    def choose(self, wanted: list[bytes], predicted: bytes) -> bytes:
        """An index for each pixel, from its coordinate on each axis and its predicted index."""
        count = len(predicted)
        cells = [plane.translate(a.cells) for plane, a in zip(wanted, self.axes, strict=True)]
        found = b"".join(map(self.__getitem__, memoryview(lanes.interleave(cells, 4)).cast("I")))
        tried = b"".join([found[0::3], found[1::3], found[2::3], predicted.translate(self._open)])
        total = 0
        for plane, axis in zip(wanted, self.axes, strict=True):
            steps = paeth.differences(plane * 4, tried.translate(axis.entries))
            total += lanes.from_bytes(steps.translate(axis.costs))
        costs = lanes.to_bytes(total, 4 * count)
        costs = costs[:count].translate(_FIRST_COSTS) + costs[count:].translate(_OTHER_COSTS)
        charges = paeth.differences(tried, predicted * 4).translate(self._prices)
        costs = lanes.to_bytes(lanes.from_bytes(costs) + lanes.from_bytes(charges), 4 * count)
        # With the cost above the index in one lane, the least lane holds the answer.
        both = lanes.from_bytes(lanes.interleave([tried, costs.translate(_CAPPED)], 2))
        return lanes.to_bytes(_lesser_half(_lesser_half(both, 2 * count), count), 2 * count)[::2]

    def __missing__(self, key: int) -> bytes:
        x, y, z = key & 255, key >> 8 & 255, key >> 16
        block = x // BLOCK, y // BLOCK, z // BLOCK
        indices, points = self._blocks.get(block) or self._near(block)
        middle = self._middles[0][x], self._middles[1][y], self._middles[2][z]
        ranked = sorted(zip(map(dist, points, repeat(middle)), indices, strict=True)) * RIVALS
        rivals = self[key] = bytes((ranked[0][1], ranked[1][1], ranked[2][1]))
        return rivals

    def _near(self, block: tuple[int, ...]) -> tuple[list[int], list[tuple[float, ...]]]:
        """The entries that may be rivals in some cell of a block."""
        cells = [
            m[at * BLOCK : (at + 1) * BLOCK] for m, at in zip(self._middles, block, strict=True)
        ]
        middle = [(some[0] + some[-1]) / 2 for some in cells]
        distances = list(map(dist, self._points.values(), repeat(middle)))
        reach = sorted(distances)[:RIVALS][-1] + 2 * dist(middle, [some[0] for some in cells])
        near = list(compress(self._points, map(reach.__ge__, distances)))
        self._blocks[block] = near, [self._points[index] for index in near]
        return self._blocks[block]


def _lesser_half(vector: int, count: int) -> int:
    """Lane by lane, the lesser of the first `count` 16-bit lanes and the next."""
    guards, mask = _guards_and_mask(count)
    first = vector & mask
    return first - lanes.excess(guards + first - (vector >> 16 * count), guards, 15)


@lru_cache(maxsize=4)
def _guards_and_mask(count: int) -> tuple[int, int]:
    return lanes.ones(count, 2) << 15, (1 << 16 * count) - 1
