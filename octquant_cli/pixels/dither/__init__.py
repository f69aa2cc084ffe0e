"""Dithering: decide which pixels are free to change, and hand those to one of two patterns.

A pixel is held at its plain index if its colour is in the palette, which keeps flat areas flat and
transparency transparent; and at its former index if it is as it was in the frame before, which
keeps the still parts of an animation still.
"""

from collections.abc import Sequence
from functools import cached_property

from PIL import Image, ImageChops

from ...engine.color import Color, as_seen
from ...engine.spaces import OKLAB, Space
from ...options import Options
from ...picture import Box, Progress, unobserved
from .. import preparation, strips
from ..channels import largest_channel
from ..mapping import Mapper
from .diffusion import diffuse
from .metric import Metric
from .ordered import BAYER, Patterns, scattered
from .step import Step, entries_of

# What scored best by SSIMULACRA2 with a designed palette. A given one needs the full strength to
# keep the tone, as it may lie far from the picture's colours.
DESIGNED_STRENGTH = 0.65
# Among the close entries of a designed palette, grain in hue shows less than Oklab has it.
DESIGNED_OKLAB_CHROMA = 0.75
# A change is too thin for diffusion where more than this share of the pixels within this distance
# keep an earlier frame's dither, since they cannot take its error.
THIN_SHARE, THIN_RADIUS = 0.3, 4


class Dither:
    """Dithers the frames of one picture, in order."""

    def __init__(self, palette: Sequence[Color], space: Space, options: Options) -> None:
        self._palette = list(map(as_seen, palette))
        self._given = given = options.palette is not None
        self._is_ordered = options.dither == "ordered"
        strength = options.dither_strength
        if strength is None:
            strength = 1.0 if given else DESIGNED_STRENGTH
        entries = entries_of(self._palette)
        metric = Metric(space, DESIGNED_OKLAB_CHROMA if space is OKLAB and not given else 1)
        # Greys cannot pay back an error in hue, which would pile up and drown the error in tone.
        self._only_grays = all(red == green == blue for red, green, blue, _ in entries)
        self._reach = None
        if given:
            from .neutrals import chroma_weight
            from .reach import Reach

            self._reach = Reach(entries, metric)
            metric = Metric(space, chroma_weight(entries, metric))
        leak = self._reach is not None and self._reach.is_approximate and not self._is_ordered
        self._step = Step(entries, metric, strength, keep_tone=given, leak=leak)
        self._before: tuple[Image.Image, Image.Image] | None = None
        # Every entry of a designed palette is promised a pixel.
        self._unused = set() if given else set(range(len(palette)))

    def __call__(self, image: Image.Image, mapper: Mapper, progress: Progress) -> bytes:
        plain = b"".join(mapper.strips(image, unobserved))
        result = strips.paletted(plain, image.size, self._palette)
        inexact = free = _differences(image, result)
        if self._before is not None:
            changed = _differences(image, self._before[0])
            result = Image.composite(result, self._before[1], changed)
            free = ImageChops.darker(inexact, changed)
        done = 0
        if box := free.getbbox():
            part = self._prepared(_cropped(image, box))
            if self._is_ordered:
                indices = self._patterns.apply(part, box[:2], BAYER, progress)
            else:
                # Still pixels go through the motions, so that the tone does not drain into them.
                taking_part = inexact if self._given else free
                indices = diffuse(part, _cropped(taking_part, box), self._step, progress)
            result.paste(Image.frombytes("P", part.size, indices), box, _cropped(free, box))
            if self._given and self._before is not None and not self._is_ordered:
                self._pattern_thin_changes(result, part, box, _thin(free, inexact).crop(box))
            done = len(indices)
        progress(len(plain) - done)
        indices = self._with_every_entry(result.tobytes(), plain)
        self._before = image, strips.paletted(indices, image.size, self._palette)
        return indices

    def _prepared(self, image: Image.Image) -> Image.Image:
        image = preparation.grayed(image) if self._only_grays else image
        return self._reach(image) if self._reach else image

    def _pattern_thin_changes(
        self, result: Image.Image, part: Image.Image, box: Box, thin: Image.Image
    ) -> None:
        """A pattern keeps the tone in any shape, down to single pixels."""
        if thin.getbbox():
            only_thin = Image.new(part.mode, part.size)  # Each colour costs a pattern.
            only_thin.paste(part, mask=thin)
            indices = self._patterns.apply(only_thin, box[:2], scattered(), unobserved)
            result.paste(Image.frombytes("P", part.size, indices), box, thin)

    @cached_property
    def _patterns(self) -> Patterns:
        return Patterns(self._step)

    def _with_every_entry(self, dithered: bytes, plain: bytes) -> bytes:
        """Give one pixel back to any entry that dithering would leave unused."""
        due = [index for index in self._unused if index in plain]
        self._unused.difference_update(due)
        result = bytearray(dithered)
        while lost := [index for index in due if index not in result]:
            for index in lost:
                result[plain.index(index)] = index
        return bytes(result)


def _cropped(image: Image.Image, box: Box) -> Image.Image:
    return image if box == (0, 0, *image.size) else image.crop(box)


def _thin(free: Image.Image, inexact: Image.Image) -> Image.Image:
    from PIL import ImageFilter

    kept_nearby = ImageChops.subtract(inexact, free).filter(ImageFilter.BoxBlur(THIN_RADIUS))
    hemmed_in = kept_nearby.point([255 * (level > 255 * THIN_SHARE) for level in range(256)])
    return ImageChops.darker(free, hemmed_in)


def _differences(first: Image.Image, second: Image.Image) -> Image.Image:
    """A mask of the pixels that do not look the same."""
    mask, top = Image.new("L", first.size), 0
    for pair in zip(strips.of_image(first), strips.of_image(second), strict=True):
        one, other = (
            Image.frombytes("RGBA", strip.size, strips.rgba_bytes(strip.convert("RGBA")))
            for strip in pair
        )
        largest = largest_channel(ImageChops.difference(one, other))
        mask.paste(largest.point(strips.NOT_ZERO), (0, top))
        top += one.height
    return mask
