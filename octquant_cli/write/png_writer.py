"""Write a paletted PNG."""

from collections.abc import Sequence
from itertools import starmap
from typing import NamedTuple

from ..engine.color import Color, alpha_of, to_rgb_bytes
from ..metadata.png_chunks import HEADER, PALETTED, SIGNATURE, chunk, in_parts
from ..picture import Chunk, IndexedPicture
from . import deflate, packing


class PngSettings(NamedTuple):
    effort: str = "normal"
    is_thorough: bool = False  # Whether any bit depth may be used, and size is worth more time.
    tries_filters: bool = False  # Even if the palette is no ramp.


def encode(picture: IndexedPicture, settings: PngSettings) -> bytes:
    (strips, _), width = next(picture.frames), picture.size[0]
    bits = next(bits for bits in (1, 2, 4, 8) if len(picture.palette) <= 1 << bits)
    chosen, may_take_eight = packing.Packing(bits), settings.is_thorough or bits == 8
    if may_take_eight and (bits < 8 or settings.tries_filters or packing.is_ramp(picture.palette)):
        strips = list(strips)
        chosen = packing.best(b"".join(strips), width, bits)
    # Rows of several pixels to a byte are few enough bytes to afford the best level.
    is_thorough = settings.is_thorough or bits < 8
    data = deflate.compress(
        chosen.rows(strips, width), settings.effort, is_thorough, chosen.strategy
    )
    return assemble(picture, chosen.bits, [(b"IDAT", part) for part in in_parts(data)])


def assemble(picture: IndexedPicture, bits: int, body: Sequence[Chunk]) -> bytes:
    """The whole file, around the chunks that hold its pixels."""
    header, metadata = (
        (b"IHDR", HEADER.pack(*picture.size, bits, PALETTED, 0, 0, 0)),
        picture.metadata,
    )
    chunks = [header, *metadata.color, *_palette(picture.palette), *metadata.other, *body]
    return b"".join([SIGNATURE, *starmap(chunk, [*chunks, *metadata.trailing, (b"IEND", b"")])])


def _palette(palette: Sequence[Color]) -> list[Chunk]:
    alphas = bytes(map(alpha_of, palette)).rstrip(b"\xff")
    return [(b"PLTE", to_rgb_bytes(palette))] + [(b"tRNS", alphas)] * bool(alphas)
