"""From pixels to a histogram.

Pillow counts quickly, but its answer takes over 100 bytes a colour. So a picture of very many
colours is counted in bands, which the cores can share.
"""

import struct
from array import array
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

from PIL import Image

from .. import parallel
from ..engine import arrays
from ..engine.color import TRANSPARENT, Color
from ..engine.histogram import Histogram, Tally
from ..picture import Box, Progress, unobserved
from . import strips
from .frames import ChangedFrame, area

# `getcolors` clears and scans a table as large as its limit, and must start over if that overflows.
# The variety of a sample, the share of its pixels that are distinct, picks the first limit.
LIMITS = (1 << 13) - 1, (1 << 17) - 1, (1 << 18) - 1, (1 << 19) - 1
VARIETIES = 0.1, 0.8, 0.9  # From each of these up, the next limit is tried first.
SAMPLE_SIDE = 48
# Starting over costs a large picture much, so a larger sample estimates how many colours it has.
LARGE_PIXELS, LARGE_SAMPLE_SIDE = 1 << 22, 256
GROWTH = 0.56  # A photo's colours grow about as this power of its pixels.
# Pillow gives a tuple for each colour of an RGB image, but one number for each of a copy in mode I.
# The copy pays for itself at this variety.
WORTH_A_COPY = 0.25
MOST_COPIED = (1 << 20) - 1  # Only up to this many pixels are copied.
# Smaller bands repeat more of each other's colours, which then have to be summed.
BAND_PIXELS = (3 << 19) - 1
SMALL_CHANGE = 0.4  # Counting this share of a frame before and after is quicker than all of it.


def count(frames: Iterable[ChangedFrame], progress: Progress) -> Histogram:
    tally, stretch = Tally(), _Stretch([])
    for image, box, _ in frames:
        pixels = image.width * image.height
        if area(box) > SMALL_CHANGE * pixels:
            stretch.add_to(tally)
            stretch = _Stretch(_histograms(image, progress))
        else:
            stretch.extend(image, box)
            progress(pixels)
        stretch.last = image
    stretch.add_to(tally)
    return tally.total()


class _Stretch:
    """A frame that was counted whole, and those after it, of which only the changes are counted."""

    last: Image.Image

    def __init__(self, first: list[Histogram]) -> None:
        self._first, self._length = first, 1
        self._gained: Counter[Color] = Counter()  # The pixels that each colour has gained so far.
        self._missed: Counter[Color] = Counter()  # Each gain, times the frames that came before it.

    def extend(self, image: Image.Image, box: Box | None) -> None:
        for frame, sign in ((self.last, -1), (image, 1)):
            for histogram in _histograms(frame.crop(box), unobserved) if box else ():
                for color, pixels in histogram:
                    self._gained[color] += sign * pixels
                    self._missed[color] += sign * pixels * self._length
        self._length += 1

    def add_to(self, tally: Tally) -> None:
        histograms = self._first
        if self._length > 1:
            for histogram in histograms:
                self._gained.update(dict(histogram))
            total = {c: n * self._length - self._missed[c] for c, n in self._gained.items()}
            histograms = [Histogram.of({color: n for color, n in total.items() if n})]
        for histogram in histograms:
            tally.add(histogram)


def _histograms(image: Image.Image, progress: Progress) -> list[Histogram]:
    return _at_once(image, progress) or _in_bands(image, progress)


def _at_once(image: Image.Image, progress: Progress) -> list[Histogram]:
    """One histogram, or none if there are too many colours."""
    pixels, variety = image.width * image.height, _variety(image, SAMPLE_SIDE)
    first = bisect_right(VARIETIES, variety)
    if first and pixels >= LARGE_PIXELS:
        sampled = LARGE_SAMPLE_SIDE**2
        expected = _variety(image, LARGE_SAMPLE_SIDE) * sampled * (pixels / sampled) ** GROWTH
        if expected > LIMITS[-1]:
            return []
        first = bisect_left(LIMITS[:-1], 2 * expected)
    if variety >= WORTH_A_COPY and pixels <= MOST_COPIED:
        image = _as_words(image, (0, 0, *image.size))
    found = _within(LIMITS[first:], image)
    if found:
        progress(pixels)
    return found


def _in_bands(image: Image.Image, progress: Progress) -> list[Histogram]:
    """All bands are counted before any is summed, which keeps the peak of memory lower."""
    (width, height), rows = image.size, max(BAND_PIXELS // image.width, 1)
    boxes = [
        (left, top, min(left + BAND_PIXELS, width), min(top + rows, height))
        for top in range(0, height, rows)
        for left in range(0, width, BAND_PIXELS)
    ]
    bands = parallel.parallel_map(
        lambda box: _within((LIMITS[-1], BAND_PIXELS), _as_words(image, box)), boxes
    )
    found = []
    for (band,), (left, top, right, bottom) in zip(bands, boxes, strict=True):
        found.append(band)
        progress((right - left) * (bottom - top))
    return found


def _within(limits: Sequence[int], image: Image.Image) -> list[Histogram]:
    for limit in limits:
        if pairs := image.getcolors(min(limit, 2 * image.width * image.height)):
            return [_histogram(pairs, image.mode)]
    return []


def _as_words(image: Image.Image, box: Box) -> Image.Image:
    left, top, right, bottom = box
    words = Image.new("I", (right - left, bottom - top), None)
    for _, upper, _, lower in strips.boxes(words.size):
        strip = image.crop((left, top + upper, right, top + lower))
        words.paste(Image.frombytes("I", strip.size, strips.rgba_bytes(strip)), (0, upper))
    return words


def _variety(image: Image.Image, side: int) -> float:
    size = min(image.width, side), min(image.height, side)
    sample = image.resize(size, Image.Resampling.NEAREST)
    return len(sample.getcolors(side**2) or ()) / (size[0] * size[1])


def _histogram(pairs: list[tuple[int, Any]], mode: str) -> Histogram:
    counts = array("Q", [count for count, _ in pairs])
    colors = [color for _, color in pairs]
    if mode == "I":
        return Histogram(array("I", struct.pack(f"{len(pairs)}i", *colors)), counts)
    values = bytearray(chain.from_iterable(colors))
    if mode == "RGB":
        planes = [bytes(values[channel::3]) for channel in range(3)]
        values = arrays.interleave([*planes, b"\xff" * len(pairs)], 4)
    histogram = Histogram(array("I", values), counts)
    visible = histogram.select(histogram.alphas())
    if visible is not histogram:  # Hidden colours all count as one.
        visible.colors.append(TRANSPARENT)
        visible.counts.append(sum(counts) - sum(visible.counts))
    return visible
