"""How busy each place of a picture is, noted at a regular grid of samples for a fixed cost.

This one map gives the weights of a palette's entries, the flat areas, and the regions of
continuous tone, which tell a photo from a drawing.
"""

from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from math import isqrt
from typing import NamedTuple, cast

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

    def count_flat(self) -> Counter[Color]:
        """Count the samples whose four neighbours have their colour."""
        # In mode I, Pillow gives each colour as one signed number, which is quicker than a tuple.
        calm = Image.frombytes("I", self.size, self.colors.tobytes())
        calm.paste(_LEFT_OUT, mask=self.contrast.point(strips.NOT_ZERO, "1"))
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

    def continuous_tone(self, flat_colors: Sequence[Color]) -> Image.Image:
        """A mask of the samples that are opaque, and of no flat colour."""
        is_flat = bytes(map(set(flat_colors).__contains__, self.colors))
        mask = Image.frombytes("L", self.size, is_flat).point([255] + [0] * 255)
        if self.sample.mode == "RGBA":
            mask = ImageChops.darker(mask, self.sample.getchannel("A").point([0] * 255 + [255]))
        return mask


class Region(NamedTuple):
    box: Box  # In tiles.
    tiles: Image.Image  # A mask of the box.

    def mask(self, box: Box, step: int) -> Image.Image:
        """The mask within a box of a grid that has `step` points to each sample."""
        scale = 1 / (TILE * step)
        mapping = scale, 0, box[0] * scale - self.box[0], 0, scale, box[1] * scale - self.box[1]
        size = box[2] - box[0], box[3] - box[1]
        return self.tiles.transform(size, Image.Transform.AFFINE, mapping)

    def extent(self, size: tuple[int, int], step: int) -> Box:
        """The region's box on a grid that has `step` points to each sample."""
        left, top, right, bottom = (edge * TILE * step for edge in self.box)
        return left, top, min(right, size[0]), min(bottom, size[1])


def regions_in(free: Image.Image) -> Iterator[Region]:
    """The connected regions in a mask of continuous tone: photos, shading and gradients.

    Text, lines and icons lie on flat colour, so they never fill a few tiles on end without it.
    """
    filled = free.reduce(TILE).point([255 * (level >= 255 * LEAST_FILL) for level in range(256)])
    # A morphological opening drops what is small, and one more dilation takes in the partly filled
    # rim.
    tiles = filled.filter(ImageFilter.MinFilter(3)).filter(ImageFilter.MaxFilter(5))
    row = tiles.width + 2
    waiting = bytearray(strips.to_bytes(tiles.crop((-1, -1, row - 1, tiles.height + 1))))
    start = 0
    while (start := waiting.find(255, start)) >= 0:
        members, waiting[start] = [start], 0
        for tile in members:
            for neighbor in (tile - row, tile - 1, tile + 1, tile + row):
                if waiting[neighbor]:
                    waiting[neighbor] = 0
                    members.append(neighbor)
        yield _region([(tile % row - 1, tile // row - 1) for tile in members])


def _region(members: list[tuple[int, int]]) -> Region:
    columns, rows = zip(*members, strict=True)
    left, top, right, bottom = box = min(columns), min(rows), max(columns) + 1, max(rows) + 1
    mask = bytearray((right - left) * (bottom - top))
    for x, y in members:
        mask[(y - top) * (right - left) + x - left] = 255
    return Region(box, Image.frombuffer("L", (right - left, bottom - top), mask))
