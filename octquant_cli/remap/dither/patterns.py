"""Thomas Knoll's pattern dithering, which is ordered dithering for any palette.

Adding a threshold matrix to the pixels suits only evenly spaced palettes. Instead, each colour gets
a pattern of sixteen entries whose mean is that colour, found by diffusing error from one to the
next. Sorted from dark to light, they are laid out by a threshold matrix.
"""

import struct
from array import array
from collections.abc import Sequence
from functools import cache
from itertools import cycle
from operator import getitem

from PIL import Image

from ...engine import arrays
from ...picture import Progress
from ...pixels import strips
from .step import OWED_PARTS, Step, premultiplied

CELLS = 16
BATCH = 2048  # Colours whose patterns are made together.
MOST_PATTERNS = 1 << 19  # Remembered from one strip to the next.

# Martin Roberts's R2 sequence spreads points evenly over a plane by the inverse powers of the
# plastic number. It almost repeats after 151 steps.
PLASTIC, SCATTERED_SIDE = 1.324717957244746, 151

Matrix = Sequence[Sequence[int]]


@cache
def scattered() -> Matrix:
    """A matrix without Bayer's cross-hatching, that looks like error diffusion."""
    side = range(SCATTERED_SIDE)
    return [bytes(int((x / PLASTIC + y / PLASTIC**2) % 1 * CELLS) for x in side) for y in side]


class Patterns:
    def __init__(self, step: Step) -> None:
        self._step = step
        tones = [299 * r + 587 * g + 114 * b - 500 * alpha for r, g, b, alpha in step.entries]
        by_tone = bytes(sorted(range(len(tones)), key=tones.__getitem__))
        self._to_rank = bytes.maketrans(by_tone, bytes(range(len(by_tone))))
        self._from_rank = by_tone.ljust(256)
        self._known: dict[int, bytes] = {}

    def apply(
        self, image: Image.Image, corner: tuple[int, int], matrix: Matrix, progress: Progress
    ) -> Image.Image:
        """Indices for an image whose top left corner lies at `corner` of the whole picture."""
        (left, y), width = corner, image.width
        rows = []
        for strip in strips.of_image(image):
            pixels = array("I", premultiplied(strip))
            self._learn(set(pixels))
            for start in range(0, len(pixels), width):
                row = matrix[y % len(matrix)]
                cells = cycle([*row[left % len(row) :], *row[: left % len(row)]])
                patterns = map(self._known.__getitem__, pixels[start : start + width])
                rows.append(bytes(map(getitem, patterns, cells)))
                y += 1
            progress(len(pixels))
        return Image.frombytes("P", image.size, b"".join(rows).translate(self._from_rank))

    def _learn(self, colors: set[int]) -> None:
        if len(self._known) > MOST_PATTERNS:
            self._known.clear()
        new = array("I", sorted(colors.difference(self._known)))
        for start in range(0, len(new), BATCH):
            batch = new[start : start + BATCH]
            pixels = batch.tobytes()
            picks, error = [], 0
            for _ in range(CELLS):
                indices, error = self._step(pixels, OWED_PARTS * error)
                picks.append(indices.translate(self._to_rank))
            unsorted = struct.unpack(f"{CELLS}s" * len(batch), arrays.interleave(picks, CELLS))
            self._known.update(zip(batch, map(bytes, map(sorted, unsorted)), strict=True))
