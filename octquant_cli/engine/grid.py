"""The colours that hardware with fewer than eight bits a channel can show, and palettes of them."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import cached_property
from heapq import nlargest
from math import dist

from .color import OPAQUE, Color, ColorMap, Mean, as_seen, is_translucent, pack, unpack
from .designer import DOMINANT_SHARE, PaletteDesigner, in_order
from .histogram import Histogram

ROUNDS = 4  # Of k-means. On a grid, most entries have stopped moving by then.


def _nearest_levels(bits: int) -> bytes:
    top = (1 << bits) - 1
    return bytes(round(255 * round(value * top / 255) / top) for value in range(256))


class Grid:
    def __init__(self, bits: Sequence[int]) -> None:
        self.levels = list(map(_nearest_levels, bits))  # A rounding table each for R, G, B and A.

    def rounded(self, color: Color) -> Color:
        return pack(*map(bytes.__getitem__, self.levels, unpack(color)))

    def entry(self, color: Color) -> Color:
        """The colour rounded to the grid, except that a translucent colour stays translucent."""
        red, green, blue, alpha = unpack(self.rounded(color))
        if is_translucent(color) and (inner := self.levels[3].strip(b"\0\xff")):
            alpha = min(max(alpha, inner[0]), inner[-1])
        return pack(red, green, blue, alpha)

    def is_gray(self, color: Color) -> bool:
        """Whether some grey rounds to this colour. With unequal bits, few greys are exact."""
        levels = list(zip(self.levels, unpack(color)[:3], strict=False))
        if any(value not in table for table, value in levels):
            return False
        darkest = max(table.index(value) for table, value in levels)
        return darkest <= 1 + min(table.rindex(value) for table, value in levels)


class GridDesigner(PaletteDesigner):
    """Design a palette whose entries all lie on a grid.

    Rounding a finished palette would merge some entries and leave the rest off centre. So another
    designer's palette is only the start. Rounds of k-means follow, which round every mean to the
    grid, and entries that coincide are replaced by the grid points that reduce the error most. The
    histogram's alphas and the pins must be on the grid already.
    """

    def __init__(self, base: PaletteDesigner, grid: Grid) -> None:
        super().__init__(base.histogram, base.space, base.depth, base.pins)
        self._base, self._grid, self.hidden_color = base, grid, base.hidden_color
        base.flat_colors = self.flat_colors = list(dict.fromkeys(map(grid.entry, base.flat_colors)))

    def attainable(self, color: Color) -> Color:
        return self._grid.entry(color)

    def _reduce(self, colors: int) -> ColorMap:
        entries = {*self.reserved, *self._cell_pixels}
        if len(entries) > colors:
            entries = {self._grid.entry(as_seen(e)) for e in self._base.color_map(colors).entries}
            for _ in range(ROUNDS):
                entries = self._kmeans_round(self._filled(entries, colors))
            entries = self._filled(entries, colors)
        return self._base.nearest(in_order(entries))

    @cached_property
    def _coarse(self) -> PaletteDesigner:
        """A smaller histogram: colours merge if they round to one point from the same side."""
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

    def _kmeans_round(self, entries: set[Color]) -> set[Color]:
        color_map = self._coarse.nearest(in_order(entries))
        means: dict[Color, Mean] = defaultdict(Mean)
        for color, count, index in color_map.rows():
            means[color_map.entries[index]].add(color, count)
        flat = self._cell_pixels.total() / DOMINANT_SHARE
        settled = set(self.reserved)
        for entry, mean in means.items():
            moved = self._grid.entry(mean.color())
            if (
                entry in self.reserved
                or entry in self.flat_colors
                or self._cell_pixels[entry] >= flat
            ):
                moved = entry
            settled.add(moved | OPAQUE if entry >= OPAQUE else moved)
        return settled

    def _filled(self, entries: set[Color], colors: int) -> set[Color]:
        """Drop the unused entries, and add the best grid points until there are `colors`.

        A pass adds at most one point for each entry's cluster, as two might be nearly equal.
        """
        point, tried = self.space.point, set(entries)
        while True:
            color_map = self._coarse.nearest(in_order(entries))
            entries = {*self.reserved, *color_map.used()}
            if len(entries) >= colors:
                return entries
            gains: dict[int, dict[Color, float]] = defaultdict(lambda: defaultdict(float))
            points = list(map(point, color_map.entries))
            for color, count, index in color_map.rows():
                snapped, at = self._grid.entry(color), point(color)
                gain = dist(at, points[index]) ** 2 - dist(at, point(snapped)) ** 2
                if gain > 0 and snapped not in tried:
                    gains[index][snapped] += count * gain
            best = [max((gain, new) for new, gain in some.items()) for some in gains.values()]
            if not best:  # In this colour space, no unused grid point would reduce the error.
                spare = sorted(self._cell_pixels.keys() - entries)
                return entries.union(spare[: colors - len(entries)])
            entries.update(snapped for _, snapped in nlargest(colors - len(entries), best))
            tried |= entries
