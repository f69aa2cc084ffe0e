"""--resize auto: the largest dimensions at which a picture fits into --max-size."""

from collections.abc import Callable
from dataclasses import replace
from math import log

from ..options import Options
from ..picture import OutputFormat, Picture, Size
from ..search.analysis import Analysis
from ..search.ladder import Ladder, Measure, excess
from ..search.search import Goals
from ..search.targets import TargetSearch
from .editing import resized

PROBE_COLORS = 40  # With fewer colours than this, a smaller picture looks better than a larger one.
# The bytes grow about as this power of a side. A file that fills 85% of the limit will do.
SLOPE, SLACK, ATTEMPTS = 1.8, -log(0.85), 8


def size_that_fits(
    picture: Picture, options: Options, file_format: OutputFormat, goals: Goals, max_pixels: int
) -> Size:
    """The size at which the target is reached or, without one, PROBE_COLORS colours fit."""
    if not goals.quality and goals.look is None:
        options = replace(
            options, colors=min(options.colors, PROBE_COLORS + len(options.keep_colors))
        )

    def bytes_at(size: Size) -> int:
        smaller = resized(picture, replace(options, resize="{}x{}!".format(*size)), max_pixels)
        analysis = Analysis(smaller, options, file_format, seeks_look=goals.look is not None)
        return TargetSearch(analysis, goals.quality, goals.look).wanted_size()

    return largest_within(goals.max_size or 1, picture.size, bytes_at)


def largest_within(limit: int, size: Size, bytes_at: Callable[[Size], int]) -> Size:
    """The full size is tried first: resizing blends colours, so a smaller file is not certain."""

    def scaled(longer: int) -> Size:
        width, height = (max(round(side * longer / max(size)), 1) for side in size)
        return width, height

    ladder = Ladder(range(max(size), 0, -1), lambda side: -log(side))
    fits = Measure[int](lambda side: excess(bytes_at(scaled(side)), limit), SLOPE, SLACK, ATTEMPTS)
    return scaled(ladder.first_within(fits))
