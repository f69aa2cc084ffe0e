"""Map every colour of a histogram to its nearest entry, exactly, with `block_search`."""

from collections.abc import Sequence

from ..color import OPAQUE, Color
from ..color_map import Assignment, ColorMap
from ..octree.classification import Batch, Tree
from ..parallel import ParallelMap
from .block_search import Block, BlockSearch, make_blocks, partition

# The fewer the entries, the more colours a block can hold before it has to try many of them.
BLOCK_SIZE, LARGE_BLOCK_SIZE = 512, 2048
FEW_ENTRIES = 64
TASK_SIZE = 1 << 13  # Colours in a parallel task: few enough for the cores to finish together.
# From this many colours a second process pays off. Fixed-point coordinates are slower to search.
MIN_PARALLEL_COLORS, FINE_MIN_PARALLEL_COLORS = 50_000, 16_000
MAX_CACHED_COLORS = 1 << 19  # With more colours, blocks are not cached, to save memory.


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
        tasks = list(partition(batch.codes, 0, len(batch), TASK_SIZE))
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
