"""The fewest colours that reach a quality, in the picture's content as well as over all pixels."""

from collections.abc import Callable
from functools import partial
from math import ceil, exp, floor, log, sqrt

from ..engine.color import Color, ColorMap
from ..engine.figures import mean_error_for
from ..engine.quality import Content, repair_entries
from .analysis import Analysis
from .candidate import Candidate

# Find the number of colours that --quality or --max-size calls for, in few attempts.
#
# Both the error and the size follow a power law in the number of colours closely enough that two
# attempts predict the answer to within a few colours. Whatever is returned has been measured.

# Error falls about as colours to this power; size grows as the bits of an index to that one.
ERROR_EXPONENT = -0.85
SIZE_EXPONENT = 1.4
FIRST_GUESS = 32  # The most colours that are still quick to design.
# A file that fills this share of its budget is good enough, and the search aims between.
FULL_ENOUGH = 0.9
SIZE_AIM = 0.97


def fewest_within_error(
    error_of: Callable[[int], float], limit: float, least: int, most: int, attempts: int
) -> int:
    """The fewest colours whose error is at most `limit`, or `most` if none's is.

    After that many attempts it settles for the fewest that it has seen to be enough.
    """
    too_few, enough = least - 1, most + 1
    seen: list[tuple[float, float]] = []
    guess = FIRST_GUESS if limit else most
    while enough - too_few > 1 and (len(seen) < attempts or enough > most):
        colors = min(max(guess, too_few + 1), enough - 1)
        error = error_of(colors)
        if error <= limit:
            enough = colors
        else:
            too_few = colors
        seen.append((log(colors), log(error + 1e-9)))
        if not error:  # A lossless result gives no slope, so try one colour fewer.
            guess = colors - 1
        elif len(seen) >= attempts:  # No attempt has been enough, so overshoot.
            guess = ceil(colors * 1.1 * (limit / error) ** (1 / ERROR_EXPONENT)) if limit else most
        else:
            guess = ceil(exp(min(_extrapolate(seen, log(limit + 1e-9), ERROR_EXPONENT), 6)))
    return min(enough, most)


def most_within_size(size_of: Callable[[int], int], limit: int, least: int, most: int) -> int:
    """Colours whose file fits and is nearly full, or to which one more cannot be added.

    If no file fits, `least`.
    """
    fits, too_many = least - 1, most + 1
    seen: list[tuple[float, float]] = []
    guess = most
    while too_many - fits > 1:
        colors = min(max(guess, fits + 1), too_many - 1)
        size = size_of(colors)
        if FULL_ENOUGH * limit <= size <= limit:
            return colors
        if size <= limit:
            fits = colors
        else:
            too_many = colors
        seen.append((log(log(colors + 0.5)), log(size)))
        guess = floor(exp(exp(min(_extrapolate(seen, log(SIZE_AIM * limit), SIZE_EXPONENT), 2))))
        if len(seen) > 4:  # The law does not hold for this picture.
            guess = (fits + too_many) // 2
    return max(fits, least)


def _extrapolate(seen: list[tuple[float, float]], goal: float, usual_slope: float) -> float:
    """Where the line through the last two points meets `goal`, if its slope is plausible."""
    (x, y), slope = seen[-1], usual_slope
    if len(seen) > 1:
        measured = (y - seen[-2][1]) / (x - seen[-2][0])
        slope *= min(max(measured / usual_slope, 0.4), 5)
    return x + (goal - y) / slope


ROUNDS = 3  # An entry that serves two groups of colours may serve neither well enough.
MOST_GIVEN_UP = 1 / 16  # The share of a full palette that may be given up for patches.


def repaired(
    of: Callable[[int], Candidate], count: int, most: int, find: Callable[[ColorMap], list[Color]]
) -> Candidate:
    """`of(count)` with the entries that `find` asks for. If it is full, it is designed anew."""
    candidate, lacking = _with_entries(of(count), most, find)
    fewest = candidate.analysis.designer.fewest_colors
    fewer = max(most - min(lacking, int(most * MOST_GIVEN_UP)), fewest)
    if len(candidate.color_map.entries) > count or fewer >= count:
        return candidate
    return _with_entries(of(fewer), most, find)[0]


def _with_entries(
    candidate: Candidate, most: int, find: Callable[[ColorMap], list[Color]]
) -> tuple[Candidate, int]:
    """The candidate with the added entries, and the number for which there was no room."""
    designer = candidate.analysis.designer
    for _ in range(ROUNDS):
        entries = candidate.color_map.entries
        found = map(designer.attainable, find(candidate.color_map))
        new = [entry for entry in dict.fromkeys(found) if entry not in entries]
        if not new or len(entries) >= most:
            return candidate, len(new)
        candidate = candidate.with_map(designer.onto_used([*entries, *new][:most]))
    return candidate, 0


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
    count = fewest_within_error(error_of, mean_error_for(target), colors[0], colors[-1], attempts)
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
