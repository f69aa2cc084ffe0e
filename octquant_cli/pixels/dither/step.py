"""The step that both dithers repeat: add the error owed, pick an entry, and find the new error.

It is taken for many pixels at once, with each channel of each in a 16-bit lane. Error is carried in
premultiplied sRGB, in quarters of a level, so that the mean tone is kept whichever colour space
picks the entry. Vectors of error have signed lanes: see `engine.lanes`.
"""

import struct
from collections.abc import Sequence
from functools import lru_cache
from itertools import repeat
from math import dist
from operator import sub
from statistics import median

from PIL import Image

from ...engine import lanes
from ...engine.color import OPAQUE, Color, to_bytes
from ...engine.nearest.by_cells import Cells
from ...engine.nearest.singly import Neighbors
from ...engine.spaces import RGB, Space

PIXEL_BITS = 64
BIAS = 1024  # More than the largest error, 255 levels. Added, it makes a lane fit to mask or shift.
STRENGTH_STEPS = 32
# With a designed palette, a large error means an edge or a lone colour, and carrying all of it
# only makes speckles. It is cut to this many times the typical gap between entries.
DESIGNED_ERROR_LIMIT = 4
# Where colours must be looked up one by one, it is on a grid that is this many times finer than the
# gaps between entries. What the grid gets wrong is carried on like any other error.
GRID_FINENESS = 4

_ONLY_OPAQUE_IS_CLEAR = [255] * 255 + [0]


@lru_cache(maxsize=4)
def pixel_ones(pixels: int) -> int:
    return lanes.ones(4 * pixels, 2)


def premultiplied(image: Image.Image) -> bytes:
    return image.convert("RGBA").convert("RGBa").tobytes()


def open_channels(image: Image.Image, free: Image.Image) -> bytes:
    """255 for each channel that takes part: those of free pixels, but for an opaque one's alpha."""
    alpha = Image.new("L", image.size)
    if image.mode == "RGBA":
        alpha.paste(image.getchannel("A").point(_ONLY_OPAQUE_IS_CLEAR), mask=free)
    return Image.merge("RGBA", (free, free, free, alpha)).tobytes()


class Step:
    def __init__(
        self, palette: Sequence[Color], space: Space, strength: float, keep_tone: bool
    ) -> None:
        self.entries = premultiplied(Image.frombytes("RGBA", (len(palette), 1), to_bytes(palette)))
        self._channels = [self.entries[channel::4].ljust(256) for channel in range(4)]
        gaps = _gaps(self.entries)
        limit = max(gaps) if keep_tone else DESIGNED_ERROR_LIMIT * median(gaps)
        self._limit = min(round(4 * limit), 4 * 255)
        self._strength = round(strength * STRENGTH_STEPS)
        spacing = 1 << min(max(int(median(gaps) / GRID_FINENESS).bit_length() - 1, 0), 2)
        self._grid = bytes(value // spacing * spacing + spacing // 2 for value in range(256))
        self._nearest = Neighbors(palette, space)
        self._cells = Cells(palette) if space is RGB and max(palette) >= OPAQUE else None

    def __call__(self, pixels: bytes, channels: bytes, owed: int) -> tuple[bytes, int]:
        """The indices for these premultiplied pixels, and the error that they pass on."""
        count = len(pixels) // 4
        ones = pixel_ones(count)
        bias, guards = ones * BIAS, ones << 15
        is_open = lanes.from_bytes(lanes.interleave([channels, channels], 2))

        def masked(biased: int) -> int:
            return (biased & is_open) - (bias & is_open)

        def clamped(biased: int, low: int, high: int) -> int:
            raised = biased + guards
            return lanes.excess(raised - ones * low, guards, 15) - lanes.excess(
                raised - ones * high, guards, 15
            )

        wanted = (lanes.from_bytes(lanes.widen(pixels, 2)) << 2) + masked(owed + bias) + bias
        levels = lanes.to_bytes(clamped(wanted + 2 * ones, BIAS, BIAS + 1020) >> 2, 8 * count)[::2]
        indices = self._indices(levels)
        chosen = lanes.interleave([indices.translate(table) for table in self._channels], 4)
        # `wanted` may lie up to 255 levels outside the cube, so this needs twice the bias.
        missed = wanted + bias - (lanes.from_bytes(lanes.widen(bytes(chosen), 2)) << 2)
        limit = self._limit
        error = clamped(missed, 2 * BIAS - limit, 2 * BIAS + limit) + ones * (BIAS - limit)
        if self._strength < STRENGTH_STEPS:
            scaled = (error * self._strength + ones * 16) >> 5 & ones * 0x7FF
            error = scaled + ones * (BIAS - BIAS * self._strength // STRENGTH_STEPS)
        return indices, masked(error)

    def _indices(self, pixels: bytes) -> bytes:
        alphas = pixels[3::4]
        if self._cells is not None and not alphas.strip(b"\xff"):
            return self._cells.indices(pixels)
        keys = bytearray(pixels.translate(self._grid))
        keys[3::4] = alphas
        return bytes(map(self._nearest.__getitem__, struct.unpack(f"{len(alphas)}I", keys)))


def _gaps(entries: bytes) -> list[int]:
    """From each distinct entry to the next one to it, in the channel where they differ most."""
    points = sorted(set(struct.iter_unpack("4B", entries)))
    visible = [point for point in points if point[3]]
    gaps = []
    for point in visible if len(visible) > 1 else ():
        distances = list(map(dist, visible, repeat(point)))
        other = visible[distances.index(min(filter(None, distances)))]
        gaps.append(max(map(abs, map(sub, point, other))))
    return gaps or [255]
