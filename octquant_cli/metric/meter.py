"""A picture's look: its SSIMULACRA2 score against the original, for any size and transparency."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

from PIL import Image, ImageOps

from .. import parallel
from ..engine.color import Color, to_bytes
from ..picture import Box, Size
from ..pixels import strips
from ..pixels.preparation import flattened
from . import ssimulacra

LEAST_SIDE = 256  # With a shorter side the metric has too few scales, so it is mirrored out.
BACKDROPS = (230, 230, 230), (40, 40, 40)  # Transparency is scored over both; the worse counts.
BAND_PIXELS = 1 << 21  # A larger picture is measured in bands, which bounds the memory.
MOST_CACHED = 1 << 24  # Pixels of originals whose statistics are kept, at about 8 bytes each.
COARSEST = 16  # Bands start on whole pixels of the coarsest scale.


class LookMeter:
    """Measures any number of results against one original."""

    def __init__(self, original: Image.Image, among: int = 1) -> None:
        """`among` is the number of meters that share the memory."""
        self.original, self._bands = original, _bands(original.size)
        has_alpha = original.mode == "RGBA" and original.getchannel("A").getextrema()[0] != 255
        self._backdrops = BACKDROPS[: 1 + has_alpha]
        if len(self._bands) == 1 and among * original.width * original.height <= MOST_CACHED:
            self._prepared = cache(self._prepared)  # type: ignore[method-assign]

    def look(self, indices: Image.Image, palette: Sequence[Color]) -> float:
        """`indices` is in mode L."""
        return min(self._over(backdrop, indices, palette) for backdrop in self._backdrops)

    def _over(
        self, backdrop: Sequence[int], indices: Image.Image, palette: Sequence[Color]
    ) -> float:
        entries = Image.frombytes("RGBA", (len(palette), 1), to_bytes(palette))
        shown = flattened(entries, backdrop).tobytes()

        def compare(box: Box) -> ssimulacra.Means:
            band = _mirrored_out(indices.crop(box))
            band.putpalette(shown)
            return self._prepared(box, backdrop).compare(band)

        shares = [(bottom - top) / indices.height for _, top, _, bottom in self._bands]
        means = zip(*parallel.parallel_map(compare, self._bands), strict=True)
        return ssimulacra.score([sum(map(float.__mul__, shares, term)) for term in means])

    def _prepared(self, box: Box, backdrop: Sequence[int]) -> ssimulacra.Original:
        band = strips.cropped(self.original, box)
        band = flattened(band, backdrop) if band.mode == "RGBA" else band
        return ssimulacra.Original(_mirrored_out(band))


def _bands(size: Size) -> list[Box]:
    width, height = size
    count = max(min(-(-width * height // BAND_PIXELS), height // (LEAST_SIDE + COARSEST)), 1)
    tops = [height * number // count // COARSEST * COARSEST for number in range(count)]
    return [(0, top, width, bottom) for top, bottom in pairwise([*tops, height])]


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
