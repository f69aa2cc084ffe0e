"""From pixels to a histogram."""

import struct
from array import array
from collections.abc import Iterator
from itertools import chain
from typing import Any

from PIL import Image

from ..engine import lanes
from ..engine.color import TRANSPARENT
from ..engine.histogram import Histogram, Tally
from ..picture import Picture, Progress
from . import strips

# Pillow clears and scans a table as large as the limit, and starts over if that overflows. A sample
# of the pixels tells which limit to try first: by the share of it that is distinct.
LIMITS = {0.0: (1 << 13) - 1, 0.1: (1 << 17) - 1, 0.8: (1 << 18) - 1, 0.9: (1 << 19) - 1}
SAMPLE_SIDE = 48
MOST_AT_ONCE = max(LIMITS.values())
# Pillow gives a tuple for each colour of an RGB image, but one number for each of a copy in mode I.
# The copy pays for itself when at least this share of the sample is distinct.
WORTH_A_COPY = 0.5


def count(picture: Picture, progress: Progress) -> Histogram:
    tally = Tally()
    for image, _ in picture.frames():
        for histogram, pixels in _histograms(image):
            tally.add(histogram)
            progress(pixels)
    return tally.total()


def _histograms(image: Image.Image) -> Iterator[tuple[Histogram, int]]:
    pixels, variety = image.width * image.height, _variety(image)
    as_words = variety >= WORTH_A_COPY and pixels <= MOST_AT_ONCE
    counted = _as_words(image) if as_words else image
    first = max(least for least in LIMITS if least <= variety)
    for limit in (limit for least, limit in LIMITS.items() if least >= first):
        if pairs := counted.getcolors(min(limit, 2 * pixels)):
            yield _histogram(pairs, counted.mode), pixels
            return
    rows = max(MOST_AT_ONCE // image.width, 1)  # Pieces with too few pixels to overflow.
    for top in range(0, image.height, rows):
        for left in range(0, image.width, MOST_AT_ONCE):
            right, bottom = min(left + MOST_AT_ONCE, image.width), min(top + rows, image.height)
            yield from _histograms(image.crop((left, top, right, bottom)))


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
    counts = array("Q", struct.pack(f"{len(pairs)}Q", *[count for count, _ in pairs]))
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
