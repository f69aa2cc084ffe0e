"""Lower an animation's frame rate, and keep its length.

Time is cut into equal slots, and each shows the frame that is on screen as it begins. A frame that
fills several slots stays one frame, so none is ever added.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from math import ceil

from ...picture import Seconds

HUNDREDTH = Fraction(1, 100)
# Browsers show a frame for this long if its delay is zero, or in a GIF one hundredth.
DEFAULT_DELAY = Fraction(1, 10)


def resampled(
    times: Sequence[Seconds], rate: Fraction, is_gif: bool, holds_last: bool
) -> dict[int, Seconds] | None:
    """The frames that remain, by number, and their times. None if no frame has to be dropped.

    If the caller `holds_last`, the last frame gets a new time anyway, and so is never too short.
    """
    ignored = HUNDREDTH if is_gif else 0
    edges = [0, *accumulate(DEFAULT_DELAY if seconds <= ignored else seconds for seconds in times)]
    # A GIF's times are rounded, so a frame may begin this much later than the slot it was made for.
    lateness = min(HUNDREDTH, 1 / rate) / 2
    slots = [ceil((edge - lateness) * rate) for edge in edges]
    starts = {n: first / rate for n, (first, end) in enumerate(pairwise(slots)) if first < end}
    if all(number in starts for number in range(len(times) - holds_last)):
        return None
    length, starts = edges[-1], starts or {0: Fraction(0)}
    if len(starts) > 1 and length - max(starts.values()) < max(1 / rate / 2, 2 * HUNDREDTH):
        starts.popitem()  # What is left of the last slot is too short for a frame of its own.
    spans = pairwise([*starts.values(), length])
    return {number: end - start for number, (start, end) in zip(starts, spans, strict=True)}
