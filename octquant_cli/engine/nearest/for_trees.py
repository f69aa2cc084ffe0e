"""Give every colour of a tree its nearest entry."""

from collections.abc import Sequence

from ..color import OPAQUE, Color
from ..color_map import Assignment, ColorMap
from ..octree.classification import Run, Tree
from ..parallel import ParallelMap
from .in_blocks import Block, Search, cuts, make_blocks

# The fewer the entries, the more colours a block can hold before it has to try many of them.
BLOCK_SIZE, LARGE_BLOCK_SIZE = 512, 2048
FEW_ENTRIES = 64
STRETCH = 1 << 13  # Colours to a piece of work: few enough for the cores to finish together.
# So many colours take long enough to pay for another process. Fine coordinates are slower.
WORTH_SPREADING, FINE_WORTH_SPREADING = 50_000, 16_000
MOST_PREPARED = 1 << 19  # With more colours than this, memory comes first: no block is kept.


class NearestEntry:
    """Each colour takes the nearest entry open to it: any, or an opaque one if it is opaque."""

    def __init__(self, trees: Sequence[Tree], spread: ParallelMap = map) -> None:
        self._runs, self._parallel_map = [run for tree in trees for run in tree.runs], spread
        self._prepared: dict[tuple[Run, int, int], list[Block]] = {}

    def __call__(self, entries: Sequence[Color]) -> ColorMap:
        shares = [
            Assignment(run.colors, run.counts, self.indices(run, entries)) for run in self._runs
        ]
        return ColorMap(entries, shares)

    def indices(self, run: Run, entries: Sequence[Color]) -> bytes:
        size = BLOCK_SIZE if len(entries) > FEW_ENTRIES else LARGE_BLOCK_SIZE
        open_entries = [
            (index, [int(value * run.unit + 0.5) for value in run.space.point(entry)])
            for index, entry in enumerate(entries)
            if entry >= OPAQUE or not run.opaque
        ]
        search = Search(open_entries)

        def of_stretch(stretch: tuple[int, int]) -> bytes:
            blocks = self._blocks(run, slice(*stretch), size)
            return search.results(blocks)[:: blocks[0].width]

        is_long = len(run) >= (WORTH_SPREADING if run.unit == 1 else FINE_WORTH_SPREADING)
        spread = self._parallel_map if is_long else map
        return b"".join(spread(of_stretch, list(cuts(run.paths, 0, len(run), STRETCH))))

    def _blocks(self, run: Run, part: slice, size: int) -> list[Block]:
        key = run, part.start, size
        if key in self._prepared:
            return self._prepared[key]
        axes = [axis[part] for axis in run.axes]
        blocks = make_blocks(axes, run.paths[part], size, width=4 if run.unit == 1 else 8)
        if sum(map(len, self._runs)) <= MOST_PREPARED:
            self._prepared[key] = blocks
        return blocks
