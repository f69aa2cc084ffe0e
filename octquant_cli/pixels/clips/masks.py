"""What can be told of a frame's pixels all at once. Frames are RGBA, and masks in mode L."""

from bisect import bisect_left
from functools import reduce
from itertools import accumulate

from PIL import Image, ImageChops, ImageFilter

from ..channels import largest_channel
from ..strips import NOT_ZERO
from .phrases import LEEWAY_STEP

NEIGHBORHOOD = ImageFilter.BoxBlur(2)
CORNERS = ((-3, -3), (-3, 2), (2, -3), (2, 2))

# Leeway grows with the steps in brightness around a pixel, as they hide its error.
LEAST_LEEWAY, MOST_LEEWAY = 0.25, 3.0
LEEWAY_PER_LEVEL, CALM_LEVELS = 0.14, 2
_LEEWAYS = [
    round(
        min(max((level + CALM_LEVELS) * LEEWAY_PER_LEVEL, LEAST_LEEWAY), MOST_LEEWAY) / LEEWAY_STEP
    )
    for level in range(256)
]

# A camera's noise moves a pixel by less than this many times the median, and so many levels,
NOISE_SPREAD, MOST_NOISE = 5, 10
MOST_DRIFT = 1  # and the mean of its neighbourhood by no more than this.
# Where this share of the surroundings has moved, so has a fine texture that changes little.
SURROUNDINGS, MOVING_SHARE = ImageFilter.BoxBlur(6), 0.2


def leeways(image: Image.Image) -> Image.Image:
    luma = image.convert("L")
    across, down = (ImageChops.offset(luma, *step) for step in ((1, 0), (0, 1)))
    steps = ImageChops.add(ImageChops.difference(luma, across), ImageChops.difference(luma, down))
    busy = steps.filter(NEIGHBORHOOD)
    # An edge hides nothing in the calm beside it, least of all once it has moved on.
    sides = (ImageChops.offset(busy, *corner) for corner in CORNERS)
    return reduce(ImageChops.darker, sides).point(_LEEWAYS)


def beyond(difference: Image.Image, most: int, middle: int = 0) -> Image.Image:
    """Where any channel lies further than that from the middle."""
    table = [255 * (abs(value - middle) > most) for value in range(256)]
    return largest_channel(difference.point(table * 4))


def moved(image: Image.Image, before: Image.Image, frame_pixels: int) -> Image.Image:
    """Where a part of the frame has changed by more than noise. The rest has not changed at all."""
    difference = ImageChops.difference(image, before)
    changed = beyond(difference, 0)
    counts = difference.getchannel("G").histogram()
    counts[0] += frame_pixels - image.width * image.height
    median = bisect_left(list(accumulate(counts)), frame_pixels / 2)
    if not median:
        return changed
    drift = ImageChops.subtract(image, before, offset=128).filter(NEIGHBORHOOD)
    found = ImageChops.lighter(
        beyond(difference, min(NOISE_SPREAD * median, MOST_NOISE)), beyond(drift, MOST_DRIFT, 128)
    )
    amid_motion = found.filter(SURROUNDINGS).point(lambda mean: 255 * (mean > 255 * MOVING_SHARE))
    found = ImageChops.darker(changed, ImageChops.lighter(found, amid_motion))
    return ImageChops.lighter(found, difference.getchannel("A").point(NOT_ZERO))


def fixed(
    image: Image.Image, plain: Image.Image, palettes: list[bytes], pinned: Image.Image
) -> Image.Image:
    """The pixels that must take their `plain` indices.

    Those are all that are not opaque, and those whose colour one of the palettes has at that index,
    unless by chance: that is, with no other such pixel beside them, and at no pinned entry.
    """
    exact, indices = Image.new("L", image.size), plain.convert("P")
    for palette in palettes:
        indices.putpalette(palette, "RGBA")
        differs = beyond(ImageChops.difference(image, indices.convert("RGBA")), 0)
        exact.paste(255, mask=ImageChops.invert(differs))
    in_company = exact.filter(ImageFilter.BoxBlur(1)).point(
        lambda mean: 255 * (mean > 1.5 * 255 / 9)
    )
    meant = ImageChops.darker(exact, ImageChops.lighter(in_company, pinned))
    return ImageChops.lighter(meant, ImageChops.invert(image.getchannel("A")).point(NOT_ZERO))
