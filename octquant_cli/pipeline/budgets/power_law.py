"""Find the number of colours that --quality or --max-size calls for, in few attempts.

Both the error and the size follow a power law in the number of colours closely enough that two
attempts predict the answer to within a few colours. Whatever is returned has been measured.
"""

from collections.abc import Callable
from math import ceil, exp, floor, log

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
