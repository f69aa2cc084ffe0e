"""How busy each place of a picture is, noted at a regular grid of samples for a fixed cost.

This one map gives the weights of a palette's entries, the flat areas, and the places of
continuous tone, which tell a photo from a drawing.
"""

from array import array
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from math import isqrt
from typing import cast

from PIL import Image, ImageChops, ImageFilter

from ..engine.color import Color, Colors, pack
from ..picture import Box
from ..pixels import strips
from ..pixels.difference import largest_channel

SAMPLES = 40_000  # More samples change no decision.
WIDEST_STEP = 7  # With a wider step, a sample would say little about its surroundings.
_LEFT_OUT = pack(1, 0, 0, 0)  # A hidden colour that no sample has, since all are made TRANSPARENT.

BEFORE = (-1, 0), (0, -1)  # The neighbours from which a file predicts a pixel.
TILE = 4  # Samples to a side.
LEAST_FILL = 0.7  # The share of a tile's samples that must have continuous tone.

# An error counts fully in a calm place, and never for less than LEAST_VISIBLE. It counts half
# beside a step of MASKING levels, or where the steps within SURROUNDINGS pixels average half that.
MASKING, SURROUNDINGS, LEAST_VISIBLE = 8, 8, 0.12
_VISIBILITY_STEPS = 0, 16, 48, 100, 170, 255


class ActivityMap:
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
        too_busy = [255 * (level > most_contrast) for level in range(256)]
        calm.paste(_LEFT_OUT, mask=self.contrast.point(too_busy, "1"))
        found = calm.getcolors(1 << 12) or calm.getcolors(len(self.colors))
        pairs = sorted(cast("list[tuple[int, int]]", found), reverse=True)
        return Counter({word % (1 << 32): count for count, word in pairs if word != _LEFT_OUT})

    def tallies(self, indices: Image.Image) -> list[tuple[int, float, int]]:
        """For each index: its samples, the sum of how well an error shows at them, and how many
        of them differ from both their left and their upper neighbour."""
        around = self.contrast.filter(ImageFilter.BoxBlur(SURROUNDINGS / self.step))
        near, wide = (
            steps.point([round(255 / (1 + (step / masking) ** 2)) for step in range(256)])
            for steps, masking in ((self.contrast, MASKING), (around, MASKING / 2))
        )
        # A histogram under a mask is quick, so the visibility is taken in steps.
        sampled, steps = self.sampled(indices), Image.blend(near, wide, 0.5)
        counts = sampled.histogram()
        sums = [LEAST_VISIBLE * count for count in counts]
        for low, high in pairwise(_VISIBILITY_STEPS):
            above = sampled.histogram(steps.point([255 * (2 * n > low + high) for n in range(256)]))
            sums = [
                total + count * (high - low) / 255 for total, count in zip(sums, above, strict=True)
            ]
        apart = (ImageChops.difference(sampled, self.sampled(indices, *at)) for at in BEFORE)
        return list(zip(counts, sums, sampled.histogram(ImageChops.darker(*apart)), strict=True))

    def continuous_tone(self, flat_colors: Sequence[Color]) -> tuple[Image.Image, Image.Image]:
        """Where there are photos, shading or gradients: a mask of tiles, and one of samples.

        Text, lines and icons lie on flat colour, so they never fill a few tiles on end without it.
        """
        is_flat = bytes(map(set(flat_colors).__contains__, self.colors))
        free = Image.frombytes("L", self.size, is_flat).point([255] + [0] * 255)
        if self.sample.mode == "RGBA":
            free = ImageChops.darker(free, self.sample.getchannel("A").point([0] * 255 + [255]))
        filled = free.reduce(TILE).point([255 * (n >= 255 * LEAST_FILL) for n in range(256)])
        # An opening drops what is small, and one more dilation takes in the partly filled rim.
        tiles = filled.filter(ImageFilter.MinFilter(3)).filter(ImageFilter.MaxFilter(5))
        return tiles, ImageChops.darker(free, enlarged(tiles, TILE, (0, 0, *self.size)))


def enlarged(mask: Image.Image, factor: int, box: Box) -> Image.Image:
    """That box of the mask once it is enlarged."""
    (left, top, right, bottom), scale = box, 1 / factor
    mapping = scale, 0, left * scale, 0, scale, top * scale
    return mask.transform((right - left, bottom - top), Image.Transform.AFFINE, mapping)
