"""The one repair for whatever a mean or a score overlooks: add entries until no spot is too high.

Measuring a whole picture is slow, and the same few places go wrong under most palettes. So every
window that has been found over the limits is remembered, and each later palette is repaired on
those windows alone, before anything is measured. A full palette or a coarse grid of colours can
leave a spot too high. The result then reports it.

A pixel takes the entry that is nearest to its *proxy*. That is its own colour, or under a merged
palette the entry that it has in the base.
"""

import struct
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from math import dist
from operator import mul, truediv
from typing import NamedTuple, TypeAlias

from ..engine.color import OPAQUE, Color, as_seen
from ..engine.spaces import Point, nearest_of
from ..metric.spot import UNITS, YCBCR, Readings, Window, squared_readings
from .analysis import Analysis
from .candidate import Candidate
from .judge import Judge

LOOK_PER_SPOT = 15  # The spot may rise by 1 for this many points of look below 100.
# At its limit a grey button can still look faintly green, and violet digits blue. So the repair
# holds the tint, the shift and the roughness to these shares of it, which costs few bytes.
SHARES = 0.72, 0.85, 0.95
MOST_TINT = 1.3  # However low the target is, a small accent keeps its hue.
LEAST_LIMIT = 1e-3  # A look of 100 allows no error, but a limit has to divide.
# No further round is made for readings that are only this far over their shares.
CLOSE_ENOUGH = 1.12, 1.12, 1.05
MOST_ROUNDS = 8  # Of measuring the whole picture and repairing.
MOST_WINDOWS = 300  # Of those that one measurement finds, the worst are remembered.
MOST_GIVEN_UP = 1 / 16  # The share of a full palette that may be given up for repairs.
PARTIAL_STRAINS = 8, 5, 3.5, 2.5, 1.9, 1.4, 1  # Squared shares of the limits.

Proxy: TypeAlias = Callable[[Color], Color]
Nearest: TypeAlias = Mapping[Color, tuple[float, Color]]  # For proxies: a distance, and its entry.
Shown: TypeAlias = list[list[float]]  # A colour in YCbCr, over each backdrop.


def allowed_spot(look: float) -> float:
    return max((100 - look) / LOOK_PER_SPOT, LEAST_LIMIT)


def limits_for(look: float) -> Readings:
    tint, shift, roughness = (share * allowed_spot(look) for share in SHARES)
    return min(tint, MOST_TINT), shift, roughness


class _Patch(NamedTuple):
    """A window, ready to be judged."""

    pixels: Sequence[tuple[Shown, Color, int]]  # Each colour as shown, its proxy, and its count.
    tolerances: Sequence[float]
    proxies: set[Color]


