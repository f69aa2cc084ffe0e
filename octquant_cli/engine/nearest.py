"""Map every colour of a histogram to its nearest entry, exactly, and many at once by SWAR.

Points are cut into blocks of close neighbours, and each axis of a block is one big integer. The
distance from a whole block to one entry is then a few multiplications. A block tries only entries
within a search radius of its bounding box, and widens the radius until no other entry could win.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, compress
from operator import mul, or_
from typing import Any, TypeAlias

from . import arrays, swar
from .color import OPAQUE, Assignment, Color, ColorMap
from .octree import Batch, Tree
from .spaces import Axes

# A function like `map`. It may run in forked processes, so side effects of the calls may be lost.
ParallelMap: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]

# A lane holds a squared distance, and below it a byte for the entry's index: one minimum finds
# both, and a tie goes to the lower index.
INDEX_BITS = 8
# The largest squared distance for 4-byte lanes. With the index, it fits one 30-bit CPython digit.
NARROW_LIMIT = (1 << 22) - 1

_ALL_BYTES = bytes(range(256))
_SQUARE_BYTES = [bytes(value * value >> shift & 255 for value in range(256)) for shift in (0, 8)]

# The fewer the entries, the more colours a block can hold before it has to try many of them.
BLOCK_SIZE, LARGE_BLOCK_SIZE = 512, 2048
FEW_ENTRIES = 64
TASK_SIZE = 1 << 13  # Colours in a parallel task: few enough for the cores to finish together.
# From this many colours a second process pays off. Fixed-point coordinates are slower to search.
MIN_PARALLEL_COLORS, FINE_MIN_PARALLEL_COLORS = 50_000, 16_000
MAX_CACHED_COLORS = 1 << 19  # With more colours, blocks are not cached, to save memory.


class Block:
    """Points that lie close together."""

    def __init__(self, axes: Axes, vectors: list[int], width: int) -> None:
        self.size, self.width = len(axes[0]), width
        self.box = list(map(_extent, axes))
        self.norms = vectors[0]
        # The points are scaled, not the entries, as multiplying by one CPython digit is fastest.
        self.vectors = [vector << INDEX_BITS + 1 for vector in vectors[1:]]
        self.ones = swar.ones(self.size, width)
        self.side = max([high - low for low, high in self.box])
        self.radius = 0  # The next search starts from about the radius that the last one needed.


def _extent(axis: Sequence[int]) -> tuple[int, int]:
    if isinstance(axis, bytes):  # Deleting bytes is ten times as fast as min and max.
        present = _ALL_BYTES.translate(None, _ALL_BYTES.translate(None, axis))
        return present[0], present[-1]
    return min(axis), max(axis)


def make_blocks(axes: Axes, codes: Sequence[int], max_size: int, width: int) -> list[Block]:
    """Cut points that are sorted by Morton code into blocks of at most `max_size`."""
    buffers = [_squared_norms(axes, width), *(arrays.widen(axis, width) for axis in axes)]
    return [
        Block(
            [axis[start:end] for axis in axes],
            [swar.from_bytes(buffer[start * width : end * width]) for buffer in buffers],
            width,
        )
        for start, end in _partition(codes, 0, len(codes), max_size)
    ]


def _partition(codes: Sequence[int], start: int, end: int, size: int) -> Iterator[tuple[int, int]]:
    """Halve a slice along the faces of the octree's cubes until no piece exceeds `size`."""
    if end - start <= size:
        yield start, end
        return
    bit = (codes[start] ^ codes[end - 1]).bit_length() - 1
    middle = (start + end) // 2
    if bit >= 0:
        middle = bisect_left(codes, codes[end - 1] >> bit << bit, start, end)
    yield from _partition(codes, start, middle, size)
    yield from _partition(codes, middle, end, size)


def _squared_norms(axes: Axes, width: int) -> bytes:
    total = 0
    squares: bytes | bytearray
    for axis in axes:
        if isinstance(axis, bytes):
            squares = arrays.interleave([axis.translate(half) for half in _SQUARE_BYTES], width)
        else:
            squares = arrays.widen(list(map(mul, axis, axis)), width)
        total += swar.from_bytes(squares)
    return swar.to_bytes(total << INDEX_BITS, len(axes[0]) * width)


