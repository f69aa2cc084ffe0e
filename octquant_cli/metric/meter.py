"""A picture's look: its SSIMULACRA2 score against the original, for any size and transparency."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from operator import mul

from PIL import Image, ImageOps

from .. import parallel
from ..engine.color import Color
from ..picture import Box, Size
from ..pixels import strips
from ..pixels.frames import area
from . import ssimulacra
from .viewer import Viewer

LEAST_SIDE = 256  # With a shorter side the metric has too few scales, so it is mirrored out.
PART_PIXELS = 1 << 21  # A larger picture is measured in parts, which bounds the memory.
MOST_CACHED = 1 << 24  # Pixels of originals whose statistics are kept, at about 8 bytes each.
COARSEST = 16  # Parts start on whole pixels of the coarsest scale.


class LookMeter:
    """Measures any number of results against one original."""

    def __init__(self, original: Image.Image, viewer: Viewer, among: int = 1) -> None:
        """`among` is the number of meters that share the memory."""
        self._original, self._viewer, self._parts = original, viewer, _parts(original.size)
        if len(self._parts) == 1 and among * original.width * original.height <= MOST_CACHED:
            self._prepared = cache(self._prepared)  # type: ignore[method-assign]

    def look(self, indices: Image.Image, palette: Sequence[Color]) -> float:
        """`indices` is in mode L. Over a light and a dark backdrop, the worse score counts."""
        palettes = self._viewer.palettes(palette)

        def compare(box: Box) -> list[ssimulacra.Means]:
            part, found = _mirrored_out(indices.crop(box)), []
            for original, shown in zip(self._prepared(box), palettes, strict=True):
                part.putpalette(shown)
                found.append(original.compare(part))
            return found

        shares = [area(box) / area((0, 0, *indices.size)) for box in self._parts]
        return min(
            ssimulacra.score([sum(map(mul, shares, term)) for term in zip(*means, strict=True)])
            for means in zip(*parallel.parallel_map(compare, self._parts), strict=True)
        )

    def _prepared(self, box: Box) -> list[ssimulacra.Original]:
        shown = self._viewer.images(strips.cropped(self._original, box))
        return [ssimulacra.Original(_mirrored_out(image)) for image in shown]


def _parts(size: Size) -> list[Box]:
    """Bands of rows, which are cut across too if they are still too large once mirrored out."""

    def edges(side: int, other: int) -> list[int]:
        pixels = max(side, LEAST_SIDE) * max(other, LEAST_SIDE)
        count = max(min(-(-pixels // PART_PIXELS), side // (LEAST_SIDE + COARSEST)), 1)
        return [side * number // count // COARSEST * COARSEST for number in range(count)] + [side]

    rows = edges(size[1], size[0])
    columns = edges(size[0], size[1] // (len(rows) - 1))
    return [(a, top, b, bottom) for top, bottom in pairwise(rows) for a, b in pairwise(columns)]


def _mirrored_out(image: Image.Image) -> Image.Image:
    while image.width < LEAST_SIDE:
        wider = image.crop((0, 0, min(2 * image.width, LEAST_SIDE), image.height))
        wider.paste(ImageOps.mirror(image), (image.width, 0))
        image = wider
    while image.height < LEAST_SIDE:
        taller = image.crop((0, 0, image.width, min(2 * image.height, LEAST_SIDE)))
        taller.paste(ImageOps.flip(image), (0, image.height))
        image = taller
    return image