class Repair:
    def __init__(self, analysis: Analysis, judge: Judge, limits: Readings) -> None:
        self._designer, self._judge, self._limits = analysis.designer, judge, limits
        self._squared_limits = [limit**2 / unit for limit, unit in zip(limits, UNITS, strict=True)]
        self.windows: dict[Window, Counter[Color]] = {}
        self._shown: dict[Color, Shown] = {}
        self._points: dict[Color, Point] = {}
        self._new: list[Window] = []
        tint, shift, roughness = map(mul, CLOSE_ENOUGH, limits)
        self.tolerated = tint, shift, roughness

    def mend(
        self,
        repaired: Callable[[], Candidate],
        on_new_windows: Callable[[Sequence[Window], "Repair"], None] = lambda *_: None,
    ) -> Candidate:
        """Measure what `repaired` gives, and remember its bad windows, until it stays the same."""
        before = None
        for _ in range(MOST_ROUNDS):
            on_new_windows(self._new, self)
            self._new, candidate = [], repaired()
            if candidate.color_map.entries == before:
                return candidate
            spot = self._judge.spot(candidate.undithered, self._limits)
            if not spot.exceeds(self.tolerated):
                return candidate
            self._new, before = self._remember(spot.windows), candidate.color_map.entries
        return repaired()

    def is_needed(self, windows: Iterable[Window], entry_of: Proxy) -> bool:
        """Whether one of those windows is over the limits when each colour takes that entry."""
        patches = self._patches(windows, entry_of)
        taken = {entry: (0.0, entry) for patch in patches for entry in patch.proxies}
        return any(self._strain(patch, taken) > 1 for patch in patches)

    def entries(
        self,
        entries_of: Callable[[int], Sequence[Color]],
        count: int,
        most: int,
        proxy: Proxy = as_seen,
        may_give_up: int = 0,
    ) -> list[Color]:
        """`entries_of(count)` and what it lacks, within `most`.

        A full palette is asked for with fewer entries: by `may_give_up`, or by a few in any case.
        """
        fewest = most - max(may_give_up, int(MOST_GIVEN_UP * most), 1)
        fewest = max(fewest, self._designer.fewest_colors)
        patches = self._patches(self.windows, proxy)
        while True:
            entries = list(map(as_seen, entries_of(count)))
            entries += self._lacking(entries, patches, room=most - min(count, fewest) + 1)
            if len(entries) <= most:
                return entries
            if count <= fewest:
                break
            count = max(count - (len(entries) - most), fewest)
        # They cannot all be mended, so the worst are mended in part before any is in full.
        entries = list(map(as_seen, entries_of(count)))
        entries += self._lacking(entries, patches, most - len(entries), PARTIAL_STRAINS)
        return entries[:most]

    def lacking(self, entries: list[Color], windows: Sequence[Window], room: int) -> list[Color]:
        """The entries that those windows need besides. They are not remembered."""
        patches = self._patches(windows[:MOST_WINDOWS] if room else (), as_seen)
        return self._lacking(entries, patches, room)[:room]

    def _lacking(
        self, entries: list[Color], patches: list[_Patch], room: int, bars: Sequence[float] = (1,)
    ) -> list[Color]:
        """The entries to add, the most needed first. It stops once it has `room` of them."""
        proxies = {proxy for patch in patches for proxy in patch.proxies}
        taken, added, suspects = self._nearest(proxies, entries), list[Color](), patches
        bar, *lower_bars = bars
        while (suspects or lower_bars) and len(added) < room:
            if not suspects:
                suspects, bar = patches, lower_bars.pop(0)
            strains = [self._strain(patch, taken) for patch in suspects]
            moved: set[Color] = set()
            for at in sorted(range(len(suspects)), key=strains.__getitem__, reverse=True):
                if strains[at] <= bar or len(added) >= room:
                    break
                for entry in self._for_patch(suspects[at], taken, {*entries, *added}, bar):
                    added.append(entry)
                    taken = self._with(taken, proxies, entry)
                    moved.update(proxy for proxy in proxies if taken[proxy][1] == entry)
            # A new entry also draws pixels of other windows, whose errors may no longer cancel.
            suspects = [patch for patch in patches if not moved.isdisjoint(patch.proxies)]
        return added

    def _for_patch(
        self, patch: _Patch, taken: Nearest, palette: set[Color], bar: float
    ) -> list[Color]:
        """Add whichever of its colours helps a window most, until it is within the limits."""
        if self._strain(patch, taken) <= bar:
            return []
        options, added = sorted({*map(self._designer.attainable, patch.proxies)} - palette), []
        self._convert(options)
        # On a coarse grid the limits may be out of reach. Then only a clear gain is worth an entry.
        least = self._strain(patch, self._with(taken, patch.proxies, *options))
        while self._strain(patch, taken) > (bar if least <= bar else 2 * least):
            trials = {entry: self._with(taken, patch.proxies, entry) for entry in options}
            _, best = min((self._strain(patch, trials[entry]), entry) for entry in options)
            options.remove(best)
            added.append(best)
            taken = trials[best]
        return added

    def _nearest(self, proxies: Iterable[Color], entries: Sequence[Color]) -> Nearest:
        """An opaque proxy takes only an opaque entry."""
        self._convert(entries)
        taken, opaque = {}, [entry for entry in entries if entry >= OPAQUE]
        choices = [(some, [self._points[entry] for entry in some]) for some in (entries, opaque)]
        for proxy in proxies:
            some, points = choices[proxy >= OPAQUE]
            at = some.index(proxy) if proxy in some else nearest_of(points, self._points[proxy])
            taken[proxy] = dist(points[at], self._points[proxy]), some[at]
        return taken

    def _with(self, taken: Nearest, proxies: Iterable[Color], *new: Color) -> Nearest:
        """What those proxies take once the palette has the new entries."""
        points, found = self._points, {proxy: taken[proxy] for proxy in proxies}
        for entry in new:
            for proxy, (least, _) in found.items():
                distance = dist(points[proxy], points[entry])
                if distance < least and (entry >= OPAQUE or proxy < OPAQUE):
                    found[proxy] = distance, entry
        return found

    def _strain(self, patch: _Patch, taken: Nearest) -> float:
        """The window's largest squared reading, as a share of its limit. Up to 1 will do."""
        worst, shown = 0.0, self._shown
        for backdrop, tolerance in enumerate(patch.tolerances):
            luma = blue = red = squares = 0.0
            for original, proxy, count in patch.pixels:
                y, cb, cr = shown[taken[proxy][1]][backdrop]
                own_y, own_cb, own_cr = original[backdrop]
                luma += count * (y - own_y)
                blue += count * (cb - own_cb)
                red += count * (cr - own_cr)
                squares += count * (y - own_y) ** 2
            readings = squared_readings(luma, blue, red, squares, tolerance)
            worst = max(worst, *map(truediv, readings, self._squared_limits))
        return worst

    def _remember(self, windows: Iterable[Window]) -> list[Window]:
        """Returns those that are new."""
        new = [window for window in windows if window not in self.windows][:MOST_WINDOWS]
        self.windows.update((window, Counter(window.colors)) for window in new)
        return new

    def _patches(self, windows: Iterable[Window], proxy: Proxy) -> list[_Patch]:
        patches = []
        for window in windows:
            self._convert(counts := self.windows.get(window) or Counter(window.colors))
            pixels = [(self._shown[c], proxy(c), n) for c, n in counts.items()]
            patches.append(_Patch(pixels, window.tolerances, {each for _, each, _ in pixels}))
        self._convert(each for patch in patches for each in patch.proxies)
        return patches

    def _convert(self, colors: Iterable[Color]) -> None:
        """Work out how these colours are shown, and where they lie in the designer's space."""
        if new := list({*colors} - self._shown.keys()):
            pages = (struct.iter_unpack("3B", page) for page in self._judge.viewer.palettes(new))
            for color, *shown in zip(new, *pages, strict=True):
                self._shown[color] = [[sum(map(mul, row, rgb)) for row in YCBCR] for rgb in shown]
                self._points[color] = self._designer.space.point(color)
