"""The step that every dither repeats: add the error owed, pick an entry, and find the new error.

It is taken for many pixels at once, by SWAR, with a 16-bit lane for each channel. Error is in
premultiplied sRGB, in quarters of a level, so that the mean tone is kept whichever colour space
picks the entry. Vectors of error have signed lanes: see `engine.lanes`.
"""

import struct
from collections.abc import Sequence
from functools import lru_cache

from PIL import Image

from ...engine import lanes
from ...engine.color import Color, chebyshev, to_bytes
from .. import gaps
from .metric import Metric
from .picker import BIAS, Entry, Picker

PIXEL_BITS = 64
OWED_PARTS = 16  # What is owed to a pixel comes in these parts of the unit of error.
STRENGTH_STEPS = 32  # The shifts below depend on this and on OWED_PARTS.
# With a designed palette, a large error means an edge or a lone colour, and carrying all of it
# only makes speckles. It is cut to this many times the typical gap between entries.
DESIGNED_ERROR_LIMIT = 6
# With a given palette it is cut to the widest gap, times up to this much: a metric that discounts
# a channel needs a larger debt in it before any entry pays it back.
MOST_GIVEN_LIMIT = 2
# A leaking step forgets one part in 2 to this power of every error. Otherwise a colour just outside
# the gamut would pile up error until a speck of some distant entry paid it back.
LEAK_BITS = 6
ALIKE_LENGTHS = 16  # Lengths are rounded up to this, so that steps can share their constants.

_IN_COLOR_LANES = 0x1_0001_0001
_IF_VISIBLE = bytes([0] + [1] * 255)
_IF_TRANSLUCENT = bytes([0] + [1] * 254 + [0])


def premultiplied(image: Image.Image, free: Image.Image | None = None) -> bytes:
    """Pixels for a step. Those that are not free become transparent, so that it passes them by."""
    rgba = Image.new("RGBA", image.size)
    rgba.paste(image.convert("RGBA"), mask=free)
    return (rgba.convert("RGBa") if image.mode == "RGBA" else rgba).tobytes()


def entries_of(palette: Sequence[Color]) -> list[Entry]:
    pixels = premultiplied(Image.frombytes("RGBA", (len(palette), 1), to_bytes(palette)))
    return list(struct.iter_unpack("4B", pixels))


class _Constants:
    """Vectors for so many pixels, with one value in every lane."""

    def __init__(self, pixels: int, limit: int, rounding: int, shift: int) -> None:
        ones = lanes.ones(4 * pixels, 2)
        self.owed_bias = ones * (OWED_PARTS * BIAS + OWED_PARTS // 2)
        self.twelve_bits, self.guards = ones * 0xFFF, ones << 15
        self.floor = self.guards - ones * (BIAS - limit)
        self.ceiling = self.guards - ones * (BIAS + limit)
        self.rounding, self.unshifted_bits = ones * rounding, ones * (0xFFFF >> shift)
        self.red_ones = lanes.ones(pixels, 8)


_constants = lru_cache(maxsize=4)(_Constants)


class Step:
    def __init__(
        self,
        entries: Sequence[Entry],
        metric: Metric,
        strength: float,
        keep_tone: bool,
        leak: bool = False,
    ) -> None:
        self.entries = entries
        self._channels = [bytes(channel).ljust(256) for channel in zip(*entries, strict=True)]
        visible = sorted({entry for entry in entries if entry[3]})
        gap = gaps.typical(visible, visible, chebyshev) or 255
        self._picker = Picker(entries, metric, gap)
        limit = DESIGNED_ERROR_LIMIT * gap
        if keep_tone:
            limit = gaps.widest(entries) * min(metric.anisotropy, MOST_GIVEN_LIMIT)
        self._limit = min(round(4 * limit), 4 * 255)
        # Of each error, `_lost` parts in 2 to the power `_shift` are not passed on.
        self._lost, self._shift = STRENGTH_STEPS - round(strength * STRENGTH_STEPS), 5
        if leak and not self._lost:
            self._lost, self._shift = 1, LEAK_BITS
        # The limit is added to every error to make it positive. `_rounding` and `_raised_by` cancel
        # the effect of that offset on the part that is lost.
        whole = 1 << self._shift
        self._rounding = -self._limit * self._lost % whole + whole // 2
        self._raised_by = self._limit - (self._limit * self._lost + self._rounding >> self._shift)

    def __call__(self, pixels: bytes, owed: int) -> tuple[bytes, int]:
        """The indices for these premultiplied pixels, and the error that they pass on.

        A transparent pixel gets an arbitrary index and passes on no error. An opaque one passes on
        none in alpha.
        """
        count = len(pixels) // 4
        size = count + -count % ALIKE_LENGTHS
        each = _constants(size, self._limit, self._rounding, self._shift)
        source, alphas = _widened(pixels), pixels[3::4]
        # Four times the level and a sixteenth of what is owed, in one division.
        wanted = ((source << 6) + owed + each.owed_bias) >> 4 & each.twelve_bits
        translucent = alphas.translate(_IF_TRANSLUCENT)
        if 1 in translucent:
            indices, tables = self._picker.for_any(wanted, size, alphas), self._channels
            is_open = _woven([alphas.translate(_IF_VISIBLE)] * 3 + [translucent])
        else:
            indices, tables = self._picker.for_opaque(wanted, size, count), self._channels[:3]
            is_open = (source >> 48 & each.red_ones) * _IN_COLOR_LANES  # From alpha's lowest bit.
        missed = wanted - (_woven([indices.translate(table) for table in tables]) << 2)
        raised = lanes.excess(missed + each.floor, each.guards, 15)
        raised -= lanes.excess(missed + each.ceiling, each.guards, 15)
        if self._lost:
            raised -= (raised * self._lost + each.rounding) >> self._shift & each.unshifted_bits
        return indices, (raised & is_open * 0xFFFF) - is_open * self._raised_by


def _widened(values: bytes) -> int:
    """A lane for each byte. The codecs are several times as fast as a strided copy."""
    return lanes.from_bytes(values.decode("latin-1").encode("utf-16-le"))


def _woven(planes: Sequence[bytes]) -> int:
    """Four lanes for each pixel, the first of which come from the planes in turn."""
    buffer = bytearray(8 * len(planes[0]))
    for channel, plane in enumerate(planes):
        buffer[2 * channel :: 8] = plane
    return lanes.from_bytes(buffer)
