"""The base class of the palette designers, and the order of a palette's entries."""

from collections.abc import Iterable, Sequence
from functools import cached_property

from .color import OPAQUE, TRANSPARENT, Color, ColorMap, alpha_of, as_seen, is_translucent
from .histogram import Histogram
from .nearest import NearestEntry, ParallelMap
from .octree import Tree, classify
from .spaces import GRAY, Space

DOMINANT_SHARE = 10  # A colour with at least a tenth of the pixels is dominant, and stays exact.


class NoRoomError(ValueError):
    """There are too few entries to keep transparent pixels transparent and opaque ones opaque."""


class PaletteDesigner:
    """Makes palettes of any size for one histogram. A subclass implements `_reduce`.

    `depth` is the octree's, or 0 to choose one. `pins` are colours that the palette must hold.
    """

    def __init__(
        self, histogram: Histogram, space: Space, depth: int = 0, pins: Sequence[Color] = ()
    ) -> None:
        self.histogram, self.space, self.depth = histogram, space, depth
        self.pins = list(dict.fromkeys(map(as_seen, pins)))
        # The transparent entry keeps a pin's RGB, which texture filters and colour keys can see.
        self.hidden_color = next((pin for pin in pins if not alpha_of(pin)), TRANSPARENT)
        self.parallel_map: ParallelMap = map  # A caller may replace it to use more cores.
        self.flat_colors: Sequence[Color] = ()  # Some designers give these exact entries, in turn.
        alphas = histogram.alphas()
        self.has_transparent, self.has_opaque = 0 in alphas, 255 in alphas

    @cached_property
    def trees(self) -> list[Tree]:
        return classify(self.histogram, self.space)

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
        """Design a palette of at most `colors` entries, and map the histogram's colours to it."""
        if colors < self.fewest_colors:
            raise NoRoomError
        return self._finished(self._reduce(colors))

    def onto_used(self, entries: Iterable[Color]) -> ColorMap:
        """Map to the given entries, then sort them and drop the unused, as `color_map` does."""
        return self._finished(self.nearest(in_order(map(as_seen, entries))))

    def _finished(self, color_map: ColorMap) -> ColorMap:
        entries, assignments = color_map.rearranged(in_order({*self.reserved, *color_map.used()}))
        return ColorMap([entry or self.hidden_color for entry in entries], assignments)

    def onto(self, entries: Sequence[Color]) -> ColorMap:
        """A colour map with exactly these entries, in this order."""
        if self.has_opaque and max(entries) < OPAQUE:
            raise NoRoomError
        return self.nearest(entries)

    def attainable(self, color: Color) -> Color:
        """The colour nearest to `color` that this designer is able to put in a palette."""
        return self.space.color(self.space.point(color)) if self.space is GRAY else color

    def _reduce(self, colors: int) -> ColorMap:
        raise NotImplementedError


def in_order(entries: Iterable[Color]) -> list[Color]:
    """Entries with alpha first, which keeps PNG's tRNS chunk short; then from dark to light.

    Sort before searching for nearest entries. A tie goes to the lower index, and must go the
    same way when the palette is saved and later passed to --palette.
    """
    return sorted(entries, key=_rank)


def _rank(color: Color) -> tuple[int, int, Color]:
    luma = 299 * (color & 255) + 587 * (color >> 8 & 255) + 114 * (color >> 16 & 255)
    return 1 if is_translucent(color) else 2 * bool(alpha_of(color)), luma, color
