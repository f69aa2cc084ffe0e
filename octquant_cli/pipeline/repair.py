"""The one repair for whatever a mean or a score overlooks: add entries until no spot is too high.

Measuring a whole picture is slow, and the same few places go wrong under most palettes. So every
window that has been found over the limits is remembered, and each later palette is mended on those
windows alone, before anything is measured.
"""

import struct
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from math import dist
from operator import mul, truediv
from typing import TypeAlias

from ..engine.color import MAX_COLORS, OPAQUE, Color, as_seen
from ..engine.spaces import Point, nearest_of
from ..metric.spot import SHIFT, SIDE, UNITS, YCBCR, Readings, Window, squared_readings
from .analysis import Analysis
from .candidate import Candidate
from .judge import Judge

LOOK_PER_SPOT = 15  # A spot of 1 goes with a look of 85.
# At its limit a grey button can still look faintly green, and violet digits blue. So a window is
# mended to these shares of the limit, for its tint, shift and roughness. That costs few bytes.
SHARES = 0.72, 0.85, 0.95
SETTLED = 1.05  # A palette is mended again only if some reading is this far over its share.
MOST_TINT = 1.3  # However low the target is, a small accent keeps its hue.
MOST_ROUNDS = 6  # Of measuring and mending.
MOST_WINDOWS = 300  # Of those that one measurement finds, the worst are remembered.
MOST_GIVEN_UP = 1 / 16  # The share of a full palette that may be given up for repairs.

# For the colour by which some pixels are mapped, the nearest entry's distance, and that entry.
Taken: TypeAlias = Mapping[Color, tuple[float, Color]]


def limits_for(look: float) -> Readings:
    limit = (100 - look) / LOOK_PER_SPOT
    tint, shift, roughness = (share * limit for share in SHARES)
    return min(tint, MOST_TINT), shift, roughness


