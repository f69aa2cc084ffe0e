"""Design a palette whose entries all lie on a grid.

Rounding a finished palette would merge some entries and leave the rest off centre. So another
method's palette is only the start: rounds of k-means that round every mean to the grid settle it,
and the entries that fall together are spent again on the points of the grid that help most.
"""

from collections import Counter, defaultdict
from functools import cached_property
from heapq import nlargest
from math import dist

from ..color import OPAQUE, Color, as_seen
from ..color_map import ColorMap
from ..designer import PaletteDesigner, in_order
from ..histogram import Histogram
from ..mean import Mean
from .grid import Grid

ROUNDS = 4  # On a grid most entries have stopped moving by then.
FLAT_AREA_SHARE = 10  # An entry on a point that has a tenth of the pixels stays there.


class GridDesigner(PaletteDesigner):
    """The histogram's alphas and the pins must be on the grid already."""

    def __init__(self, free: PaletteDesigner, grid: Grid) -> None:
        super().__init__(free.histogram, free.space, free.depth, free.pins)
        self._free, self._grid, self.hidden_color = free, grid, free.hidden_color

    def attainable(self, color: Color) -> Color:
        return self._grid.entry(color)

    def _reduce(self, colors: int) -> ColorMap:
        entries = {*self.reserved, *self._cell_pixels}
        if len(entries) > colors:
            entries = {self._grid.entry(as_seen(e)) for e in self._free.color_map(colors).entries}
            for _ in range(ROUNDS):
                entries = self._settled(self._filled(entries, colors))
            entries = self._filled(entries, colors)
        return self._free.nearest(in_order(entries))

    @cached_property
    def _coarse(self) -> PaletteDesigner:
        """The colours, merged where they have the same point of the grid on the same side."""
        keys = bytearray(self.histogram.colors)
        for channel, levels in enumerate(self._grid.levels[:3]):
            sides = bytes(level - (value < level) for value, level in enumerate(levels))
            keys[channel::4] = keys[channel::4].translate(sides)
        groups: dict[int, Mean] = defaultdict(Mean)
        for key, (color, count) in zip(memoryview(keys).cast("I"), self.histogram, strict=True):
            groups[key].add(color, count)
        merged: Counter[Color] = Counter()
        for mean in groups.values():
            merged[mean.color()] += mean.count
        return PaletteDesigner(Histogram.of(merged), self.space)

    @cached_property
    def _cell_pixels(self) -> Counter[Color]:
        """For each point of the grid, the pixels that round to it."""
        cells: Counter[Color] = Counter()
        for color, count in self._coarse.histogram:
            cells[self._grid.entry(color)] += count
        return cells

    def _settled(self, entries: set[Color]) -> set[Color]:
        color_map = self._coarse.nearest(in_order(entries))
        means: dict[Color, Mean] = defaultdict(Mean)
        for share in color_map.assignments:
            for color, count, index in zip(*share, strict=True):
                means[color_map.entries[index]].add(color, count)
        flat = self._cell_pixels.total() / FLAT_AREA_SHARE
        settled = set(self.reserved)
        for entry, mean in means.items():
            moved = self._grid.entry(mean.color())
            if entry in self.reserved or self._cell_pixels[entry] >= flat:
                moved = entry
            settled.add(moved | OPAQUE if entry >= OPAQUE else moved)
        return settled

    def _filled(self, entries: set[Color], colors: int) -> set[Color]:
        """Entries that nothing uses are dropped, and the best points added until there are enough.

        Each time round, an entry gives up colours to only one: two of them might be much alike.
        """
        point, tried = self.space.point, set(entries)
        while True:
            color_map = self._coarse.nearest(in_order(entries))
            entries = {*self.reserved, *color_map.used()}
            if len(entries) >= colors:
                return entries
            gains: dict[int, dict[Color, float]] = defaultdict(lambda: defaultdict(float))
            points = list(map(point, color_map.entries))
            for share in color_map.assignments:
                for color, count, index in zip(*share, strict=True):
                    own, at = self._grid.entry(color), point(color)
                    gain = dist(at, points[index]) ** 2 - dist(at, point(own)) ** 2
                    if gain > 0 and own not in tried:
                        gains[index][own] += count * gain
            best = [max((gain, own) for own, gain in some.items()) for some in gains.values()]
            if not best:  # In this space, no point that is left is the nearest to any colour.
                spare = sorted(self._cell_pixels.keys() - entries)
                return entries.union(spare[: colors - len(entries)])
            entries.update(own for _, own in nlargest(colors - len(entries), best))
            tried |= entries
