"""The step that every dither repeats: add the error owed, pick an entry, and find the new error.

It is taken for many pixels at once, by SWAR, with a 16-bit lane for each channel. Error is in
premultiplied sRGB, in quarters of a level, so that the mean tone is kept whichever colour space
picks the entry. Vectors of error have signed lanes, as engine/swar.py allows.
"""

import struct
from collections.abc import Sequence
from functools import cached_property, lru_cache
from math import hypot
from operator import mul, sub

from PIL import Image

from ..engine import swar
from ..engine.color import Color, chebyshev, to_bytes
from ..engine.inverse_color_map import PLACES, Cells, Neighbors, Vector
from ..engine.spaces import Space
from . import remapper

Entry = tuple[int, ...]  # Premultiplied red, green and blue, and alpha.

BIAS = 1024  # More than the largest error, 255 levels. Adding it keeps every lane positive.
# Colours are looked up on a grid that is at least this many times finer than the typical gap
# between entries. What the grid gets wrong is carried on like any other error.
GRID_FINENESS = 2
SPACINGS = (1, 2, 4)  # In levels.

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

_MIDDLE, _NUDGE = 128, 4  # A space's slopes are measured at this grey, over so many levels.
_IN_COLOR_LANES = 0x1_0001_0001
_IF_VISIBLE = bytes([0] + [1] * 255)
_IF_TRANSLUCENT = bytes([0] + [1] * 254 + [0])


class Metric:
    """The distance by which a dither picks entries: the colour space's, made linear in sRGB.

    Error is carried in sRGB. Under a distance that bends, as Oklab's does, the entry nearest to a
    pixel and its error need not pay that error back. Under a linear one it does, and whole cells of
    colours can be looked up at once. YUV and YIQ are linear as they stand. Oklab is taken as it is
    at middle grey; at any other grey it differs only in scale, which changes no choice.

    `chroma` is the weight of a difference in hue and saturation against one in tone.
    """

    def __init__(self, space: Space, chroma: float = 1) -> None:
        def slope(channel: int) -> list[float]:
            high, low = (
                space.from_rgb(*(_MIDDLE + levels * (c == channel) for c in range(3)))
                for levels in (_NUDGE, -_NUDGE)
            )
            return [change / (2 * _NUDGE) for change in map(sub, high, low)]

        slopes = list(map(slope, range(3)))
        gray = list(map(sum, zip(*slopes, strict=True)))
        self._gray_length = hypot(*gray)
        self._gray = [value / self._gray_length for value in gray]
        self._matrix = [
            value + (chroma - 1) * across
            for vector in slopes
            for value, across in zip(vector, self.tone_and_chroma(vector)[1], strict=True)
        ]

    @property
    def anisotropy(self) -> float:
        """How many times as much the heaviest channel counts as the lightest."""
        weights = [hypot(*self._matrix[start : start + 3]) for start in (0, 3, 6)]
        return max(weights) / min(weights)

    def of_color(self, color: Sequence[float]) -> Vector:
        red, green, blue = color
        rx, ry, rz, gx, gy, gz, bx, by, bz = self._matrix
        return (
            red * rx + green * gx + blue * bx,
            red * ry + green * gy + blue * by,
            red * rz + green * gz + blue * bz,
        )

    def of_premultiplied(self, pixel: Sequence[float]) -> Vector:
        """As in `engine.spaces`: the colour over middle grey, and then its transparency."""
        red, green, blue, alpha = pixel
        backdrop = (255 - alpha) / 2
        color = self.of_color((red + backdrop, green + backdrop, blue + backdrop))
        return (*color, backdrop * self._gray_length)

    def tone_and_chroma(self, point: Sequence[float]) -> tuple[float, Vector]:
        """How far a colour's point lies along the line of the greys, and the way from that line."""
        tone = sum(map(mul, point, self._gray))
        return tone, tuple(v - tone * gray for v, gray in zip(point, self._gray, strict=True))


