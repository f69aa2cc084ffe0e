"""--resize auto: the largest dimensions at which a picture fits into --max-size."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf, log

from ..options import Options
from ..picture import OutputFormat, Picture, Size
from ..search.analysis import Analysis
from ..search.bisection import Ladder, excess
from ..search.search import Goals
from ..search.targets import TargetSearch
from .editing import resized

PROBE_COLORS = 40  # With fewer colours than this, a smaller picture looks better than a larger one.
# The bytes grow about as this power of a side. A file that fills 85% of the limit will do.
by_side = partial(Ladder, slope=1.8, slack=-log(0.85), attempts=8)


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
    sides = range(max(size), 0, -1)

    def scaled(rung: int) -> Size:
        width, height = (max(round(side * sides[rung] / sides[0]), 1) for side in size)
        return width, height

    ladder = by_side([-log(side) for side in sides])
    return scaled(ladder.first_within(lambda rung: excess(bytes_at(scaled(rung)), limit), -inf))
