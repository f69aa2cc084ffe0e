"""--resize auto: the largest dimensions at which a picture fits into --max-size."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from math import log, sqrt

from ..options import Options
from ..picture import OutputFormat, Picture, Size
from .analysis import Analysis
from .editing import resized
from .search import Goals, search

PROBE_COLORS = 40  # With fewer colours than this, a smaller picture looks better than a larger one.
PIXELS_PER_BYTE = 40  # Few files hold more, so the first trial has no more pixels than this allows.
FULL_ENOUGH, AIM = 0.85, 0.95  # Shares of the budget: the search stops above the first.
MOST_TRIALS = 8


def size_that_fits(
    picture: Picture, options: Options, file_format: OutputFormat, goals: Goals, max_pixels: int
) -> Size:
    """The size at which the target is reached or, without one, PROBE_COLORS colours fit."""
    if not goals.quality and goals.look is None:
        options = replace(
            options, colors=min(options.colors, PROBE_COLORS + len(options.keep_colors))
        )

    @cache
    def bytes_at(size: Size) -> int:
        smaller = resized(picture, replace(options, resize="{}x{}!".format(*size)), max_pixels)
        analysis = Analysis(smaller, options, file_format, seeks_look=goals.look is not None)
        return len(search(analysis, goals._replace(max_size=None), lambda _: None).data)

    return largest_within(goals.max_size or 1, picture.size, picture.frame_count, bytes_at)


def largest_within(limit: int, size: Size, frames: int, bytes_at: Callable[[Size], int]) -> Size:
    """It never enlarges. If nothing fits, it gives the smallest size that it tried."""
    fits, too_large = 0.0, None
    scale, exponent, last = (
        min(sqrt(PIXELS_PER_BYTE * limit / (size[0] * size[1] * frames)), 1),
        2.0,
        None,
    )
    for _ in range(MOST_TRIALS):
        found = bytes_at(_scaled(size, scale))
        if found <= limit:
            fits = scale
            if scale == 1 or found >= FULL_ENOUGH * limit:
                break
        else:
            too_large = scale
        if last and last[0] != scale:  # The bytes grow about as a power of the scale.
            exponent = min(max(log(found / last[1]) / log(scale / last[0]), 0.7), 2.5)
        last, scale = (scale, found), min(scale * (AIM * limit / found) ** (1 / exponent), 1)
        if too_large and not fits < scale < too_large:
            scale = (fits + too_large) / 2
    return _scaled(size, fits or too_large or 1)


def _scaled(size: Size, scale: float) -> Size:
    return max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)
