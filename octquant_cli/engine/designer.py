"""What both methods share: the classified histogram, and the entries that are spoken for."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from .color import OPAQUE, TRANSPARENT, Color, alpha_of, as_seen, is_translucent
from .color_map import ColorMap
from .histogram import Histogram
from .nearest.for_trees import NearestEntry
from .octree.classification import Tree, classify
from .parallel import ParallelMap
from .spaces import GRAY, Space


class NoRoomError(ValueError):
    """There are too few entries to keep transparent pixels transparent and opaque ones opaque."""


class PaletteDesigner:
    """One histogram, from which colour maps of any size can be made without classifying again."""

    def __init__(
        self, histogram: Histogram, space: Space, depth: int = 0, pins: Sequence[Color] = ()
    ) -> None:
        self.histogram, self.space, self.depth = histogram, space, depth
        self.pins = list(dict.fromkeys(map(as_seen, pins)))
        # Textures and colour keys show what the transparent entry hides.
        self.hidden_color = next((pin for pin in pins if not alpha_of(pin)), TRANSPARENT)
        self.parallel_map: ParallelMap = map  # A caller that has cores to spare may replace it.
        alphas = histogram.alphas()
        self.has_transparent, self.has_opaque = 0 in alphas, 255 in alphas

    @cached_property
    def trees(self) -> list[Tree]:
        return classify(self.histogram, self.space, self.parallel_map)

    @cached_property
    def nearest(self) -> NearestEntry:
        return NearestEntry(self.trees, self.parallel_map)

    @cached_property
    def reserved(self) -> list[Color]:
        """The transparent entry, if the picture needs it, and the pins."""
        return list(dict.fromkeys([TRANSPARENT] * self.has_transparent + self.pins))

    @property
    def fewest_colors(self) -> int:
        if self.has_opaque:
            served = any(entry >= OPAQUE for entry in self.reserved)
        else:
            served = len(self.histogram) == self.has_transparent or any(self.reserved)
        return len(self.reserved) + (not served)

    def color_map(self, colors: int) -> ColorMap:
        """At most that many entries: transparent, then translucent, then opaque."""
        if colors < self.fewest_colors:
            raise NoRoomError
        return self._finished(self._reduce(colors))

    def onto_used(self, entries: Iterable[Color]) -> ColorMap:
        """As if these entries had been designed: in order, and without those that go unused."""
        return self._finished(self.nearest(in_order(map(as_seen, entries))))

    def _finished(self, color_map: ColorMap) -> ColorMap:
        entries, shares = color_map.rearranged(in_order({*self.reserved, *color_map.used()}))
        return ColorMap([entry or self.hidden_color for entry in entries], shares)

    def onto(self, entries: Sequence[Color]) -> ColorMap:
        """A colour map with exactly these entries, in this order."""
        if self.has_opaque and max(entries) < OPAQUE:
            raise NoRoomError
        return self.nearest(entries)

    def attainable(self, color: Color) -> Color:
        """The nearest that any entry could come to a colour."""
        return self.space.color(self.space.point(color)) if self.space is GRAY else color

    def _reduce(self, colors: int) -> ColorMap:
        raise NotImplementedError


def in_order(entries: Iterable[Color]) -> list[Color]:
    """Entries with alpha first, which keeps PNG's tRNS chunk short; then from dark to light.

    Nearest entries must be found in this order too. A tie goes to the lower index, and has to go
    the same way when the palette is saved and given back.
    """
    return sorted(entries, key=_rank)


def _rank(color: Color) -> tuple[int, int, Color]:
    luma = 299 * (color & 255) + 587 * (color >> 8 & 255) + 114 * (color >> 16 & 255)
    return 1 if is_translucent(color) else 2 * bool(alpha_of(color)), luma, color
