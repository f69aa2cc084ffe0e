"""The fewest colours that reach a quality, in the picture's content as well as over all pixels."""

from collections.abc import Callable
from functools import partial
from math import sqrt

from ...engine.figures import mean_error_for
from ...engine.quality.artifacts import repair_entries
from ...engine.quality.content import Content
from ..analysis import Analysis
from ..candidate import Candidate
from . import power_law
from .repair import repaired

GOOD, VERY_GOOD = 70, 90  # From the first target up, artifacts are repaired.
# At a very good target the content may have this share of the target's error, which is what it
# takes to look as pngquant's does. Cut-outs are drawn: no noise hides the bands of their shading.
ERROR_SHARE, CUT_OUT_ERROR_SHARE = 0.75, 0.5
NEARLY_ALL = 0.7  # If this share of a picture's colours is needed, the rest cost next to nothing.


def reaching(
    quality: tuple[int, int], analysis: Analysis, of: Callable[[int], Candidate], colors: range
) -> Candidate:
    """`of(n)` is the candidate with n colours. If none is enough, the most colours are used."""
    target, designer = quality[1], analysis.designer
    content, share = Content(designer.histogram), _error_share(analysis, target)

    def error_of(count: int) -> float:
        candidate = of(count)
        total = min(candidate.nearest_error.total, candidate.judged_error.total)
        own = content.mean_error(total, candidate.color_map, designer.attainable)
        return max(candidate.judged_error.mean, own / share)

    attempts = analysis.method.tuning.search_attempts
    count = power_law.fewest_within_error(
        error_of, mean_error_for(target), colors[0], colors[-1], attempts
    )
    if target < GOOD:
        return of(count)
    if count >= NEARLY_ALL * len(designer.histogram):
        count = colors[-1]
    find = partial(repair_entries, alpha_tolerance=int(sqrt(mean_error_for(target)) / 2))
    mended, plain = repaired(of, count, analysis.options.colors, find), of(count)
    gave_up_colors = len(mended.color_map.entries) <= count
    return plain if gave_up_colors and mended.falls_short_of(plain, quality) else mended


def _error_share(analysis: Analysis, target: int) -> float:
    if analysis.method.tuning.verifies_look:  # The look is checked instead.
        return 1
    is_cut_out = bool(analysis.histogram.alphas().strip(b"\0\xff"))
    least = CUT_OUT_ERROR_SHARE if is_cut_out else ERROR_SHARE
    return 1 - (1 - least) * min(max((target - GOOD) / (VERY_GOOD - GOOD), 0), 1)
