"""Where the perceptual method measures distance: Oklab, as it looks on a screen in a lit room.

Oklab itself puts levels 0 and 1 as far apart as 128 and 148, and would spend many entries on
shades of black. A little flare, added before the cube roots, evens that out.
"""

from array import array
from collections.abc import Sequence
from functools import partial

from PIL import Image, ImageMath

from ..engine.oklab import Oklab
from ..engine.spaces import FINE_UNIT, Axes, Space

FLARE = 0.006
_OKLAB = Oklab(FLARE)


def planes(channels: Sequence[Image.Image], oklab: Oklab = _OKLAB) -> list[Image.Image]:
    """From the red, green and blue of an image, its three coordinates, in mode F."""
    red, green, blue = (channel.point(oklab.lights, "F") for channel in channels[:3])
    found = ImageMath.lambda_eval(
        lambda x: oklab.from_light(x["r"], x["g"], x["b"]), r=red, g=green, b=blue
    )
    return [operand.im for operand in found]


def _in_bulk(oklab: Oklab, channels: list[bytes]) -> Axes:
    size = len(channels[0]), 1
    found = planes([Image.frombuffer("L", size, channel) for channel in channels], oklab)
    fixed = (plane.point(lambda value: value * FINE_UNIT + 0.5).convert("I") for plane in found)
    return [array("I", plane.tobytes()) for plane in fixed]


def _space(oklab: Oklab) -> Space:
    return Space(oklab.from_rgb, oklab.to_rgb, partial(_in_bulk, oklab), is_oklab=True)


SPACE = _space(_OKLAB)
# With few colours and no dither, a tint shows sooner than Oklab predicts.
LOOK_SPACE = _space(Oklab(FLARE, chroma=1.3))
