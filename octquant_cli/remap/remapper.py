"""What every remapper shares: its interface, its tuning, and its unit of length.

A remapper is a module with a function `remap(job) -> Remapping`.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from math import dist
from typing import NamedTuple, TypeAlias

from PIL.Image import Image

from ..content.features import Features
from ..engine.color import Color, ColorMap, chebyshev
from ..engine.spaces import Space
from ..picture import IndexedFrame, OutputFormat, Picture, Progress

# The numbers and switches that depend on the method, the effort or a target.
#
# `search.method` fills these in once, so that no later stage has to ask which option was given.
# The search for a look then varies some of them.


class Tuning(NamedTuple):
    effort: str = "normal"
    dither_strength: float = 0.0  # The share of each pixel's error that is passed on.

    # What one bit of the file is worth in squared error, in units of the squared palette gap. A
    # higher rate cost saves bytes, but draws streaks where no texture hides them.
    calm_rate_cost: float = 0.08
    busy_rate_cost: float = 0.3
    least_dithered_error: float = 1.2  # A clean gradient with less mean error gets no dither.
    lossiness: float = 1.0  # Scales what lossy LZW may lose to save a code.

    grays_first: bool = False  # Whether pixels are turned grey before they are counted.
    merges_colors_that_fit: bool = False  # Whether a picture that fits can still lose colours.
    packs_thoroughly: bool = False  # Whether a smaller file is worth a slower compression.
    counting_share: float = 0.5  # The share of the progress bar that counting the colours takes.

    def undithered(self) -> "Tuning":
        """The same, but a rate-distortion remapper gives every pixel its nearest entry."""
        return self._replace(dither_strength=0, lossiness=0)

    @property
    def is_undithered(self) -> bool:
        return self == self.undithered()


class RemapJob(NamedTuple):
    picture: Picture
    features: Features
    color_map: ColorMap  # The palette, and the nearest entry for each of the picture's colours.
    nearest: Callable[[Image], Image]  # Those entries' indices for a frame, in mode L.
    space: Space  # Where the palette designer measured distance.
    exact_colors: Sequence[Color]  # Pixels of these colours must get their nearest entry.
    owns_palette: bool  # Whether entries may be reordered or dropped: it is not given or shared.
    palette_is_given: bool  # Whether the palette was made without regard to the picture.
    format: OutputFormat
    tuning: Tuning
    progress: Progress


class Remapping(NamedTuple):
    palette: Sequence[Color]  # In the order in which it is written.
    frames: Callable[[], Iterator[IndexedFrame]]  # It can be called more than once.
    is_nearest: bool = False  # Whether every pixel has the entry that the colour map gives it.
    suits_row_filters: bool = False  # Whether neighbouring pixels were given close indices.


Remapper: TypeAlias = Callable[[RemapJob], Remapping]


Point: TypeAlias = Sequence[float]
Length: TypeAlias = Callable[[Point, Point], float]


def gaps_to_neighbors(
    points: Sequence[Point], among: Sequence[Point], length: Length = dist
) -> list[float]:
    """From each point to the nearest other one `among` those, in rising order."""
    gaps = []
    for point in points:
        distances = list(map(dist, among, repeat(point)))
        if least := min(filter(None, distances), default=0):
            gaps.append(length(point, among[distances.index(least)]))
    return sorted(gaps)


def median_gap(points: Sequence[Point], among: Sequence[Point], length: Length = dist) -> float:
    """The median gap, or 0 if there is only one point."""
    gaps = gaps_to_neighbors(points, among, length)
    return gaps[len(gaps) // 2] if gaps else 0


def widest_gap(points: Sequence[tuple[int, ...]]) -> float:
    """The Chebyshev length of the longest edge in the minimum spanning tree, by Prim's method."""
    last, *rest = sorted(set(points))
    links = [(dist(last, point), point, last) for point in rest]
    longest = 0.0
    while links:
        links.remove(link := min(links))
        _, last, start = link
        longest = max(longest, chebyshev(last, start))
        links = [old if old[0] <= (d := dist(old[1], last)) else (d, old[1], last) for old in links]
    return longest
