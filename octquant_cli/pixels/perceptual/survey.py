"""What a grid of samples tells of a picture: where error would show, and which colours are flat."""

from array import array
from collections import Counter
from functools import cached_property
from itertools import compress
from math import isqrt

from PIL import Image, ImageChops

from ...engine.color import Color, unpack
from .. import strips
from ..channels import largest_channel

SAMPLES = 60_000  # About. More change no decision.
WIDEST_STEP = 7  # Or a sample would say little of its surroundings.
# A pixel that differs by this many levels from a neighbour is on an edge, which hides its error.
EDGE = 16
CALM_EMPHASIS = 12  # A pixel that is on no edge counts for so many more.
# A flat colour fills this many pixels, not counting the rims of its areas.
LEAST_FLAT_AREA = 256
# A colour is a step of a gradient if two others within so many levels fill a like area.
GRADIENT_STEP, LIKE_AREA = 2, 1 / 4
MOST_FLAT_COLORS = 256  # Comparing them takes the square of this.


class Survey:
    def __init__(self, image: Image.Image) -> None:
        self.image = image
        # An odd step does not fall in with the pixels of a picture that was doubled.
        self.step = min(isqrt(image.width * image.height // SAMPLES) | 1, WIDEST_STEP)
        self.size = -(-image.width // self.step), -(-image.height // self.step)
        self.sample = self.sampled(image)
        self.colors = array("I", strips.rgba_bytes(self.sample))

    def sampled(self, image: Image.Image, right: int = 0, down: int = 0) -> Image.Image:
        """The pixels that lie so far from the samples. Past the border they are zero."""
        step, corner = self.step, (1 - self.step) / 2
        mapping = step, 0, corner + right, 0, step, corner + down
        return image.transform(self.size, Image.Transform.AFFINE, mapping)

    @cached_property
    def contrast(self) -> Image.Image:
        """For each sample, the most that it differs from its four neighbours."""
        most = Image.new(self.sample.mode, self.size)
        for offset in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            other = self.sampled(self.image, *offset)
            most = ImageChops.lighter(most, ImageChops.difference(self.sample, other))
        return largest_channel(most)

    def _areas(self, most_contrast: int) -> Counter[Color]:
        """The samples of each colour that have no more contrast than that."""
        is_calm = bytes(value <= most_contrast for value in range(256))
        return Counter(compress(self.colors, strips.to_bytes(self.contrast).translate(is_calm)))

    def importance(self) -> dict[Color, int]:
        weight = CALM_EMPHASIS * self.step**2
        return {color: weight * count for color, count in self._areas(EDGE).items()}

    @cached_property
    def flat_colors(self) -> list[Color]:
        """Those of backgrounds, fills and blown highlights; the most common first."""
        least = LEAST_FLAT_AREA / self.step**2
        common = self._areas(0).most_common(MOST_FLAT_COLORS)
        solid = [(unpack(color), count) for color, count in common]

        def is_step(color: Color, area: int) -> bool:
            red, green, blue, alpha = unpack(color)
            alike = [
                count
                for (r, g, b, a), count in solid
                if abs(g - green) <= GRADIENT_STEP
                and max(abs(r - red), abs(b - blue), abs(a - alpha)) <= GRADIENT_STEP
                and count >= LIKE_AREA * area
            ]
            return len(alike) > 2  # Itself, and two others.

        return [color for color, area in common if area >= least and not is_step(color, area)]
