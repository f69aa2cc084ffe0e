"""Björn Ottosson's Oklab (2020), with lightness from 0 to 255, and a and b around 128."""

from math import cbrt
from typing import Any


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
