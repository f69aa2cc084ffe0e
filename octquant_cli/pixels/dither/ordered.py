"""Ordered dithering for any palette.

Adding a threshold matrix to the pixels suits only evenly spaced palettes. Instead, each colour gets
a pattern of sixteen entries whose mean is that colour, found by diffusing error from one to the
next. Sorted from dark to light, they are laid out by a 4 x 4 Bayer matrix. This is Thomas Knoll's
pattern dithering.
"""

import struct
from array import array
from itertools import cycle
from operator import getitem

from PIL import Image

from ...engine import lanes
from ...picture import Progress
from .. import strips
from .step import Step, open_channels, premultiplied

BAYER = ((0, 8, 2, 10), (12, 4, 14, 6), (3, 11, 1, 9), (15, 7, 13, 5))
CELLS = 16
BATCH = 2048  # Colours whose patterns are made together.
MOST_PATTERNS = 1 << 19  # Remembered from one strip to the next.


class Patterns:
    def __init__(self, step: Step) -> None:
        self._step = step
        tones = [
            (299 * red + 587 * green + 114 * blue - 500 * alpha)
            for red, green, blue, alpha in struct.iter_unpack("4B", step.entries)
        ]
        by_tone = bytes(sorted(range(len(tones)), key=tones.__getitem__))
        self._to_rank = bytes.maketrans(by_tone, bytes(range(len(by_tone))))
        self._from_rank = by_tone.ljust(256)
        self._known: dict[int, bytes] = {}

    def apply(self, image: Image.Image, corner: tuple[int, int], progress: Progress) -> bytes:
        """Indices for an image whose top left corner lies at `corner` of the whole picture."""
        (left, y), width = corner, image.width
        rows = []
        for strip in strips.of_image(image):
            pixels = array("I", premultiplied(strip))
            self._learn(set(pixels))
            for start in range(0, len(pixels), width):
                cells = cycle([BAYER[y % 4][(left + x) % 4] for x in range(4)])
                patterns = map(self._known.__getitem__, pixels[start : start + width])
                rows.append(bytes(map(getitem, patterns, cells)))
                y += 1
            progress(len(pixels))
        return b"".join(rows).translate(self._from_rank)

    def _learn(self, colors: set[int]) -> None:
        if len(self._known) > MOST_PATTERNS:
            self._known.clear()
        new = array("I", sorted(colors.difference(self._known)))
        for start in range(0, len(new), BATCH):
            batch = new[start : start + BATCH]
            pixels, size = batch.tobytes(), (len(batch), 1)
            channels = open_channels(
                Image.frombytes("RGBA", size, pixels), Image.new("L", size, 255)
            )
            picks, owed = [], 0
            for _ in range(CELLS):
                indices, owed = self._step(pixels, channels, owed)
                picks.append(indices.translate(self._to_rank))
            unsorted = struct.unpack(f"{CELLS}s" * len(batch), lanes.interleave(picks, CELLS))
            self._known.update(zip(batch, map(bytes, map(sorted, unsorted)), strict=True))
