"""Björn Ottosson's Oklab (2020), with lightness from 0 to 255, and a and b around 128."""

import struct
from array import array
from collections.abc import Iterable, Sequence
from math import cbrt
from typing import Any

from . import arrays

# From 2⁵² up a float has no fraction, so adding this rounds, and leaves an integer in its low bits.
_ROUNDER = 2.0**52


def decode_srgb(value: float) -> float:
    return value / 12.92 if value <= 0.04045 else float(((value + 0.055) / 1.055) ** 2.4)


def encode_srgb(light: float) -> float:
    return light * 12.92 if light <= 0.0031308 else float(1.055 * light ** (1 / 2.4) - 0.055)


class Oklab:
    """`flare` is stray light that is added to every colour, as on a screen in a lit room.

    `chroma` stretches a and b.
    """

    def __init__(self, flare: float, chroma: float = 1) -> None:
        self._flare, self._black = flare, cbrt(flare)
        self._scale = 255 / (cbrt(1 + flare) - self._black)
        self._chroma_scale = chroma * self._scale
        self.lights = [flare + decode_srgb(level / 255) for level in range(256)]

    def from_light(self, r: Any, g: Any, b: Any) -> Any:
        """This works on numbers and on whole images. Using differences keeps greys neutral."""
        red, blue, scale = r - g, b - g, self._chroma_scale
        medium = (g + red * 0.2119034982 + blue * 0.1073969566) ** (1 / 3)
        long = (g + red * 0.4122214708 + blue * 0.0514459929) ** (1 / 3) - medium
        short = (g + red * 0.0883024619 + blue * 0.6299787005) ** (1 / 3) - medium
        return (
            (medium + long * 0.2104542553 - short * 0.0040720468 - self._black) * self._scale,
            long * (1.9779984951 * scale) + short * (0.4505937099 * scale) + 128,
            long * (0.0259040371 * scale) - short * (0.8086757660 * scale) + 128,
        )

    def from_rgb(self, red: float, green: float, blue: float) -> Any:
        lights = self.lights
        return self.from_light(lights[int(red)], lights[int(green)], lights[int(blue)])

    def to_rgb(self, lightness: float, a: float, b: float) -> tuple[float, float, float]:
        lightness = lightness / self._scale + self._black
        a, b, flare = (a - 128) / self._chroma_scale, (b - 128) / self._chroma_scale, self._flare
        medium = (lightness - 0.1055613458 * a - 0.0638541728 * b) ** 3
        long = (lightness + 0.3963377774 * a + 0.2158037573 * b) ** 3 - medium
        short = (lightness - 0.0894841775 * a - 1.2914855480 * b) ** 3 - medium
        return (
            255 * encode_srgb(medium + 4.0767416621 * long + 0.2309699292 * short - flare),
            255 * encode_srgb(medium - 1.2684380046 * long - 0.3413193965 * short - flare),
            255 * encode_srgb(medium - 0.0041960863 * long + 1.7076147010 * short - flare),
        )


class PublishedOklab(Oklab):
    """Oklab by the published matrices as they stand, for --colorspace oklab.

    Their rows do not sum exactly, so a grey is very slightly tinted, which `from_light` avoids.
    That is enough to change a palette, so neither form of the formula can replace the other.
    """

    def __init__(self) -> None:
        super().__init__(flare=0)

    def from_rgb(self, red: float, green: float, blue: float) -> Any:
        lights = self.lights
        color = lights[int(red)], lights[int(green)], lights[int(blue)]
        return tuple(_published([color], 255.0, 0.0, 128.0))

    def in_bulk(self, planes: list[bytes], unit: int) -> Sequence[Sequence[int]]:
        """`from_rgb` in fixed point, for many colours."""
        colors = zip(*(arrays.gather(self.lights, plane) for plane in planes), strict=True)
        values = _published(colors, 255.0 * unit, _ROUNDER, _ROUNDER + 128 * unit)
        halves = array("I", struct.pack(f"{len(values)}d", *values))
        return [halves[2 * axis :: 6] for axis in range(3)]


def _published(
    lights: Iterable[Sequence[float]], scale: float, black: float, gray: float
) -> list[float]:
    """The coordinates of each colour in turn. A call for each would take three times as long."""
    values: list[float] = []
    for r, g, b in lights:
        long = scale * cbrt(0.4122214708 * r + 0.5363325363 * g + 0.0514459929 * b)
        medium = scale * cbrt(0.2119034982 * r + 0.6806995451 * g + 0.1073969566 * b)
        short = scale * cbrt(0.0883024619 * r + 0.2817188376 * g + 0.6299787005 * b)
        values += (
            0.2104542553 * long + 0.7936177850 * medium - 0.0040720468 * short + black,
            1.9779984951 * long - 2.4285922050 * medium + 0.4505937099 * short + gray,
            0.0259040371 * long + 0.7827717662 * medium - 0.8086757660 * short + gray,
        )
    return values
