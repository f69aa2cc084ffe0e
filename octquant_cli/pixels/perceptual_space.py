"""Where the perceptual method measures distance: Oklab, as it looks on a screen in a lit room.

Oklab itself puts levels 0 and 1 as far apart as 128 and 148, and would spend many entries on
shades of black. A little flare, added before the cube roots, evens that out.
"""

from array import array
from collections.abc import Sequence

from PIL import Image, ImageMath

from ..engine.oklab import Oklab
from ..engine.spaces import FINE_UNIT, Axes, Space

FLARE = 0.006


class PerceptualSpace(Space):
    def __init__(self, chroma: float) -> None:
        """`chroma` is how much a difference in colour counts, against one in lightness."""
        self._oklab = oklab = Oklab(FLARE, chroma)
        super().__init__(oklab.from_rgb, oklab.to_rgb, is_oklab=True)

    def planes(self, channels: Sequence[Image.Image]) -> list[Image.Image]:
        """From the red, green and blue of an image, its three coordinates, in mode F."""
        red, green, blue = (channel.point(self._oklab.lights, "F") for channel in channels[:3])
        found = ImageMath.lambda_eval(
            lambda x: self._oklab.from_light(x["r"], x["g"], x["b"]), r=red, g=green, b=blue
        )
        return [operand.im for operand in found]

    def _in_bulk(self, planes: list[bytes]) -> Axes:
        size = len(planes[0]), 1
        found = self.planes([Image.frombuffer("L", size, plane) for plane in planes])
        fixed = (plane.point(lambda value: value * FINE_UNIT + 0.5).convert("I") for plane in found)
        return [array("I", plane.tobytes()) for plane in fixed]


SPACE = PerceptualSpace(chroma=1)
# In a dithered photo, noise in colour shows less than streaks in lightness do. Under --look that
# gains nothing, because the repair then has more tints to mend.
PHOTO_SPACE = PerceptualSpace(chroma=0.65)
# With few colours and no dither, a tint shows sooner. With more, blue's coordinate would pass 0.
LOOK_SPACE = PerceptualSpace(chroma=1.3)