class BlockSearch:
    """A palette prepared for searching. An entry is an index and four integer coordinates."""

    def __init__(self, entries: Sequence[tuple[int, Sequence[int]]]) -> None:
        # |p - e|² = |p|² - 2 p·e + |e|², and each entry supplies e and |e|².
        self._terms = [
            (x, y, z, w, x * x + y * y + z * z + w * w << INDEX_BITS | index)
            for index, (x, y, z, w) in entries
        ]
        # A set of entries is an integer with a byte for each. For every axis: the coordinates in
        # order, and the set of the entries that come before each.
        self._everything = swar.ones(len(entries), 1)
        self._members = [1 << 8 * position for position in range(len(entries))]
        self._sorted_axes: list[tuple[list[int], list[int]]] = []
        for axis in zip(*[point for _, point in entries], strict=True):
            if len(self._sorted_axes) == 3 and not any(axis):  # All entries are opaque.
                break
            order = sorted(range(len(axis)), key=axis.__getitem__)
            before = list(accumulate(arrays.gather(self._members, order), or_, initial=0))
            self._sorted_axes.append((sorted(axis), before))

    def results(self, blocks: Sequence[Block]) -> bytes:
        """A lane for every point: the index of its nearest entry, then the squared distance."""
        return b"".join(map(self._results, blocks))

    def _within(self, block: Block, radius: int) -> int:
        found = self._everything
        for (low, high), (values, before) in zip(block.box, self._sorted_axes, strict=False):
            first, last = bisect_left(values, low - radius), bisect_right(values, high + radius)
            found &= before[last] ^ before[first]
        return found

    def _results(self, block: Block) -> bytes:
        ones, (x, y, z, *rest) = block.ones, block.vectors
        top_bit = 8 * block.width - 1
        guards = ones << top_bit
        # `best` holds guard + least distance so far - |p|², which saves adding |p|² to each trial.
        best = 2 * guards - ones - block.norms
        tried, radius = 0, block.radius or block.side // 3 + 1
        while True:
            found = self._within(block, radius)
            new = swar.to_bytes(found & ~tried, len(self._terms))
            for ex, ey, ez, ew, constant in compress(self._terms, new):
                gain = best + x * ex + y * ey + z * ez - ones * constant
                if ew and rest:
                    gain += rest[0] * ew
                better = gain & guards
                if better:  # This is swar.excess, inlined because this is the innermost loop.
                    best -= gain & (better - (better >> top_bit))
            if not found:
                radius *= 2
                continue
            tried = found
            results = best + block.norms - guards
            limit = min((radius + 1) ** 2 << INDEX_BITS, (1 << top_bit) - 1)
            if tried == self._everything or not (results + guards - ones * limit) & guards:
                block.radius = radius * 7 // 8
                return swar.to_bytes(results, block.size * block.width)
            radius += radius // 3 + 1


class NearestEntry:
    """Call it with entries to get a ColorMap. An opaque colour takes only an opaque entry."""

    def __init__(self, trees: Sequence[Tree], parallel_map: ParallelMap = map) -> None:
        self._batches = [batch for tree in trees for batch in tree.batches]
        self._parallel_map = parallel_map
        self._cache: dict[tuple[Batch, int, int], list[Block]] = {}

    def __call__(self, entries: Sequence[Color]) -> ColorMap:
        return ColorMap(entries, [self.assign(batch, entries) for batch in self._batches])

    def assign(self, batch: Batch, entries: Sequence[Color]) -> Assignment:
        size = BLOCK_SIZE if len(entries) > FEW_ENTRIES else LARGE_BLOCK_SIZE
        allowed = [
            (index, [int(value * batch.unit + 0.5) for value in batch.space.point(entry)])
            for index, entry in enumerate(entries)
            if entry >= OPAQUE or not batch.opaque
        ]
        search = BlockSearch(allowed)

        def task(bounds: tuple[int, int]) -> bytes:
            blocks = self._blocks(batch, slice(*bounds), size)
            return search.results(blocks)[:: blocks[0].width]

        least = MIN_PARALLEL_COLORS if batch.unit == 1 else FINE_MIN_PARALLEL_COLORS
        parallel_map = self._parallel_map if len(batch) >= least else map
        tasks = list(_partition(batch.codes, 0, len(batch), TASK_SIZE))
        return Assignment(batch.colors, batch.counts, b"".join(parallel_map(task, tasks)))

    def _blocks(self, batch: Batch, part: slice, size: int) -> list[Block]:
        key = batch, part.start, size
        if key in self._cache:
            return self._cache[key]
        axes = [axis[part] for axis in batch.axes]
        blocks = make_blocks(axes, batch.codes[part], size, width=4 if batch.unit == 1 else 8)
        if sum(map(len, self._batches)) <= MAX_CACHED_COLORS:
            self._cache[key] = blocks
        return blocks
