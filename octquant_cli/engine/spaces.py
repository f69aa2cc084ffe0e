"""The colour spaces in which distance is measured, each scaled to lie within 0 to 255.

A colour becomes a point of four coordinates: three for the colour composited over the space's
middle grey, and one for its transparency, 0 when opaque. The squared Euclidean distance of two
such points is the mean of their squared distances over black and over white, so no other code
needs special arithmetic for alpha.
"""

import struct
from array import array
from collections.abc import Callable, Sequence
from math import cbrt, dist
from typing import TypeAlias

from . import arrays
from .color import Color, Colors, channels, pack, unpack

Triple: TypeAlias = tuple[float, float, float]
Point: TypeAlias = tuple[float, float, float, float]
Axes: TypeAlias = Sequence[Sequence[int]]

# 1.0 in fixed point. As a multiple of 2,000 it represents every luma and every half exactly.
FINE_UNIT = 64_000


class Space:
    def __init__(
        self,
        from_rgb: Callable[[float, float, float], Triple],
        to_rgb: Callable[[float, float, float], Triple],
        in_bulk: Callable[[list[bytes]], Axes] | None = None,
        is_oklab: bool = False,
    ) -> None:
        self.from_rgb, self.to_rgb, self.is_oklab = from_rgb, to_rgb, is_oklab
        self._in_bulk = in_bulk or self._one_by_one
        black, white = from_rgb(0, 0, 0), from_rgb(255, 255, 255)
        self.middle = [(low + high) / 2 for low, high in zip(black, white, strict=True)]
        self.clear = dist(black, white) / 2  # The fourth coordinate of full transparency.

    def point(self, color: Color) -> Point:
        red, green, blue, alpha = unpack(color)
        x, y, z = self.from_rgb(red, green, blue)
        if alpha == 255:
            return x, y, z, 0.0
        cover, (mx, my, mz) = alpha / 255, self.middle
        return (
            mx + cover * (x - mx),
            my + cover * (y - my),
            mz + cover * (z - mz),
            (1 - cover) * self.clear,
        )

    def color(self, point: Sequence[float], keep_hue: bool = False) -> Color:
        """The colour at a point. Only a fourth coordinate of exactly 0 gives an opaque one.

        The RGB is adjusted to make up for the rounding of alpha, unless `keep_hue` is set.
        """
        x, y, z, transparency = point
        alpha = 255
        if transparency:
            cover = 1 - transparency / self.clear
            alpha = min(max(int(255 * cover + 0.5), 1), 254)
            cover = max(cover, 1 / 255) if keep_hue else alpha / 255
            mx, my, mz = self.middle
            x, y, z = mx + (x - mx) / cover, my + (y - my) / cover, mz + (z - mz) / cover
        red, green, blue = self.to_rgb(x, y, z)
        return pack(_to_byte(red), _to_byte(green), _to_byte(blue), alpha)

    def axes(self, colors: Colors, opaque: bool) -> tuple[Axes, int]:
        """The colours' fixed-point coordinates, axis by axis (3 if opaque, or 4), and the unit."""
        *planes, alphas = channels(colors)
        axes, unit = (planes, 1) if self is RGB else (self._in_bulk(planes), FINE_UNIT)
        return (axes, unit) if opaque else (self._with_alpha(axes, unit, alphas), FINE_UNIT)

    def _with_alpha(self, axes: Axes, unit: int, alphas: bytes) -> Axes:
        """Apply alphas to the three axes of opaque colours. The result has four, in FINE_UNIT."""
        clear, scale = self.clear * FINE_UNIT, FINE_UNIT / unit
        covers = [alpha / 255 for alpha in alphas]
        faded = [
            [middle + cover * (x * scale - middle) for x, cover in zip(axis, covers, strict=True)]
            for axis, gray in zip(axes, self.middle, strict=True)
            for middle in [gray * FINE_UNIT]
        ]
        faded.append([(1 - cover) * clear for cover in covers])
        return [array("I", [int(value + 0.5) for value in axis]) for axis in faded]

    def _one_by_one(self, planes: list[bytes]) -> Axes:
        points = map(self.from_rgb, *planes)
        flat = array("I", [int(value * FINE_UNIT + 0.5) for point in points for value in point])
        return [flat[axis::3] for axis in range(3)]


def _to_byte(value: float) -> int:
    return 0 if value < 0 else 255 if value > 255 else int(value + 0.5)


def _unchanged(x: float, y: float, z: float) -> Triple:
    return x, y, z


# YUV and YIQ are computed in thousandths, so that a coordinate that ends in .5 is exact. Each
# divisor is the width of that component's range, which stretches the range onto 0 to 255.


def _yuv(red: float, green: float, blue: float) -> Triple:
    luma = 299 * red + 587 * green + 114 * blue
    return luma / 1000, (1000 * blue - luma) / 1772 + 127.5, (1000 * red - luma) / 1402 + 127.5


