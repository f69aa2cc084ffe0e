"""The nearest entry for many points at once, exactly.

Points are cut into blocks of near neighbours, with each axis of a block in `lanes`. The distance
from a whole block to one entry is then a few multiplications. A block tries only the entries within
some reach of its bounding box, and widens the reach until no entry outside it could win.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, compress
from operator import mul, or_

from .. import arrays, lanes
from ..spaces import Axes

# A lane holds a squared distance, and below it a byte for the entry's index: one minimum finds
# both, and a tie goes to the lower index.
INDEX_BITS = 8
# The largest squared distance for 4-byte lanes. With its index it is one digit of a Python integer.
NARROW_LIMIT = (1 << 22) - 1

_ALL_BYTES = bytes(range(256))
_SQUARE_BYTES = [bytes(value * value >> shift & 255 for value in range(256)) for shift in (0, 8)]


class Block:
    """Points that lie close together."""

    def __init__(self, axes: Axes, vectors: list[int], width: int) -> None:
        self.size, self.width = len(axes[0]), width
        self.box = list(map(_extent, axes))
        self.norms = vectors[0]
        # Scaled here and not in each entry, whose coordinates then stay one digit of an integer.
        self.vectors = [vector << INDEX_BITS + 1 for vector in vectors[1:]]
        self.ones = lanes.ones(self.size, width)
        self.side = max([high - low for low, high in self.box])
        self.reach = 0  # What was enough last time, which is a good first guess next time.


def _extent(axis: Sequence[int]) -> tuple[int, int]:
    if isinstance(axis, bytes):  # Deleting is ten times as fast as comparing.
        present = _ALL_BYTES.translate(None, _ALL_BYTES.translate(None, axis))
        return present[0], present[-1]
    return min(axis), max(axis)


def make_blocks(axes: Axes, paths: Sequence[int], most: int, width: int) -> list[Block]:
    """Cut points, sorted by their octree paths, into blocks of at most `most`."""
    buffers = [_squared_norms(axes, width), *(arrays.widen(axis, width) for axis in axes)]
    return [
        Block(
            [axis[start:end] for axis in axes],
            [lanes.from_bytes(buffer[start * width : end * width]) for buffer in buffers],
            width,
        )
        for start, end in cuts(paths, 0, len(paths), most)
    ]


def cuts(paths: Sequence[int], start: int, end: int, most: int) -> Iterator[tuple[int, int]]:
    """Halve a slice along the faces of the octree's cubes until its pieces are small."""
    if end - start <= most:
        yield start, end
        return
    bit = (paths[start] ^ paths[end - 1]).bit_length() - 1
    middle = (start + end) // 2
    if bit >= 0:
        middle = bisect_left(paths, paths[end - 1] >> bit << bit, start, end)
    yield from cuts(paths, start, middle, most)
    yield from cuts(paths, middle, end, most)


def _squared_norms(axes: Axes, width: int) -> bytes:
    total = 0
    for axis in axes:
        if isinstance(axis, bytes):
            squares = arrays.interleave([axis.translate(half) for half in _SQUARE_BYTES], width)
            total += lanes.from_bytes(squares)
        else:
            total += lanes.from_bytes(arrays.widen(list(map(mul, axis, axis)), width))
    return lanes.to_bytes(total << INDEX_BITS, len(axes[0]) * width)


class Search:
    """Entries, prepared for searching. Each is an index and four integer coordinates."""

    def __init__(self, entries: Sequence[tuple[int, Sequence[int]]]) -> None:
        # |p - e|² = |p|² - 2 p·e + |e|², of which these are the parts that the entry decides.
        self._terms = [
            (x, y, z, w, x * x + y * y + z * z + w * w << INDEX_BITS | index)
            for index, (x, y, z, w) in entries
        ]
        # A set of entries is an integer with a byte for each. For every axis: the coordinates in
        # order, and the set of the entries that come before each.
        self._everything = lanes.ones(len(entries), 1)
        self._members = [1 << 8 * position for position in range(len(entries))]
        self._sorted_axes: list[tuple[list[int], list[int]]] = []
        for axis in zip(*[point for _, point in entries], strict=True):
            if len(self._sorted_axes) == 3 and not any(axis):  # All are opaque.
                break
            order = sorted(range(len(axis)), key=axis.__getitem__)
            before = list(accumulate(arrays.gather(self._members, order), or_, initial=0))
            self._sorted_axes.append((sorted(axis), before))

    def results(self, blocks: Sequence[Block]) -> bytes:
        """A lane for every point: the index of its nearest entry, then the squared distance."""
        return b"".join(map(self._results, blocks))

    def _within(self, block: Block, reach: int) -> int:
        found = self._everything
        for (low, high), (values, before) in zip(block.box, self._sorted_axes, strict=False):
            first, last = bisect_left(values, low - reach), bisect_right(values, high + reach)
            found &= before[last] ^ before[first]
        return found

    def _results(self, block: Block) -> bytes:
        ones, (x, y, z, *rest) = block.ones, block.vectors
        top_bit = 8 * block.width - 1
        guards = ones << top_bit
        # `best` holds guard + least distance so far - |p|², which saves adding |p|² to each trial.
        best = 2 * guards - ones - block.norms
        tried, reach = 0, block.reach or block.side // 3 + 1
        while True:
            found = self._within(block, reach)
            new = lanes.to_bytes(found & ~tried, len(self._terms))
            for ex, ey, ez, ew, constant in compress(self._terms, new):
                gain = best + x * ex + y * ey + z * ez - ones * constant
                if ew and rest:
                    gain += rest[0] * ew
                better = gain & guards
                if better:  # lanes.excess, written out because this is the innermost loop.
                    best -= gain & (better - (better >> top_bit))
            if not found:
                reach *= 2
                continue
            tried = found
            results = best + block.norms - guards
            limit = min((reach + 1) ** 2 << INDEX_BITS, (1 << top_bit) - 1)
            if tried == self._everything or not (results + guards - ones * limit) & guards:
                block.reach = reach * 7 // 8
                return lanes.to_bytes(results, block.size * block.width)
            reach += reach // 3 + 1
