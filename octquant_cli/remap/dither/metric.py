"""The distance by which a dither picks entries: the colour space's, made linear in sRGB.

Error is carried in sRGB. Under a distance that bends, as Oklab's does, the entry nearest to a pixel
and its error need not pay that error back. Under a linear one it does, and whole cells of colours
can be looked up at once. YUV and YIQ are linear as they stand. Oklab is taken as it is at middle
grey; at any other grey it differs only in scale, which changes no choice.
"""

from collections.abc import Sequence
from math import hypot
from operator import mul, sub

from ...engine.nearest.inverse_color_map import Vector
from ...engine.spaces import Space

_MIDDLE, _NUDGE = 128, 4


class Metric:
    """`chroma` is the weight of a difference in hue and saturation against one in tone."""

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