class Picker:
    """Picks the nearest entry for each colour that a dither wants, with its error added.

    Colours come as a SWAR vector of 16-bit lanes, four to a pixel, in quarters of a level above
    `BIAS`. They may lie outside the RGB cube: clipping them would hide error that still has to be
    paid back.
    """

    def __init__(self, entries: Sequence[Entry], metric: Metric, gap: float) -> None:
        self._entries, self._metric = entries, metric
        self._spacing = 4 * max(s for s in SPACINGS if s == 1 or s * GRID_FINENESS <= gap)
        side = PLACES * self._spacing
        # A grid point stands for the whole quarters from it upwards, so their mean is 0.5 lower.
        opaque: dict[int, Sequence[float]] = {
            index: [(4 * level + BIAS + 0.5) / side for level in entry[:3]]
            for index, entry in enumerate(entries)
            if entry[3] == 255
        }
        self._cells = Cells(opaque, metric.of_color) if opaque else None

    def for_opaque(self, wanted: int, size: int, count: int) -> bytes:
        """Opaque entries for the first `count` of the vector's `size` pixels."""
        if self._cells is None:  # Then no pixel is opaque.
            return bytes(count)
        points = swar.to_bytes(wanted * (256 // PLACES // self._spacing), 8 * size)
        return self._cells.indices(points[: 8 * count])

    def for_any(self, wanted: int, size: int, alphas: bytes) -> bytes:
        """Any entry for a pixel that is translucent by `alphas`, and opaque ones for the others."""
        count = len(alphas)
        indices = bytearray(self.for_opaque(wanted, size, count) if 255 in alphas else count)
        keys = swar.to_bytes(wanted, 8 * size)
        neighbors, on_grid = self._neighbors, self._on_grid
        for at, (alpha, key) in enumerate(zip(alphas, memoryview(keys).cast("Q"), strict=False)):
            if 0 < alpha < 255:
                indices[at] = neighbors[key & on_grid]
        return bytes(indices)

    @cached_property
    def _on_grid(self) -> int:
        return (0x10000 - self._spacing) * 0x1_0001_0001 | 0xFFFC << 48

    @cached_property
    def _neighbors(self) -> Neighbors:
        measure, middle = self._metric.of_premultiplied, (self._spacing - 1) / 2 - BIAS

        def point_of(key: int) -> Vector:
            red, green, blue, alpha = struct.unpack("4H", key.to_bytes(8, "little"))
            return measure(
                (
                    (red + middle) / 4,
                    (green + middle) / 4,
                    (blue + middle) / 4,
                    (alpha + 1.5 - BIAS) / 4,
                )
            )

        return Neighbors(list(map(measure, self._entries)), point_of)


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
        ones = swar.ones(4 * pixels, 2)
        self.owed_bias = ones * (OWED_PARTS * BIAS + OWED_PARTS // 2)
        self.twelve_bits, self.guards = ones * 0xFFF, ones << 15
        self.floor = self.guards - ones * (BIAS - limit)
        self.ceiling = self.guards - ones * (BIAS + limit)
        self.rounding, self.unshifted_bits = ones * rounding, ones * (0xFFFF >> shift)
        self.red_ones = swar.ones(pixels, 8)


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
        gap = remapper.median_gap(visible, visible, chebyshev) or 255
        self._picker = Picker(entries, metric, gap)
        limit = DESIGNED_ERROR_LIMIT * gap
        if keep_tone:
            limit = remapper.widest_gap(entries) * min(metric.anisotropy, MOST_GIVEN_LIMIT)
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
        raised = swar.excess(missed + each.floor, each.guards, 15)
        raised -= swar.excess(missed + each.ceiling, each.guards, 15)
        if self._lost:
            raised -= (raised * self._lost + each.rounding) >> self._shift & each.unshifted_bits
        return indices, (raised & is_open * 0xFFFF) - is_open * self._raised_by


def _widened(values: bytes) -> int:
    """A lane for each byte. The codecs are several times as fast as a strided copy."""
    return swar.from_bytes(values.decode("latin-1").encode("utf-16-le"))


def _woven(planes: Sequence[bytes]) -> int:
    """Four lanes for each pixel, the first of which come from the planes in turn."""
    buffer = bytearray(8 * len(planes[0]))
    for channel, plane in enumerate(planes):
        buffer[2 * channel :: 8] = plane
    return swar.from_bytes(buffer)
