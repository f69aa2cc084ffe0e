"""Choose the frames of an animation whose look is measured."""

from bisect import bisect_right
from collections import Counter
from fractions import Fraction
from itertools import accumulate

from PIL import Image, ImageChops

from ..content.flat_colors import Survey

TIMES = 10  # The look is the mean at this many evenly spread times.
# A short scene can fall between those times. So this many frames that are unlike all the chosen
# ones, by this mean difference in levels, are checked too.
MOST_OUTLIERS, OUTLIER_LEVELS = 3, 6
# Browsers show a frame of a hundredth of a second or less for a tenth.
SHORTEST, SLOWED = Fraction(1, 100), Fraction(1, 10)


def weighted_frames(survey: Survey) -> dict[int, int]:
    """For some frames, by number, at how many of the times each is on screen: 0 for an outlier."""
    thumbnails = survey.thumbnails
    durations = [SLOWED if seconds <= SHORTEST else seconds for seconds in survey.durations]
    ends = list(accumulate(durations))
    times = (ends[-1] * Fraction(2 * n + 1, 2 * TIMES) for n in range(TIMES))
    weights = dict(Counter(bisect_right(ends, time) for time in times))
    # With a row for each thumbnail, Pillow compares one of them with all at once.
    size = len(thumbnails[0]), len(thumbnails)
    rows = Image.frombytes("L", size, b"".join(thumbnails))

    def distances(number: int) -> bytes:
        repeated = Image.frombytes("L", size, thumbnails[number] * len(thumbnails))
        return ImageChops.difference(rows, repeated).reduce((size[0], 1)).tobytes()

    least = list(map(min, zip(*map(distances, weights), strict=True)))
    for _ in range(MOST_OUTLIERS):
        if max(least) >= OUTLIER_LEVELS:
            weights[outlier := least.index(max(least))] = 0
            least = list(map(min, least, distances(outlier)))
    return dict(sorted(weights.items()))