class Repair:
    def __init__(self, analysis: Analysis, judge: Judge, limits: Readings) -> None:
        self._designer, self._judge, self._limits = analysis.designer, judge, limits
        self._most = [max(a, 1e-6) ** 2 / b for a, b in zip(limits, UNITS, strict=True)]
        self.windows: dict[Window, Counter[Color]] = {}
        self._shown: dict[Color, list[list[float]]] = {}  # In YCbCr, over each backdrop.
        self._points: dict[Color, Point] = {}
        # A colour that fills a shape is a window too, even in a frame that is not measured.
        solids = judge.survey.solid_colors if analysis.picture.frame_count > 1 else Counter()
        tolerances = (float(SHIFT**2),) * (1 + analysis.has_alpha)
        self._unchecked = self._remember(
            Window((color,) * SIDE**2, tolerances) for color, _ in solids.most_common()
        )

    def settled(
        self,
        mended: Callable[[], Candidate],
        prepare: Callable[[Sequence[Window], "Repair"], None] | None = None,
    ) -> Candidate:
        """Measure what `mended` gives and remember its bad windows, until it stays the same."""
        new, self._unchecked, before = self._unchecked, [], None
        for _ in range(MOST_ROUNDS):
            if new and prepare:
                prepare(new, self)
            candidate = mended()
            if candidate.color_map.entries == before:
                return candidate
            spot = self._judge.spot(candidate.undithered, self._limits)
            is_over = spot.exceeds([SETTLED * limit for limit in self._limits])
            if not (new := self._remember(spot.windows if is_over else ())):
                return candidate
            before = candidate.color_map.entries
        return mended()

    def _remember(self, windows: Iterable[Window]) -> list[Window]:
        new = [window for window in windows if window not in self.windows][:MOST_WINDOWS]
        self.windows.update((window, Counter(window.colors)) for window in new)
        self._note(color for window in new for color in window.colors)
        return new

    def failing(
        self, windows: Iterable[Window], entry_of: Callable[[Color], Color]
    ) -> list[Window]:
        """Those that are over the limits when each colour takes that entry."""
        pixels = self._pixels(windows, entry_of)
        taken = {one: (0.0, one) for some in pixels.values() for _, one, _ in some}
        self._note(taken)
        return [window for window, some in pixels.items() if self._strain(window, some, taken) > 1]

    def _pixels(
        self, windows: Iterable[Window], source: Callable[[Color], Color]
    ) -> "dict[Window, _Pixels]":
        return {
            window: [(self._shown[c], source(c), n) for c, n in self.windows[window].items()]
            for window in windows
        }

    def mended(
        self,
        entries_of: Callable[[int], Sequence[Color]],
        count: int,
        most: int,
        source: Callable[[Color], Color] = as_seen,
        fewest: int = MAX_COLORS,
    ) -> list[Color]:
        """`entries_of(count)` with what it lacks.

        A full palette first gives up a few entries, or as many as leave `fewest`.
        """
        fewest = min(fewest, most - max(int(MOST_GIVEN_UP * most), 1))
        fewest = max(fewest, self._designer.fewest_colors)
        while True:
            entries = list(map(as_seen, entries_of(count)))
            entries += self._lacking(entries, self.windows, most - min(count, fewest) + 1, source)
            if len(entries) <= most or count <= fewest:
                return entries[:most]
            count = max(count - (len(entries) - most), fewest)

    def _lacking(
        self,
        entries: Sequence[Color],
        windows: Iterable[Window],
        room: int,
        source: Callable[[Color], Color] = as_seen,
    ) -> list[Color]:
        """About `room` entries to add at most, the most needed first.

        A pixel takes the entry that is nearest to the `source` of its colour.
        """
        pixels = self._pixels(windows, source)
        sources = {one for some in pixels.values() for _, one, _ in some}
        self._note([*entries, *sources])
        taken, added = self._nearest(sources, entries), list[Color]()
        suspects = list(pixels)
        while suspects and len(added) < room:
            strains = {window: self._strain(window, pixels[window], taken) for window in suspects}
            moved: set[Color] = set()
            for window in sorted(suspects, key=strains.__getitem__, reverse=True):
                if strains[window] <= 1 or len(added) >= room:
                    break
                for entry in self._for_window(window, pixels[window], taken, {*entries, *added}):
                    added.append(entry)
                    taken = self._with(taken, sources, entry)
                    moved.update(one for one in sources if taken[one][1] == entry)
            # A new entry also draws pixels from other windows, whose errors may no longer cancel.
            suspects = [w for w, some in pixels.items() if any(one in moved for _, one, _ in some)]
        return added

    def _for_window(
        self, window: Window, pixels: "_Pixels", taken: Taken, palette: set[Color]
    ) -> list[Color]:
        """Add whichever of its colours helps a window most, until it is within the limits."""
        if self._strain(window, pixels, taken) <= 1:
            return []
        sources = {one for _, one, _ in pixels}
        options, added = sorted({*map(self._designer.attainable, sources)} - palette), []
        self._note(options)
        # On a coarse grid the limits may be out of reach. Then only a clear gain is worth an entry.
        least = self._strain(window, pixels, self._with(taken, sources, *options))
        goal = 1 if least <= 1 else 2 * least
        while self._strain(window, pixels, taken) > goal:
            trials = {entry: self._with(taken, sources, entry) for entry in options}
            added.append(
                best := min(options, key=lambda e: self._strain(window, pixels, trials[e]))
            )
            options.remove(best)
            taken = trials[best]
        return added

    def _nearest(self, sources: Iterable[Color], entries: Sequence[Color]) -> Taken:
        taken, opaque = {}, [entry for entry in entries if entry >= OPAQUE]
        choices = [(some, [self._points[entry] for entry in some]) for some in (entries, opaque)]
        for one in sources:
            some, points = choices[one >= OPAQUE]
            at = nearest_of(points, self._points[one])
            taken[one] = dist(points[at], self._points[one]), some[at]
        return taken

    def _with(self, taken: Taken, sources: Iterable[Color], *new: Color) -> Taken:
        """What those sources take once the palette has the new entries."""
        points, found = self._points, {one: taken[one] for one in sources}
        for entry in new:
            for one, (least, _) in found.items():
                distance = dist(points[one], points[entry])
                if distance < least and (entry >= OPAQUE or one < OPAQUE):
                    found[one] = distance, entry
        return found

    def _strain(self, window: Window, pixels: "_Pixels", taken: Taken) -> float:
        """The window's largest squared reading, as a share of its limit."""
        worst, shown = 0.0, self._shown
        for backdrop, tolerance in enumerate(window.tolerances):
            luma = blue = red = squares = 0.0
            for before, one, count in pixels:
                (y, cb, cr), (own_y, own_cb, own_cr) = (
                    shown[taken[one][1]][backdrop],
                    before[backdrop],
                )
                luma += count * (y - own_y)
                blue += count * (cb - own_cb)
                red += count * (cr - own_cr)
                squares += count * (y - own_y) ** 2
            readings = squared_readings(luma, blue, red, squares, tolerance)
            worst = max(worst, *map(truediv, readings, self._most))
        return worst

    def _note(self, colors: Iterable[Color]) -> None:
        if new := list({*colors} - self._shown.keys()):
            pages = (struct.iter_unpack("3B", page) for page in self._judge.viewer.palettes(new))
            for color, *shown in zip(new, *pages, strict=True):
                self._shown[color] = [[sum(map(mul, row, rgb)) for row in YCBCR] for rgb in shown]
                self._points[color] = self._designer.space.point(color)


# For each colour of a window: how it is shown, its source, and its number of pixels.
_Pixels: TypeAlias = Sequence[tuple[list[list[float]], Color, int]]
