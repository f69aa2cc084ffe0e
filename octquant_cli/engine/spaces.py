"""The colour spaces in which distance is measured, each scaled to lie within 0 to 255.

A colour becomes a point of four coordinates: three for the colour composited over the space's
middle grey, and one for its transparency, 0 when opaque. The squared Euclidean distance of two
such points is the mean of their squared distances over black and over white, so no other code
needs special arithmetic for alpha.
"""

from array import array
from collections.abc import Callable, Sequence
from itertools import repeat
from math import dist
from typing import TypeAlias

from .color import Color, Colors, channels, pack, unpack
from .oklab import Oklab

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
        is_oklab: bool = False,
    ) -> None:
        self.from_rgb, self.to_rgb, self.is_oklab = from_rgb, to_rgb, is_oklab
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

    def _in_bulk(self, planes: list[bytes]) -> Axes:
        points = map(self.from_rgb, *planes)
        flat = array("I", [int(value * FINE_UNIT + 0.5) for point in points for value in point])
        return [flat[axis::3] for axis in range(3)]


def nearest_of(points: Sequence[Point], point: Point) -> int:
    """The position of the first nearest one. For many points at once, see nearest.py."""
    distances = list(map(dist, points, repeat(point)))
    return distances.index(min(distances))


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


RGB = Space(_unchanged, _unchanged)
YUV = Space(_yuv, _from_yuv)
YIQ = Space(_yiq, _from_yiq)
GRAY = Space(_gray, _from_gray)
_OKLAB = Oklab(flare=0)
OKLAB = Space(_OKLAB.from_rgb, _OKLAB.to_rgb, is_oklab=True)
SPACES = {"rgb": RGB, "yuv": YUV, "yiq": YIQ, "gray": GRAY, "oklab": OKLAB}
