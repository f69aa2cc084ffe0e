"""Write paletted PNG and APNG.

Pillow's writer filters the rows of a picture of sixteen colours or fewer, which makes the file a
fifth larger: the differences between indices mean nothing. Here no row is filtered.
"""

import struct
from collections.abc import Iterable, Iterator, Sequence

from PIL import Image

from ..engine.color import TRANSPARENT, Color, alpha_of, to_rgb_bytes
from ..metadata.png_chunks import HEADER, PALETTED, SIGNATURE, chunk, in_parts
from ..picture import Chunk, IndexedPicture, Metadata
from . import deflate


def encode(picture: IndexedPicture, metadata: Metadata, effort: str) -> bytes:
    palette = picture.palette
    bits = next(bits for bits in (1, 2, 4, 8) if len(palette) <= 1 << bits)

    def compress(strips: Iterable[bytes], width: int) -> bytes:
        return deflate.compress((_rows(strip, width, bits) for strip in strips), effort, bits < 8)

    if picture.frame_count == 1:
        strips, _ = next(picture.frames)
        body = [(b"IDAT", part) for part in in_parts(compress(strips, picture.size[0]))]
    else:
        from .apng_frames import animation_chunks

        has_room = picture.may_add_entry and len(palette) < 1 << bits
        body, uses_room = animation_chunks(picture, has_room, compress)
        if uses_room:
            palette = [*palette, TRANSPARENT]
    header = b"IHDR", HEADER.pack(*picture.size, bits, PALETTED, 0, 0, 0)
    chunks = [header, *metadata.color, *_palette(palette), *metadata.other, *body, (b"IEND", b"")]
    return SIGNATURE + b"".join(chunk(kind, data) for kind, data in chunks)


def _palette(palette: Sequence[Color]) -> Iterator[Chunk]:
    yield b"PLTE", to_rgb_bytes(palette)
    if alphas := bytes(map(alpha_of, palette)).rstrip(b"\xff"):
        yield b"tRNS", alphas


def _rows(indices: bytes, width: int, bits: int) -> bytes:
    """Packed, and each after the zero that says it is unfiltered."""
    height = len(indices) // width
    if bits < 8:
        indices = Image.frombytes("P", (width, height), indices).tobytes("raw", f"P;{bits}")
    return b"\0".join((b"", *struct.unpack(f"{len(indices) // height}s" * height, indices)))
