"""Choose the parts of a picture that are measured: an animation's frames, a large still's tiles."""

from bisect import bisect_right
from collections import Counter
from fractions import Fraction
from itertools import accumulate

from PIL import Image, ImageChops, ImageFilter

from ..content.flat_colors import Survey
from ..engine.arrays import evenly_spread
from ..picture import Box, Size

TILE, COLUMNS, ROWS = 128, 6, 5
LARGE_PIXELS = 3 * TILE * TILE * COLUMNS * ROWS  # Below this, confirming would cost what is saved.
SHRINK = 8


def needs_mosaic(size: Size) -> bool:
    return (
        size[0] * size[1] > LARGE_PIXELS
        and min(size) >= TILE
        and (size[0] // TILE) * (size[1] // TILE) >= COLUMNS * ROWS
    )


def telling_tiles(image: Image.Image) -> list[Box]:
    """A stratified sample: tiles from the calmest to the busiest, at even steps."""
    columns, rows, side = image.width // TILE, image.height // TILE, TILE // SHRINK
    small = image.resize(
        (columns * side, rows * side), Image.Resampling.NEAREST, (0, 0, columns * TILE, rows * TILE)
    ).convert("L")
    detail = ImageChops.difference(small, small.filter(ImageFilter.BoxBlur(1)))
    busyness = detail.convert("F").reduce(side).tobytes()
    order = sorted(range(columns * rows), key=memoryview(busyness).cast("f").__getitem__)
    chosen = sorted(order[rank] for rank in evenly_spread(len(order), COLUMNS * ROWS))
    corners = ((tile % columns * TILE, tile // columns * TILE) for tile in chosen)
    return [(left, top, left + TILE, top + TILE) for left, top in corners]


def mosaic(image: Image.Image, tiles: list[Box]) -> Image.Image:
    joined = Image.new(image.mode, (COLUMNS * TILE, ROWS * TILE))
    for number, tile in enumerate(tiles):
        joined.paste(image.crop(tile), (number % COLUMNS * TILE, number // COLUMNS * TILE))
    return joined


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
