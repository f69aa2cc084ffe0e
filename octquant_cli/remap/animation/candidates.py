"""For a colour that a pixel aims at, the entries that it might take, and what each would lose.

A colour is one integer here, so that one addition moves all three channels. Each has a SWAR lane
of three bytes, with the level in the middle one. That leaves room for fractions and overshoot.
"""

from collections.abc import Sequence
from itertools import product, repeat
from math import dist, log2, sqrt
from statistics import median

from PIL import Image

from ...engine.color import OPAQUE, Color, unpack
from ...engine.spaces import OKLAB, Triple
from .. import gaps

LANE_BITS, FRACTION_BITS = 24, 8
EVERY_LANE = 1 | 1 << LANE_BITS | 1 << 2 * LANE_BITS
OFFSET = 512  # Levels added to every channel, which keep it positive whatever error it carries.
# Colours are looked up in cells, whose side is about this share of the gap between entries.
CELL_SHARE = 0.4
LARGEST_CELL_BITS = 3
BLOCK_BITS = 4  # The cells in a block of this side search the same few entries.
MOST_CELLS = 1 << 17
# In Oklab. Entries further apart than this are too unlike for one to stand in for the other.
WIDEST_GAP = 8.0


def in_lanes(image: Image.Image) -> memoryview:
    """The pixels of an RGB or RGBA image."""
    words = bytearray(8 * image.width * image.height)
    for channel in range(3):
        words[1 + 3 * channel :: 8] = image.getchannel(channel).tobytes()
    return memoryview(words).cast("Q")


def aim_at(color: Color) -> int:
    levels = unpack(color)[:3]
    return (
        sum(level + OFFSET << LANE_BITS * lane for lane, level in enumerate(levels))
        << FRACTION_BITS
    )


class Candidates(dict[int, dict[int, float]]):
    """By `aim & cell_mask`: opaque entries, nearest first, each with its loss.

    The loss is how much more squared error it leaves than the nearest, in squared gaps.
    """

    def __init__(self, palette: Sequence[Color], most_loss: float) -> None:
        first_indices = {entry: index for index, entry in reversed(list(enumerate(palette)))}
        opaque = {i: unpack(entry)[:3] for entry, i in first_indices.items() if entry >= OPAQUE}
        self._points = {index: OKLAB.from_rgb(*rgb) for index, rgb in sorted(opaque.items())}
        self._unit = min(_gap(list(self._points.values())), WIDEST_GAP) ** 2
        self._reach = most_loss * self._unit
        side = CELL_SHARE * _gap(list(opaque.values()))
        self._cell_bits = min(max(round(log2(side)), 0), LARGEST_CELL_BITS)
        self.cell_mask = EVERY_LANE * ((1 << LANE_BITS) - (1 << FRACTION_BITS + self._cell_bits))
        self._blocks: dict[tuple[int, ...], tuple[list[int], list[Triple]]] = {}

    def __missing__(self, cell: int) -> dict[int, float]:
        if len(self) >= MOST_CELLS:
            self.clear()
        middle = (1 << self._cell_bits >> 1) - OFFSET
        rgb = [
            min(max((cell >> LANE_BITS * lane + FRACTION_BITS & 0xFFFF) + middle, 0), 255)
            for lane in range(3)
        ]
        block = tuple(level >> BLOCK_BITS for level in rgb)
        indices, points = self._blocks.get(block) or self._near(block)
        distances = list(map(dist, points, repeat(OKLAB.from_rgb(*rgb))))
        least = min(distances) ** 2
        furthest = sqrt(least + self._reach)
        near = sorted(
            [pair for pair in zip(distances, indices, strict=True) if pair[0] <= furthest]
        )
        found = self[cell] = {index: (far * far - least) / self._unit for far, index in near}
        return found

    def _near(self, block: tuple[int, ...]) -> tuple[list[int], list[Triple]]:
        """The entries that can be within reach of some colour in the block."""
        side = 1 << BLOCK_BITS
        center = OKLAB.from_rgb(*(side * number + side // 2 for number in block))
        corners = product(*((side * number, side * number + side - 1) for number in block))
        radius = max(dist(center, OKLAB.from_rgb(*corner)) for corner in corners)
        distances = {index: dist(center, point) for index, point in self._points.items()}
        furthest = sqrt((min(distances.values()) + radius) ** 2 + self._reach) + radius
        indices = [index for index, far in distances.items() if far <= furthest]
        found = self._blocks[block] = indices, [self._points[index] for index in indices]
        return found


def _gap(points: Sequence[Sequence[float]]) -> float:
    return median(gaps.to_neighbors(points, points) or [WIDEST_GAP])
