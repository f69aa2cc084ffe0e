"""Where the perceptual method measures distance: Oklab, as it looks on a screen in a lit room.

Oklab itself puts levels 0 and 1 as far apart as 128 and 148, and would spend many entries on
shades of black. A little stray light, added before the cube roots, evens that out.
"""

from array import array
from collections.abc import Callable, Sequence
from math import cbrt
from typing import Any

from PIL import Image, ImageMath

from ...engine.spaces import FINE_UNIT, Axes, Space, Triple, decode_srgb, encode_srgb

STRAY_LIGHT = 0.006

_BLACK = cbrt(STRAY_LIGHT)
_SCALE = 255 / (cbrt(1 + STRAY_LIGHT) - _BLACK)
_LIGHTS = [STRAY_LIGHT + decode_srgb(level / 255) for level in range(256)]


def _coordinates(r: Any, g: Any, b: Any) -> Any:
    """From linear light, in numbers or in whole images. Differences keep greys exactly neutral."""
    red, blue = r - g, b - g
    medium = (g + red * 0.2119034982 + blue * 0.1073969566) ** (1 / 3)
    long = (g + red * 0.4122214708 + blue * 0.0514459929) ** (1 / 3) - medium
    short = (g + red * 0.0883024619 + blue * 0.6299787005) ** (1 / 3) - medium
    return (
        (medium + long * 0.2104542553 - short * 0.0040720468 - _BLACK) * _SCALE,
        long * (1.9779984951 * _SCALE) + short * (0.4505937099 * _SCALE) + 128,
        long * (0.0259040371 * _SCALE) - short * (0.8086757660 * _SCALE) + 128,
    )


def _from_rgb(red: float, green: float, blue: float) -> Triple:
    point: Triple = _coordinates(_LIGHTS[int(red)], _LIGHTS[int(green)], _LIGHTS[int(blue)])
    return point


def _to_rgb(lightness: float, a: float, b: float) -> Triple:
    lightness = lightness / _SCALE + _BLACK
    a, b = (a - 128) / _SCALE, (b - 128) / _SCALE
    medium = (lightness - 0.1055613458 * a - 0.0638541728 * b) ** 3
    long = (lightness + 0.3963377774 * a + 0.2158037573 * b) ** 3 - medium
    short = (lightness - 0.0894841775 * a - 1.2914855480 * b) ** 3 - medium
    return (
        _level(medium + 4.0767416621 * long + 0.2309699292 * short),
        _level(medium - 1.2684380046 * long - 0.3413193965 * short),
        _level(medium - 0.0041960863 * long + 1.7076147010 * short),
    )


def _level(light: float) -> float:
    return 255 * encode_srgb(light - STRAY_LIGHT)


def planes(channels: Sequence[Image.Image]) -> list[Image.Image]:
    """From the red, green and blue of an image, its three coordinates, in mode F."""
    lights = dict(zip("rgb", (channel.point(_LIGHTS, "F") for channel in channels), strict=False))
    convert: Callable[[dict[str, Any]], Any] = lambda named: _coordinates(*map(named.get, "rgb"))  # noqa: E731
    return [operand.im for operand in ImageMath.lambda_eval(convert, **lights)]


def _in_bulk(channels: list[bytes]) -> Axes:
    size = len(channels[0]), 1
    found = planes([Image.frombuffer("L", size, channel) for channel in channels])
    fixed = (plane.point(lambda value: value * FINE_UNIT + 0.5).convert("I") for plane in found)
    return [array("I", plane.tobytes()) for plane in fixed]


SPACE = Space(_from_rgb, _to_rgb, _in_bulk, is_oklab=True)
