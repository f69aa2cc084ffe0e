"""Dithering: decide which pixels are free to change, and hand those to one of two patterns.

A pixel is held at its plain index if its colour is in the palette, which keeps flat areas flat and
transparency transparent; and at its former index if it is as it was in the frame before, which
keeps the still parts of an animation still.
"""

from collections.abc import Sequence

from PIL import Image, ImageChops

from ...engine.color import Color, as_seen, unpack
from ...engine.spaces import Space
from ...options import Options
from ...picture import Progress, unobserved
from .. import preparation, strips
from ..mapping import Mapper
from .diffusion import diffuse
from .ordered import Patterns
from .step import Step

# What scored best by SSIMULACRA2 with a designed palette. A given one needs the full strength to
# keep the tone, as it may lie far from the picture's colours.
DESIGNED_STRENGTH = 0.65


class Dither:
    """Dithers the frames of one picture, in order."""

    def __init__(self, palette: Sequence[Color], space: Space, options: Options) -> None:
        self._palette = list(map(as_seen, palette))
        given = options.palette is not None
        strength = options.dither_strength
        if strength is None:
            strength = 1.0 if given else DESIGNED_STRENGTH
        self._step = Step(self._palette, space, strength, keep_tone=given)
        self._patterns = Patterns(self._step) if options.dither == "ordered" else None
        # Greys cannot pay back an error in hue, which would pile up and drown the error in tone.
        self._only_grays = all(len(set(unpack(entry)[:3])) == 1 for entry in self._palette)
        self._before: tuple[Image.Image, Image.Image] | None = None
        self._unused = set(range(len(palette)))

    def __call__(self, image: Image.Image, mapper: Mapper, progress: Progress) -> bytes:
        plain = b"".join(mapper.strips(image, unobserved))
        result = strips.paletted(plain, image.size, self._palette)
        free = _differences(image, result)
        if self._before is not None:
            changed = _differences(image, self._before[0])
            result = Image.composite(result, self._before[1], changed)
            free = ImageChops.darker(free, changed)
        done = 0
        if box := free.getbbox():
            part = image if box == (0, 0, *image.size) else image.crop(box)
            part, free = preparation.grayed(part) if self._only_grays else part, free.crop(box)
            if self._patterns:
                indices = self._patterns.apply(part, box[:2], progress)
            else:
                indices = diffuse(part, free, self._step, progress)
            result.paste(Image.frombytes("P", part.size, indices), box, free)
            done = len(indices)
        progress(len(plain) - done)
        indices = self._with_every_entry(result.tobytes(), plain)
        self._before = image, strips.paletted(indices, image.size, self._palette)
        return indices

    def _with_every_entry(self, dithered: bytes, plain: bytes) -> bytes:
        """Give one pixel back to any entry that dithering would leave unused."""
        due = [index for index in self._unused if index in plain]
        self._unused.difference_update(due)
        result = bytearray(dithered)
        while lost := [index for index in due if index not in result]:
            for index in lost:
                result[plain.index(index)] = index
        return bytes(result)


def _differences(first: Image.Image, second: Image.Image) -> Image.Image:
    """A mask of the pixels that do not look the same."""
    mask, top = Image.new("L", first.size), 0
    for pair in zip(strips.of_image(first), strips.of_image(second), strict=True):
        one, other = (
            Image.frombytes("RGBA", strip.size, strips.rgba_bytes(strip.convert("RGBA")))
            for strip in pair
        )
        red, green, blue, alpha = ImageChops.difference(one, other).split()
        largest = ImageChops.lighter(
            ImageChops.lighter(red, green), ImageChops.lighter(blue, alpha)
        )
        mask.paste(largest.point(strips.NOT_ZERO), (0, top))
        top += one.height
    return mask
