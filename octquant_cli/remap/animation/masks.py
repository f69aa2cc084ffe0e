"""Masks of a frame's pixels: which have moved, which are fixed, and their distortion budgets."""

from bisect import bisect_left
from functools import reduce
from itertools import accumulate

from PIL import Image, ImageChops, ImageFilter

from ...picture import Box
from ...pixels.difference import largest_channel
from ...pixels.frame_changes import grown
from ...pixels.strips import NOT_ZERO
from .lossy_lzw import BUDGET_STEP

TILE, MOST_FLAT = 16, 0.15  # Even dense text leaves more of such a tile flat.
NEIGHBORHOOD = ImageFilter.BoxBlur(2)
CORNERS = ((-3, -3), (-3, 2), (2, -3), (2, 2))

# The distortion budget grows with the steps in brightness around a pixel, as they hide its error.
LEAST_BUDGET, MOST_BUDGET = 0.25, 3.0
BUDGET_PER_LEVEL, CALM_LEVELS = 0.14, 2
_BUDGETS = [
    min(max((level + CALM_LEVELS) * BUDGET_PER_LEVEL, LEAST_BUDGET), MOST_BUDGET) / BUDGET_STEP
    for level in range(256)
]

# Camera noise changes a pixel by at most this many times the median change, and this many levels.
NOISE_SPREAD, MOST_NOISE = 5, 10
MOST_DRIFT = 1  # Noise changes the mean of a neighbourhood by at most this many levels.
# A fine texture changes little when it moves. It counts as moved if this share around it has.
SURROUNDINGS, MOVING_SHARE = ImageFilter.BoxBlur(6), 0.2


def budgets(image: Image.Image, scale: float) -> Image.Image:
    luma = image.convert("L")
    across, down = (ImageChops.offset(luma, *step) for step in ((1, 0), (0, 1)))
    steps = ImageChops.add(ImageChops.difference(luma, across), ImageChops.difference(luma, down))
    busy = steps.filter(NEIGHBORHOOD)
    # An edge hides no error in the calm area beside it, so the calmest side counts.
    sides = (ImageChops.offset(busy, *corner) for corner in CORNERS)
    return reduce(ImageChops.darker, sides).point(
        [min(max(round(b * scale), 1), 255) for b in _BUDGETS]
    )


def beyond(difference: Image.Image, most: int, middle: int = 0) -> Image.Image:
    """Where any channel lies further than that from the middle."""
    table = [255 * (abs(value - middle) > most) for value in range(256)]
    if not middle:
        return largest_channel(difference).point(table)
    return largest_channel(difference.point(table * 4))


def continuous_tone(nearest: Image.Image, is_flat: list[int]) -> Box | None:
    """The box around the tiles that are mostly not of a flat colour."""
    tiles = (
        nearest.point(is_flat).reduce(TILE).point([255 * (n < 255 * MOST_FLAT) for n in range(256)])
    )
    box = tiles.getbbox()
    return box and grown(
        (TILE * box[0], TILE * box[1], TILE * box[2], TILE * box[3]), TILE, nearest.size
    )


def changed(image: Image.Image, before: Image.Image) -> Image.Image:
    return largest_channel(ImageChops.difference(image, before)).point(NOT_ZERO)


def moved(image: Image.Image, before: Image.Image, frame_pixels: int) -> Image.Image:
    """Where a part of the frame has changed by more than noise. The rest has not changed at all."""
    difference = ImageChops.difference(image, before)
    any_change = beyond(difference, 0)
    counts = difference.getchannel("G").histogram()
    counts[0] += frame_pixels - image.width * image.height
    median = bisect_left(list(accumulate(counts)), frame_pixels / 2)
    if not median:
        return any_change
    drift = ImageChops.subtract(image, before, offset=128).filter(NEIGHBORHOOD)
    found = ImageChops.lighter(
        beyond(difference, min(NOISE_SPREAD * median, MOST_NOISE)), beyond(drift, MOST_DRIFT, 128)
    )
    amid_motion = found.filter(SURROUNDINGS).point(lambda mean: 255 * (mean > 255 * MOVING_SHARE))
    found = ImageChops.darker(any_change, ImageChops.lighter(found, amid_motion))
    return ImageChops.lighter(found, difference.getchannel("A").point(NOT_ZERO))


def fixed(
    image: Image.Image, nearest: Image.Image, palettes: list[bytes], pinned: Image.Image
) -> Image.Image:
    """The pixels that must take their `nearest` indices.

    Those are all that are not opaque, and those whose colour one of the palettes has at that index,
    unless by chance: that is, with no other such pixel beside them, and at no pinned entry.
    """
    exact, indices = Image.new("L", image.size), nearest.convert("P")
    for palette in palettes:
        indices.putpalette(palette, "RGBA")
        differs = beyond(ImageChops.difference(image, indices.convert("RGBA")), 0)
        exact.paste(255, mask=ImageChops.invert(differs))
    in_company = exact.filter(ImageFilter.BoxBlur(1)).point(
        lambda mean: 255 * (mean > 1.5 * 255 / 9)
    )
    meant = ImageChops.darker(exact, ImageChops.lighter(in_company, pinned))
    return ImageChops.lighter(meant, ImageChops.invert(image.getchannel("A")).point(NOT_ZERO))
