"""From pixels to a histogram."""

import struct
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import chain
from typing import Any

from PIL import Image

from ..engine import lanes
from ..engine.color import TRANSPARENT
from ..engine.histogram import Histogram, Tally
from ..picture import Picture, Progress
from . import cores, strips

# Pillow clears and scans a table as large as the limit, and starts over if that overflows. A sample
# of the pixels tells which limit to try first: by the share of it that is distinct.
LIMITS = (1 << 13) - 1, (1 << 17) - 1, (1 << 18) - 1, (1 << 19) - 1, (1 << 20) - 1
VARIETIES = 0.1, 0.8, 0.9  # From each of these up, the next limit.
SAMPLE_SIDE = 48
# A table with a slot for so many pixels costs little beside them, and starting over costs much.
PIXELS_PER_SLOT = 12
# Pillow gives a tuple for each colour of an RGB image, but one number for each of a copy in mode I.
# The copy pays for itself when at least this share of the sample is distinct.
WORTH_A_COPY = 0.25


def count(picture: Picture, progress: Progress) -> Histogram:
    tally = Tally()
    for image, _ in picture.frames():
        for histogram, pixels in _histograms(image):
            tally.add(histogram)
            progress(pixels)
    return tally.total()


def _histograms(image: Image.Image) -> Iterator[tuple[Histogram, int]]:
    whole = _at_once(image)
    if whole is not None:
        yield whole, image.width * image.height
        return
    most, (width, height) = LIMITS[-1], image.size  # Pieces with too few pixels to overflow.
    rows = max(most // width, 1)
    boxes = [
        (left, top, min(left + most, width), min(top + rows, height))
        for top in range(0, height, rows)
        for left in range(0, width, most)
    ]
    for pieces in cores.spread(lambda box: list(_histograms(image.crop(box))), boxes):
        yield from pieces


def _at_once(image: Image.Image) -> Histogram | None:
    pixels, variety = image.width * image.height, _variety(image)
    counted = _as_words(image) if variety >= WORTH_A_COPY and pixels <= LIMITS[-1] else image
    first = bisect_right(VARIETIES, variety)
    if first:
        first = max(first, bisect_left(LIMITS[:-1], pixels // PIXELS_PER_SLOT))
    for limit in LIMITS[first:]:
        if pairs := counted.getcolors(min(limit, 2 * pixels)):
            return _histogram(pairs, counted.mode)
    return None


def _as_words(image: Image.Image) -> Image.Image:
    words, top = Image.new("I", image.size, None), 0
    for strip in strips.of_image(image):
        words.paste(Image.frombytes("I", strip.size, strips.rgba_bytes(strip)), (0, top))
        top += strip.height
    return words


def _variety(image: Image.Image) -> float:
    size = min(image.width, SAMPLE_SIDE), min(image.height, SAMPLE_SIDE)
    sample = image.resize(size, Image.Resampling.NEAREST)
    return len(sample.getcolors(SAMPLE_SIDE**2) or ()) / (size[0] * size[1])


def _histogram(pairs: list[tuple[int, Any]], mode: str) -> Histogram:
    counts = array("Q", lanes.widen([count for count, _ in pairs], 8))
    colors = [color for _, color in pairs]
    if mode == "I":
        return Histogram(array("I", struct.pack(f"{len(pairs)}i", *colors)), counts)
    values = bytearray(chain.from_iterable(colors))
    if mode == "RGB":
        planes = [bytes(values[channel::3]) for channel in range(3)]
        values = lanes.interleave([*planes, b"\xff" * len(pairs)], 4)
    histogram = Histogram(array("I", values), counts)
    visible = histogram.select(histogram.alphas())
    if visible is not histogram:  # Hidden colours all count as one.
        visible.colors.append(TRANSPARENT)
        visible.counts.append(sum(counts) - sum(visible.counts))
    return visible
