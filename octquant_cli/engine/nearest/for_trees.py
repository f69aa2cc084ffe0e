"""Give every colour of a tree its nearest entry."""

from collections.abc import Sequence

from ..color import OPAQUE, Color
from ..color_map import ColorMap, Share
from ..octree.classification import Run, Tree
from .in_blocks import Block, Search, make_blocks

# The fewer the entries, the more colours a block can hold before it has to try many of them.
BLOCK_SIZE, LARGE_BLOCK_SIZE = 640, 2048
FEW_ENTRIES = 64


class NearestEntry:
    """Each colour takes the nearest entry open to it: any, or an opaque one if it is opaque."""

    def __init__(self, trees: Sequence[Tree]) -> None:
        self._runs = [run for tree in trees for run in tree.runs]
        self._prepared: dict[tuple[Run, int], tuple[list[Block], int]] = {}

    def __call__(self, entries: Sequence[Color]) -> ColorMap:
        shares = [Share(run.colors, run.counts, self.indices(run, entries)) for run in self._runs]
        return ColorMap(entries, shares)

    def indices(self, run: Run, entries: Sequence[Color]) -> bytes:
        blocks, unit = self._blocks(
            run, BLOCK_SIZE if len(entries) > FEW_ENTRIES else LARGE_BLOCK_SIZE
        )
        open_entries = [
            (index, [int(value * unit + 0.5) for value in run.space.point(entry)])
            for index, entry in enumerate(entries)
            if entry >= OPAQUE or not run.opaque
        ]
        return Search(open_entries).results(blocks)[:: blocks[0].width]

    def _blocks(self, run: Run, size: int) -> tuple[list[Block], int]:
        if (run, size) in self._prepared:
            return self._prepared[run, size]
        axes, unit = run.axes()
        prepared = make_blocks(axes, run.paths, size, width=4 if unit == 1 else 8), unit
        if len(self._runs) <= 2:  # More runs mean millions of colours: memory comes first.
            self._prepared[run, size] = prepared
        return prepared
