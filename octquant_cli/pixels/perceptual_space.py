"""Where the perceptual method measures distance: Oklab, as it looks on a screen in a lit room.

Oklab itself puts levels 0 and 1 as far apart as 128 and 148, and would spend many entries on
shades of black. A little flare, added before the cube roots, evens that out.
"""

from array import array
from collections.abc import Sequence

from PIL import Image, ImageMath

from ..engine.oklab import Oklab
from ..engine.spaces import FINE_UNIT, Axes, Space

_OKLAB = Oklab(flare=0.006)


def planes(channels: Sequence[Image.Image]) -> list[Image.Image]:
    """From the red, green and blue of an image, its three coordinates, in mode F."""
    red, green, blue = (channel.point(_OKLAB.lights, "F") for channel in channels[:3])
    found = ImageMath.lambda_eval(
        lambda x: _OKLAB.from_light(x["r"], x["g"], x["b"]), r=red, g=green, b=blue
    )
    return [operand.im for operand in found]


def _in_bulk(channels: list[bytes]) -> Axes:
    size = len(channels[0]), 1
    found = planes([Image.frombuffer("L", size, channel) for channel in channels])
    fixed = (plane.point(lambda value: value * FINE_UNIT + 0.5).convert("I") for plane in found)
    return [array("I", plane.tobytes()) for plane in fixed]


SPACE = Space(_OKLAB.from_rgb, _OKLAB.to_rgb, _in_bulk, is_oklab=True)
