"""The input of k-means: the leaves as weighted points, scaled to integer coordinates."""

from collections.abc import Sequence
from functools import cached_property
from math import floor, hypot, sqrt
from typing import NamedTuple

from ..color import Color
from ..nearest.block_search import NARROW_LIMIT, Block, BlockSearch, make_blocks
from ..spaces import RGB, Point, Space
from . import moments
from .leaves import Leaves

# Sums of weighted squares have 64 bits, of which the coordinates take up to 24.
WEIGHT_BITS = 39


class Part(NamedTuple):
    """Leaves that are all opaque or all translucent."""

    opaque: bool
    axes: list[list[int]]
    positions: list[int]
    moments: list[int]
    blocks: list[Block]


class PointSet:
    def __init__(
        self, leaves: Sequence[Leaves], space: Space, pins: Sequence[Color], block_size: int
    ) -> None:
        self.space, self._leaves, self._block_size = space, leaves, block_size
        self._fit_grid(leaves, [space.point(pin) for pin in pins])
        self.pins = [self.point(pin) for pin in pins]
        pixels = sum(sum(some.counts) for some in leaves)
        excess = max(pixels.bit_length() - WEIGHT_BITS, 0)
        self.weight = pixels >> excess
        self.parts = [self._part(some, excess) for some in leaves]

    def _fit_grid(self, leaves: Sequence[Leaves], pins: list[Point]) -> None:
        """Choose the largest scale at which every squared distance fits a 4-byte lane."""
        extremes: list[list[float]] = [[], [], [], [0.0]]
        pin_axes = list(map(list, zip(*pins, strict=True)))
        for axes in [*(some.means for some in leaves), pin_axes]:
            for found, axis in zip(extremes, axes, strict=False):
                found += min(axis), max(axis)
        self._origin = [floor(min(found)) for found in extremes]
        widths = [max(found) - low + 1 for found, low in zip(extremes, self._origin, strict=True)]
        self.scale = int(sqrt(NARROW_LIMIT) / hypot(*widths))
        self._widths = [width * self.scale for width in widths]

    def _part(self, leaves: Leaves, excess_bits: int) -> Part:
        scale = float(self.scale)
        axes = [
            [floor(value * scale + offset) for value in axis]
            for axis, low in zip(leaves.means, self._origin, strict=False)
            for offset in [0.5 - low * scale]
        ]
        weights = list(leaves.counts)
        if excess_bits:
            weights = [(weight >> excess_bits) + 1 for weight in weights]
        # A pinned colour has its entry. However common it is, it must not attract a second one.
        pins = [pin for pin in self.pins if not (leaves.opaque and pin[3])]
        served = {tuple(map(round, pin[: len(axes)])) for pin in pins}
        if served:
            for position, point in enumerate(zip(*axes, strict=True)):
                if point in served:
                    weights[position] = 1
        blocks = make_blocks(axes, leaves.codes, self._block_size, width=4)
        positions = list(range(len(weights)))
        return Part(leaves.opaque, axes, positions, moments.of_points(axes, weights), blocks)

    def point(self, color: Color) -> Point:
        (x, y, z, w), (left, top, front, _) = self.space.point(color), self._origin
        scale = self.scale
        return self.clamp(((x - left) * scale, (y - top) * scale, (z - front) * scale, w * scale))

    def color(self, point: Point) -> Color:
        x, y, z, w = point
        if self.space is not RGB or w:
            # Integer coordinates are too coarse to recover the colour of a cluster of one leaf.
            exact = self._leaf_at.get((round(x), round(y), round(z), round(w)))
            if exact is not None:
                return self.space.color(exact)
        (left, top, front, _), scale = self._origin, self.scale
        return self.space.color((x / scale + left, y / scale + top, z / scale + front, w / scale))

    @cached_property
    def _leaf_at(self) -> dict[tuple[int, ...], tuple[float, ...]]:
        return {
            (*point, 0)[:4]: (*mean, 0.0)[:4]
            for part, leaves in zip(self.parts, self._leaves, strict=True)
            if self.space is not RGB or not part.opaque
            for point, mean in zip(
                zip(*part.axes, strict=True), zip(*leaves.means, strict=True), strict=True
            )
        }

    def made_opaque(self, point: Point) -> Point:
        """The same hue at full alpha. Just zeroing the last coordinate would tint it grey."""
        cover = 1 - point[3] / (self.space.clear * self.scale)
        x, y, z = (
            middle + (value - middle) / max(cover, 1 / 255)
            for value, gray, low in zip(point, self.space.middle, self._origin, strict=False)
            for middle in [(gray - low) * self.scale]
        )
        return x, y, z, 0.0

    def clamp(self, point: Point) -> Point:
        (x, y, z, w), (width, height, depth, clearest) = point, self._widths
        if 0 <= x <= width and 0 <= y <= height and 0 <= z <= depth and w <= clearest:
            return point
        x, y, z, w = (min(max(v, 0), most) for v, most in zip(point, self._widths, strict=True))
        return x, y, z, w

    def searches(self, centers: Sequence[Point]) -> list[tuple[Part, BlockSearch]]:
        """Each part, with a search over the centres it may use: opaque leaves need opaque ones."""
        entries = [
            (index, (floor(x + 0.5), floor(y + 0.5), floor(z + 0.5), floor(w + 0.5)))
            for index, (x, y, z, w) in enumerate(centers)
        ]
        by_kind = {
            opaque: BlockSearch([e for e in entries if not (opaque and centers[e[0]][3])])
            for opaque in {part.opaque for part in self.parts}
        }
        return [(part, by_kind[part.opaque]) for part in self.parts]
