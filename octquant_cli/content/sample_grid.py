"""A regular grid of samples, from which a picture's layout is judged at a fixed cost."""

from array import array
from collections import Counter
from functools import cached_property
from math import isqrt
from typing import cast

from PIL import Image, ImageChops

from ..engine.color import Color, Colors, pack
from ..pixels import strips
from ..pixels.difference import largest_channel

SAMPLES = 60_000  # More samples change no decision.
WIDEST_STEP = 7  # With a wider step, a sample would say little about its surroundings.
_LEFT_OUT = pack(1, 0, 0, 0)  # A hidden colour that no sample has, since all are made TRANSPARENT.


class SampleGrid:
    def __init__(self, image: Image.Image, least_step: int = 1) -> None:
        self.image = image
        # An odd step does not alias with the pixels of a picture that was doubled.
        self.step = min(isqrt(image.width * image.height // SAMPLES) | 1, WIDEST_STEP)
        self.step = max(self.step, least_step)
        self.size = -(-image.width // self.step), -(-image.height // self.step)
        self.sample = self.sampled(image)

    def sampled(self, image: Image.Image, right: int = 0, down: int = 0) -> Image.Image:
        """The pixels at this offset from the samples. Past the border they are zero."""
        step, corner = self.step, (1 - self.step) / 2
        mapping = step, 0, corner + right, 0, step, corner + down
        return image.transform(self.size, Image.Transform.AFFINE, mapping)

    @cached_property
    def colors(self) -> Colors:
        return array("I", strips.rgba_bytes(self.sample))

    @cached_property
    def contrast(self) -> Image.Image:
        """For each sample, the most that it differs from any of its four neighbours."""
        most = Image.new(self.sample.mode, self.size)
        for offset in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            other = self.sampled(self.image, *offset)
            most = ImageChops.lighter(most, ImageChops.difference(self.sample, other))
        return largest_channel(most)

    def count_colors(self, most_contrast: int) -> Counter[Color]:
        """Count the samples that have no more contrast than that."""
        # In mode I, Pillow gives each colour as one signed number, which is quicker than a tuple.
        calm = Image.frombytes("I", self.size, self.colors.tobytes())
        too_busy = [0] * (most_contrast + 1) + [255] * (255 - most_contrast)
        calm.paste(_LEFT_OUT, mask=self.contrast.point(too_busy, "1"))
        found = calm.getcolors(1 << 12) or calm.getcolors(len(self.colors))
        pairs = sorted(cast("list[tuple[int, int]]", found), reverse=True)
        return Counter({word % (1 << 32): count for count, word in pairs if word != _LEFT_OUT})
