"""From pixels to a histogram."""

import struct
from array import array
from collections.abc import Callable, Iterator
from typing import cast

from PIL import Image

from ..engine.histogram import Histogram, Tally
from ..picture import Picture
from . import strips

# Every strip costs a Python step for each of its colours, so these strips are large.
STRIP_PIXELS = 1 << 22
# Pillow clears and scans a table as large as the limit, but gives up at once when it overflows.
COLOR_LIMITS = (1 << 12, 1 << 17, 1 << 19)


def count(picture: Picture, progress: Callable[[int], None]) -> Histogram:
    tally = Tally()
    for image, _ in picture.frames():
        for strip in strips.of_image(image, STRIP_PIXELS):
            for histogram in _histograms(strip):
                tally.add(histogram)
            progress(strip.width * strip.height)
    return tally.total()


def _histograms(image: Image.Image) -> Iterator[Histogram]:
    # Seen as 32-bit integers, colours come back as numbers and not as tuples.
    words = Image.frombytes("I", image.size, strips.rgba_bytes(image))
    for limit in COLOR_LIMITS:
        if pairs := cast("list[tuple[int, int]] | None", words.getcolors(limit)):
            colors = struct.pack(f"{len(pairs)}i", *[color for _, color in pairs])
            counts = struct.pack(f"{len(pairs)}Q", *[count for count, _ in pairs])
            yield Histogram(array("I", colors), array("Q", counts))
            return
    pixels, step = strips.rgba_bytes(image), 4 * COLOR_LIMITS[-1]
    for start in range(0, len(pixels), step):  # Pieces with too few pixels to overflow.
        piece = pixels[start : start + step]
        yield from _histograms(Image.frombytes("RGBA", (len(piece) // 4, 1), piece))
