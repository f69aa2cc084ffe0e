"""--resize auto: the largest dimensions at which a picture fits into --max-size."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from math import log, sqrt

from ..options import Options
from ..picture import OutputFormat, Picture, Size
from .analysis import Analysis
from .editing import resized
from .encode import encode
from .judge import Judge
from .settings import Settings
from .targets import Goals, Search

PROBE_COLORS = 40  # With fewer colours than this, a smaller picture looks better than a larger one.
PIXELS_PER_BYTE = 40  # Few files hold more, so the first trial has no more pixels than this allows.
FULL_ENOUGH, AIM = 0.85, 0.95  # Shares of the budget: the search stops above the first.
MOST_TRIALS = 8
MARK_BYTES = 20


def size_that_fits(
    picture: Picture, options: Options, file_format: OutputFormat, settings: Settings
) -> Size:
    """The size at which the target is reached or, without one, PROBE_COLORS colours fit."""
    goals = Goals(settings.quality, settings.look and settings.look[1], max_size=None)
    if not (settings.quality or settings.look):
        options = replace(
            options, colors=min(options.colors, PROBE_COLORS + len(options.keep_colors))
        )

    @cache
    def bytes_at(size: Size) -> int:
        smaller = resized(
            picture, replace(options, resize="{}x{}!".format(*size)), settings.max_pixels
        )
        analysis = Analysis(smaller, options, file_format, seeks_look=settings.look is not None)
        search = Search(
            analysis, Judge(analysis), lambda each, rule: encode(each, lambda _: None, rule), goals
        )
        return len(search.best()[0].data) + MARK_BYTES

    return largest_within(settings.max_size or 1, picture.size, picture.frame_count, bytes_at)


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
