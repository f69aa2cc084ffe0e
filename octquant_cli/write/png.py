"""Write a paletted PNG."""

from collections.abc import Sequence
from itertools import starmap
from typing import NamedTuple

from ..engine.color import Color, alpha_of, to_rgb_bytes
from ..metadata.png_chunks import HEADER, PALETTED, SIGNATURE, chunk, in_parts, inflate
from ..picture import Chunk, IndexedPicture
from . import deflate, packing

PERCEPTUAL_INTENT = b"\0"


class PngSettings(NamedTuple):
    effort: str = "normal"
    is_thorough: bool = False  # Whether any bit depth may be used, and size is worth more time.
    tries_filters: bool = False  # Even if the palette is no ramp.
    uses_libdeflate: bool = True  # If it is installed.
    least_bits: int = 1


def encode(picture: IndexedPicture, settings: PngSettings) -> bytes:
    (strips, _), width = next(picture.frames), picture.size[0]
    bits = next(bits for bits in (1, 2, 4, 8) if len(picture.palette) <= 1 << bits)
    bits = max(bits, settings.least_bits)
    chosen, may_take_eight = packing.Packing(bits), settings.is_thorough or bits == 8
    if may_take_eight and (bits < 8 or settings.tries_filters or packing.is_ramp(picture.palette)):
        strips = list(strips)
        chosen = packing.best(b"".join(strips), width, bits)
    rows = chosen.rows(strips, width)
    if settings.uses_libdeflate and (settings.is_thorough or settings.effort == "high"):
        data = deflate.compress_best(rows, settings.effort, chosen.strategy)
    else:  # Rows of several pixels to a byte are few enough bytes to afford zlib's best level.
        data = deflate.compress(
            rows, settings.effort, settings.is_thorough or bits < 8, chosen.strategy
        )
    return assemble(picture, chosen.bits, [(b"IDAT", part) for part in in_parts(data)])


def assemble(picture: IndexedPicture, bits: int, body: Sequence[Chunk]) -> bytes:
    """The whole file, around the chunks that hold its pixels."""
    header, metadata = (
        (b"IHDR", HEADER.pack(*picture.size, bits, PALETTED, 0, 0, 0)),
        picture.metadata,
    )
    chunks = [header, *_color(metadata.color), *_palette(picture.palette), *metadata.other, *body]
    return b"".join([SIGNATURE, *starmap(chunk, [*chunks, *metadata.trailing, (b"IEND", b"")])])


def _color(chunks: Sequence[Chunk]) -> Sequence[Chunk]:
    """A profile that is only sRGB takes some 2,600 bytes to say what the sRGB chunk says in one."""
    profile = dict(chunks).get(b"iCCP")
    if profile is None:
        return chunks
    from ..metadata import matrix_profile

    if not matrix_profile.is_srgb(inflate(profile.partition(b"\0")[2][1:])):
        return chunks
    others = [chunk for chunk in chunks if chunk[0] not in (b"iCCP", b"gAMA", b"cHRM")]
    return [(b"sRGB", PERCEPTUAL_INTENT), *others]


def _palette(palette: Sequence[Color]) -> list[Chunk]:
    alphas = bytes(map(alpha_of, palette)).rstrip(b"\xff")
    return [(b"PLTE", to_rgb_bytes(palette))] + [(b"tRNS", alphas)] * bool(alphas)
