"""Rate-distortion choice of an entry, for many pixels at once: how -p dithers a still.

Each pixel takes the entry with the least sum of distortion (squared distance) and rate cost (the
bits that the index will take in the file, times what a bit is worth).

Lengths are in gaps, the typical distance from an entry to its neighbour, so the same constants suit
any number of colours. A coordinate has twelve bits. Its top eight name a cell, one gap wide. Its
low eight are enough for a short distance, so that squaring is a `bytes.translate`. Four entries are
tried: the three nearest to the cell, and the one that the file predicts. All 256 gain under 1%.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import compress, repeat
from math import dist, log2, sqrt
from operator import sub
from typing import TypeAlias

from ...engine import arrays, bytewise, lanes
from ...engine.spaces import Point
from .. import gaps

CELL_BITS = 4
STEPS = 1 << CELL_BITS  # To a gap.
MARGIN = 4 * STEPS  # Room on both sides of the entries, for the error that a pixel is owed.
LEAST_GAP = 1.1  # So that an axis has fewer than 256 cells.
GAPS_SAMPLED = 65
COST_OF_GAP = 16  # Costs are bytes, in which a squared gap comes to this much.
OUT_OF_REACH = 80  # An entry that costs this much in distance is taken only for being the nearest.
HIGHEST_RATE_COST = 40  # Added to OUT_OF_REACH, it must stay below 128.
FAR = 5  # In gaps: well out of reach, but not so far that eight bits wrap round.
BLOCK = 3  # Cells to a side of the blocks that narrow the search for candidates.

SIGNED = [*range(128), *range(-128, 0)]  # What each byte means, as a difference.
_SQUARES = bytes(min(round(COST_OF_GAP * (n / STEPS) ** 2), OUT_OF_REACH) for n in SIGNED)
_IS_FAR = bytes(255 * (abs(cells) > FAR) for cells in SIGNED)
_FIRST_COSTS = bytes(min(cost, OUT_OF_REACH) for cost in range(256))
_OTHER_COSTS = bytes(cost if cost < OUT_OF_REACH else 128 for cost in range(256))
_CAPPED = bytes(min(cost, 127) for cost in range(256))

Place: TypeAlias = tuple[float, ...]


def typical_gap(points: Sequence[Point], among: Sequence[Point]) -> float:
    """`gaps.typical` from a sample of the points, and no less than the cells allow."""
    return max(gaps.typical(points[:: len(points) // GAPS_SAMPLED + 1], among), LEAST_GAP)


def rate_costs(counts: Sequence[float], per_bit: float) -> bytes:
    """The cost of each residual, from how often it occurs. `per_bit` is in squared gaps."""
    bits = [log2((max(counts) + 1) / (count + 1)) for count in counts]
    return bytes(min(round(per_bit * COST_OF_GAP * some), HIGHEST_RATE_COST) for some in bits)


class Chooser(dict[int, bytes]):
    """As a dictionary, it gives the three candidates for a cell, the nearest first."""

    def __init__(self, points: dict[int, Point], gap: float, calm: bytes, busy: bytes) -> None:
        """`points` has the entries that may be chosen. `calm` and `busy` are `rate_costs`."""
        self.gap, self.scale, self._calm_costs = gap, STEPS / gap, calm
        self._surcharges = bytes(map(sub, busy, calm))
        self.extents = [(min(axis), max(axis)) for axis in zip(*points.values(), strict=True)][:3]
        lows = [low for low, _ in self.extents]
        places = {
            index: [MARGIN + round((point[axis] - lows[axis]) * self.scale) for axis in range(3)]
            for index, point in points.items()
        }
        self._open = bytes(index if index in points else min(points) for index in range(256))
        axes = list(zip(*map(places.__getitem__, self._open), strict=True))
        self.low_bytes = [bytes(value & 255 for value in axis) for axis in axes]
        self._cells = [bytes(value >> CELL_BITS for value in axis) for axis in axes]
        # In cells, and measured so that the middle of a cell lies at its number.
        self._places = {i: tuple((v + 0.5) / STEPS - 0.5 for v in at) for i, at in places.items()}
        self._blocks: dict[Place, tuple[list[int], list[Place]]] = {}

    def choose(self, low_bytes: bytes, cells: bytes, predicted: bytes, busy: bytes) -> bytes:
        """An index for each pixel. `low_bytes` and `cells` have three axes and a pad byte each."""
        count, read = len(predicted), lanes.from_bytes
        found = b"".join(map(self.__getitem__, memoryview(cells).cast("I")))
        tried = b"".join([found[0::3], found[1::3], found[2::3], predicted.translate(self._open)])
        # One subtraction serves for all: first the three axes, then the prediction's three cells.
        ours = [low_bytes[axis::4] * 4 for axis in range(3)] + [cells[a::4] for a in range(3)]
        theirs = [*map(tried.translate, self.low_bytes), *map(predicted.translate, self._cells)]
        apart = bytewise.subtract(b"".join([*ours, tried]), b"".join([*theirs, predicted * 4]))
        # `apart` now has runs of `count` bytes: four candidates for each of the three axes, the
        # three cell distances of the predicted entry, and the four candidates' residuals.
        size = 4 * count
        squares = apart[: 3 * size].translate(_SQUARES)
        far, residuals = apart[3 * size : -size].translate(_IS_FAR), apart[-size:]
        total = read(squares[:size]) + read(squares[size:-size]) + read(squares[-size:])
        # The predicted entry is the last candidate. If it is far, its cost is set to the maximum.
        total |= (read(far[:count]) | read(far[count:-count]) | read(far[-count:])) << 24 * count
        costs = lanes.to_bytes(total, size)
        costs = costs[:count].translate(_FIRST_COSTS) + costs[count:].translate(_OTHER_COSTS)
        charges = read(residuals.translate(self._calm_costs))
        charges += read(residuals.translate(self._surcharges)) & read(busy * 4)
        costs = lanes.to_bytes(read(costs) + charges, size)
        # With the cost above the index in one lane, the least lane holds the answer.
        both = read(arrays.interleave([tried, costs.translate(_CAPPED)], 2))
        return lanes.to_bytes(_lesser_half(_lesser_half(both, 2 * count), count), 2 * count)[::2]

    def __missing__(self, key: int) -> bytes:
        x, y, z = key & 255, key >> 8 & 255, key >> 16 & 255
        block = x // BLOCK, y // BLOCK, z // BLOCK
        indices, places = self._blocks.get(block) or self._near(block)
        middle = float(x), float(y), float(z)
        ranked = sorted(zip(map(dist, places, repeat(middle)), indices, strict=True))[:3]
        near = [index for distance, index in ranked if distance < FAR] or [ranked[0][1]]
        candidates = self[key] = bytes(near * 3)[:3]
        return candidates

    def _near(self, block: Place) -> tuple[list[int], list[Place]]:
        """The entries that may be candidates in some cell of a block."""
        middle = tuple(at * BLOCK + (BLOCK - 1) / 2 for at in block)
        distances = list(map(dist, self._places.values(), repeat(middle)))
        reach = sorted(distances)[:3][-1] + (BLOCK - 1) * sqrt(3)
        near = list(compress(self._places, map(reach.__ge__, distances)))
        self._blocks[block] = near, [self._places[index] for index in near]
        return self._blocks[block]


def _lesser_half(vector: int, count: int) -> int:
    """Lane by lane, the lesser of the first `count` 16-bit lanes and the next."""
    guards, mask = _guards_and_mask(count)
    first = vector & mask
    return first - lanes.excess(guards + first - (vector >> 16 * count), guards, 15)


@lru_cache(maxsize=4)
def _guards_and_mask(count: int) -> tuple[int, int]:
    return lanes.ones(count, 2) << 15, (1 << 16 * count) - 1
