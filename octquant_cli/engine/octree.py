"""The octree of a histogram, with which every method begins.

No nodes are stored. With the colours sorted by Morton code (Z-order), every node is a slice of
them, and its pixel count is a difference of two prefix sums, at any depth.

A code has eight hexadecimal digits, one for each level of the octree, the root's first. A digit
holds one bit of each coordinate, and so names the child that the colour falls into.
"""

import struct
from array import array
from bisect import bisect_left
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from . import arrays, swar
from .color import Colors, channels
from .histogram import IS_OPAQUE, Histogram
from .spaces import RGB, Axes, Space

Words: TypeAlias = "array[int]"

# The bit of a digit that red, green, blue and alpha set. Most pictures vary most along green.
_BITS = (1, 2, 0, 3)
# A byte of a code holds two bits of each coordinate. These are tables by byte and coordinate.
_ENCODE = [
    [b"".join(bytes([n << bit]) * step for n in (0, 1, 16, 17)) * (64 // step) for bit in _BITS]
    for step in (1, 4, 16, 64)
]
_DECODE = [
    [bytes([(n >> bit & 1 | n >> bit + 3 & 2) << at for n in range(256)]) for at in (0, 2, 4, 6)]
    for bit in _BITS[:3]
]
_FLIP_SPARE_BIT = bytes(byte ^ 0x08 for byte in range(256))
_WITHOUT_ALPHA = bytes(byte for byte in range(256) if not byte & 0x88)

MAX_DEPTH = 8
BATCH_SIZE = 1 << 19  # Colours are sorted and processed this many at a time, to bound memory.

_IS_TRANSLUCENT = bytes(0 < alpha < 255 for alpha in range(256))


class Node(NamedTuple):
    pixels: int  # All the pixels in the node's cube, its descendants' included.
    level: int
    code: int  # The first Morton code in the cube.

    @property
    def end(self) -> int:
        """The first Morton code past the node's cube."""
        return self.code + (1 << 4 * (MAX_DEPTH - self.level))


class Batch:
    """Some of a tree's colours, sorted by Morton code. `unit` is the value of 1.0 on its axes."""

    def __init__(self, colors: Colors, counts: "array[int]", space: Space, opaque: bool) -> None:
        self.space, self.opaque = space, opaque
        self.axes, self.unit = space.axes(colors, opaque=True)
        codes = morton_codes(_cubes(self.axes, self.unit, b"" if opaque else channels(colors)[3]))
        # In RGB a colour can be read back from its code, so the sort can carry the counts instead.
        if opaque and space is RGB and (narrow := arrays.narrowed(counts)):
            self.codes, self.counts = sorted_by_code(codes, narrow)
            self.colors = colors_of_codes(self.codes)
        else:
            self.codes, order = sorted_by_code(codes, array("I", range(len(colors))))
            self.colors, self.counts = arrays.reordered([colors, counts], order)
        if space is RGB or not opaque:
            self.axes, self.unit = space.axes(self.colors, opaque)
        else:  # This saves a conversion.
            self.axes = arrays.reordered([array("I", axis) for axis in self.axes], order)

    def __len__(self) -> int:
        return len(self.colors)

    @cached_property
    def pixels_before(self) -> "array[int]":
        return array("Q", accumulate(self.counts, initial=0))

    def position(self, code: int) -> int:
        return bisect_left(self.codes, code)


class Tree:
    """The opaque colours, eight children to a node, or the translucent ones, sixteen."""

    def __init__(self, histogram: Histogram, space: Space, opaque: bool) -> None:
        count = -(-len(histogram) // BATCH_SIZE)
        ends = [len(histogram) * number // count for number in range(count + 1)]
        self.batches = [
            Batch(histogram.colors[part], histogram.counts[part], space, opaque)
            for part in map(slice, ends, ends[1:])
        ]
        self.opaque = opaque

    def root(self) -> Node:
        return Node(self._pixels_before(1 << 4 * MAX_DEPTH), 0, 0)

    def children(self, node: Node) -> Iterator[Node]:
        """The children that any pixel falls into."""
        span = (node.end - node.code) // 16
        before = self._pixels_before(node.code)
        for code in range(node.code, node.code + span * (8 if self.opaque else 16), span):
            after = self._pixels_before(code + span)
            if after > before:
                yield Node(after - before, node.level + 1, code)
            before = after

    def _pixels_before(self, code: int) -> int:
        return sum([batch.pixels_before[batch.position(code)] for batch in self.batches])


def classify(histogram: Histogram, space: Space) -> list[Tree]:
    """The opaque tree, then the translucent one. A tree that would be empty is left out."""
    alphas = histogram.alphas()
    return [
        Tree(histogram.select(wanted), space, opaque)
        for opaque, kind in ((True, IS_OPAQUE), (False, _IS_TRANSLUCENT))
        if 1 in (wanted := alphas.translate(kind))
    ]


def _cubes(axes: Axes, unit: int, alphas: bytes) -> list[bytes]:
    """The rounded coordinates that pick each colour's cube; premultiplied if there are alphas."""
    if not alphas:
        half = unit // 2
        return [bytes(axis if unit == 1 else [(x + half) // unit for x in axis]) for axis in axes]
    whole = 255 * unit
    return [
        bytes([(2 * x * a + whole) // (2 * whole) for x, a in zip(axis, alphas, strict=True)])
        for axis in axes
    ] + [alphas]


def morton_codes(coordinates: list[bytes]) -> Words:
    planes = [swar.add(*map(bytes.translate, coordinates, tables)) for tables in _ENCODE]
    return array("I", arrays.interleave(planes, 4))


def colors_of_codes(codes: Words) -> Colors:
    """The opaque colours whose red, green and blue gave these codes."""
    planes = channels(codes)
    rgb = [swar.add(*map(bytes.translate, planes, tables)) for tables in _DECODE]
    return array("I", arrays.interleave([*rgb, b"\xff" * len(codes)], 4))


def sorted_by_code(codes: Words, payload: Words) -> tuple[Words, Words]:
    """Both arrays, in the order of the codes.

    Each pair is sorted as one 8-byte number. Python compares floats much faster than integers of
    that size, and positive floats order as their bits do; so where the first bit is always clear,
    as it is without alpha, the numbers are read as floats.
    """
    count, words = len(codes), codes * 2
    words[::2], words[1::2] = payload, codes
    records = bytearray(words)
    first_bytes = records[7::8]
    as_floats = not first_bytes.translate(None, _WITHOUT_ALPHA)
    if as_floats:  # Setting a spare bit avoids subnormals, which some CPUs flush to zero.
        records[7::8] = first_bytes.translate(_FLIP_SPARE_BIT)
    numbers = array("d" if as_floats else "Q", records).tolist()
    numbers.sort()
    records = bytearray(struct.pack(f"{count}{'d' if as_floats else 'Q'}", *numbers))
    if as_floats:
        records[7::8] = records[7::8].translate(_FLIP_SPARE_BIT)
    words = array("I", records)
    return words[1::2], words[::2]