def _from_yuv(y: float, u: float, v: float) -> Triple:
    red, blue = y + 1.402 * (v - 127.5), y + 1.772 * (u - 127.5)
    return red, (y - 0.299 * red - 0.114 * blue) / 0.587, blue


def _yiq(red: float, green: float, blue: float) -> Triple:
    return (
        (299 * red + 587 * green + 114 * blue) / 1000,
        (596 * red - 274 * green - 322 * blue) / 1192 + 127.5,
        (211 * red - 523 * green + 312 * blue) / 1046 + 127.5,
    )


def _from_yiq(y: float, i: float, q: float) -> Triple:
    # I and Q depend only on how far red and blue lie from green: solve for those two.
    i, q = (i - 127.5) * 1192, (q - 127.5) * 1046
    determinant = 596 * 312 + 322 * 211
    red, blue = (312 * i + 322 * q) / determinant, (596 * q - 211 * i) / determinant
    green = y - 0.299 * red - 0.114 * blue
    return green + red, green, green + blue


def _gray(red: float, green: float, blue: float) -> Triple:
    return (299 * red + 587 * green + 114 * blue) / 1000, 0, 0


def _from_gray(y: float, _u: float, _v: float) -> Triple:
    return y, y, y


def decode_srgb(value: float) -> float:
    return value / 12.92 if value <= 0.04045 else float(((value + 0.055) / 1.055) ** 2.4)


def encode_srgb(light: float) -> float:
    return light * 12.92 if light <= 0.0031308 else float(1.055 * light ** (1 / 2.4) - 0.055)


_LIGHT: dict[float, float] = {value: decode_srgb(value / 255) for value in range(256)}


def _oklab(red: float, green: float, blue: float) -> Triple:
    """Björn Ottosson's Oklab (2020), times 255, with 128 added to a and b."""
    r, g, b = _LIGHT[red], _LIGHT[green], _LIGHT[blue]
    long = 255 * cbrt(0.4122214708 * r + 0.5363325363 * g + 0.0514459929 * b)
    medium = 255 * cbrt(0.2119034982 * r + 0.6806995451 * g + 0.1073969566 * b)
    short = 255 * cbrt(0.0883024619 * r + 0.2817188376 * g + 0.6299787005 * b)
    return (
        0.2104542553 * long + 0.7936177850 * medium - 0.0040720468 * short,
        1.9779984951 * long - 2.4285922050 * medium + 0.4505937099 * short + 128,
        0.0259040371 * long + 0.7827717662 * medium - 0.8086757660 * short + 128,
    )


# From 2⁵² up a float has no fraction, so adding this rounds, and leaves an integer in its low bits.
_ROUNDER = 2.0**52


def _oklab_in_bulk(planes: list[bytes]) -> Axes:
    """`_oklab` in fixed point, at a third of the cost: no call, tuple or `int` for each colour."""
    cube = (255 * FINE_UNIT) ** 3
    lights = [arrays.gather([light * cube for light in _LIGHT.values()], plane) for plane in planes]
    values: list[float] = []
    centered = _ROUNDER + 128 * FINE_UNIT
    for r, g, b in zip(*lights, strict=True):
        long = cbrt(0.4122214708 * r + 0.5363325363 * g + 0.0514459929 * b)
        medium = cbrt(0.2119034982 * r + 0.6806995451 * g + 0.1073969566 * b)
        short = cbrt(0.0883024619 * r + 0.2817188376 * g + 0.6299787005 * b)
        values += (
            0.2104542553 * long + 0.7936177850 * medium - 0.0040720468 * short + _ROUNDER,
            1.9779984951 * long - 2.4285922050 * medium + 0.4505937099 * short + centered,
            0.0259040371 * long + 0.7827717662 * medium - 0.8086757660 * short + centered,
        )
    halves = array("I", struct.pack(f"{len(values)}d", *values))
    return [halves[2 * axis :: 6] for axis in range(3)]


def _from_oklab(lightness: float, a: float, b: float) -> Triple:
    a, b = a - 128, b - 128
    long = ((lightness + 0.3963377774 * a + 0.2158037573 * b) / 255) ** 3
    medium = ((lightness - 0.1055613458 * a - 0.0638541728 * b) / 255) ** 3
    short = ((lightness - 0.0894841775 * a - 1.2914855480 * b) / 255) ** 3
    return (
        255 * encode_srgb(4.0767416621 * long - 3.3077115913 * medium + 0.2309699292 * short),
        255 * encode_srgb(-1.2684380046 * long + 2.6097574011 * medium - 0.3413193965 * short),
        255 * encode_srgb(-0.0041960863 * long - 0.7034186147 * medium + 1.7076147010 * short),
    )


RGB = Space(_unchanged, _unchanged)
YUV = Space(_yuv, _from_yuv)
YIQ = Space(_yiq, _from_yiq)
GRAY = Space(_gray, _from_gray)
OKLAB = Space(_oklab, _from_oklab, _oklab_in_bulk, is_oklab=True)
SPACES = {"rgb": RGB, "yuv": YUV, "yiq": YIQ, "gray": GRAY, "oklab": OKLAB}
