"""Phase 1, for both methods: classify the colours into an octree.

A colour's *path* names the child that it falls into at each of the eight levels, one hexadecimal
digit a level. With the colours sorted by path, every node is a slice of them, and its pixel count
a difference of two running totals. So a node costs nothing until it is asked for, at any depth.
"""

from array import array
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from .. import arrays, lanes
from ..color import Colors, channels
from ..histogram import IS_OPAQUE, Histogram
from ..parallel import ParallelMap
from ..spaces import FINE_UNIT, RGB, Axes, Space
from . import path_order

MAX_DEPTH = 8
# Colours are sorted and worked on in runs of at most this many, which bounds memory.
RUN_LENGTH = 1 << 19

_IS_TRANSLUCENT = bytes(0 < alpha < 255 for alpha in range(256))


class Node(NamedTuple):
    pixels: int  # Inside its cube, wherever below it they are counted.
    level: int
    path: int  # The digits below its level are 0.

    @property
    def end(self) -> int:
        """The first path past its cube."""
        return self.path + (1 << 4 * (MAX_DEPTH - self.level))


class Columns(NamedTuple):
    paths: "array[int]"
    colors: Colors
    counts: "array[int]"
    axes: Axes
    unit: int  # The axes' steps to a whole coordinate.


class Run:
    """Some of a tree's colours, sorted by path."""

    def __init__(self, columns: Columns, space: Space, opaque: bool) -> None:
        self.paths, self.colors, self.counts, self.axes, self.unit = columns
        self.space, self.opaque = space, opaque

    def __len__(self) -> int:
        return len(self.colors)

    @cached_property
    def pixels_before(self) -> "array[int]":
        return array("Q", accumulate(self.counts, initial=0))

    def position(self, path: int) -> int:
        return bisect_left(self.paths, path)


class Tree:
    """The opaque colours, eight children to a node, or the translucent ones, sixteen."""

    def __init__(
        self, histogram: Histogram, space: Space, opaque: bool, spread: ParallelMap
    ) -> None:
        def sorted_part(part: slice) -> Columns:
            return _sorted(histogram.colors[part], histogram.counts[part], space, opaque)

        count = -(-len(histogram) // RUN_LENGTH)
        ends = [len(histogram) * number // count for number in range(count + 1)]
        parts = list(map(slice, ends, ends[1:]))
        self.runs = [Run(columns, space, opaque) for columns in spread(sorted_part, parts)]
        self.opaque = opaque

    def root(self) -> Node:
        return Node(self._pixels_before(1 << 4 * MAX_DEPTH), 0, 0)

    def children(self, node: Node) -> Iterator[Node]:
        """The children that any pixel falls into."""
        span = (node.end - node.path) // 16
        before = self._pixels_before(node.path)
        for path in range(node.path, node.path + span * (8 if self.opaque else 16), span):
            after = self._pixels_before(path + span)
            if after > before:
                yield Node(after - before, node.level + 1, path)
            before = after

    def _pixels_before(self, path: int) -> int:
        return sum([run.pixels_before[run.position(path)] for run in self.runs])


def classify(histogram: Histogram, space: Space, spread: ParallelMap = map) -> list[Tree]:
    """The opaque tree, then the translucent one, as far as there are such colours."""
    alphas = histogram.alphas()
    return [
        Tree(histogram.select(wanted), space, opaque, spread)
        for opaque, kind in ((True, IS_OPAQUE), (False, _IS_TRANSLUCENT))
        if 1 in (wanted := alphas.translate(kind))
    ]


def _sorted(colors: Colors, counts: "array[int]", space: Space, opaque: bool) -> Columns:
    axes, unit = space.axes(colors, opaque=True)
    paths = path_order.paths(_cubes(axes, unit, b"" if opaque else channels(colors)[3]))
    # In RGB a colour can be read back from its path, so its count can ride along in the sort.
    if opaque and space is RGB and (narrow := arrays.narrowed(counts)):
        paths, counts = path_order.sort(paths, narrow)
        colors = path_order.rgb_colors(paths)
        return Columns(paths, colors, counts, *space.axes(colors, opaque))
    paths, order = path_order.sort(paths, array("I", range(len(colors))))
    colors, counts = arrays.reordered([colors, counts], order)
    if space is RGB or not opaque:
        return Columns(paths, colors, counts, *space.axes(colors, opaque))
    axes = arrays.reordered([array("I", axis) for axis in axes], order)  # Not to convert again.
    return Columns(paths, colors, counts, axes, unit)


def _cubes(axes: Axes, unit: int, alphas: bytes) -> list[bytes]:
    """The rounded coordinates that pick each colour's cube; premultiplied if there are alphas."""
    if not alphas:
        return [bytes(axis) if unit == 1 else _rounded(axis) for axis in axes]
    whole = 255 * unit
    return [
        bytes([(2 * x * a + whole) // (2 * whole) for x, a in zip(axis, alphas, strict=True)])
        for axis in axes
    ] + [alphas]


def _rounded(axis: Sequence[int]) -> bytes:
    """Fine coordinates as whole ones. Below 2²⁴, a reciprocal of 40 bits divides exactly."""
    count = len(axis)
    halves_up = lanes.from_bytes(arrays.widen(axis, 8)) + lanes.ones(count, 8) * (FINE_UNIT // 2)
    return lanes.to_bytes(halves_up * -(-(1 << 40) // FINE_UNIT), 8 * count)[5::8]
