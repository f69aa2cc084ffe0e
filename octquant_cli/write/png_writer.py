"""Write paletted PNG and APNG."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import starmap

from ..engine.color import TRANSPARENT, Color, alpha_of, to_rgb_bytes
from ..metadata.png_chunks import HEADER, PALETTED, SIGNATURE, chunk, in_parts
from ..picture import Chunk, IndexedPicture, Metadata
from . import deflate, packing


def encode(picture: IndexedPicture, metadata: Metadata, effort: str) -> bytes:
    palette = picture.palette
    bits = next(bits for bits in (1, 2, 4, 8) if len(palette) <= 1 << bits)
    if picture.frame_count > 1:
        bits = 8  # With fewer, ffmpeg garbles the frames that lie at an offset.
    chosen = packing.Packing(bits)

    def compress(strips: Iterable[bytes], width: int) -> bytes:
        # Pictures of few colours deflate quickly enough to afford the best level.
        is_thorough = picture.pack_freely or len(palette) <= 16
        return deflate.compress(chosen.rows(strips, width), effort, is_thorough, chosen.strategy)

    if picture.frame_count == 1:
        (strips, _), width = next(picture.frames), picture.size[0]
        may_take_eight = picture.pack_freely or bits == 8
        if may_take_eight and (bits < 8 or picture.suits_a_filter or packing.is_ramp(palette)):
            strips = list(strips)
            chosen = packing.best(b"".join(strips), width, bits)
        body = [(b"IDAT", part) for part in in_parts(compress(strips, width))]
    else:
        from .apng_frames import animation_chunks

        body, uses_room = animation_chunks(picture, picture.may_add_entry, compress)
        if uses_room:
            palette = [*palette, TRANSPARENT]
    header = b"IHDR", HEADER.pack(*picture.size, chosen.bits, PALETTED, 0, 0, 0)
    chunks = [header, *metadata.color, *_palette(palette), *metadata.other, *body]
    chunks += [*metadata.trailing, (b"IEND", b"")]
    return b"".join([SIGNATURE, *starmap(chunk, chunks)])


def _palette(palette: Sequence[Color]) -> Iterator[Chunk]:
    yield b"PLTE", to_rgb_bytes(palette)
    if alphas := bytes(map(alpha_of, palette)).rstrip(b"\xff"):
        yield b"tRNS", alphas
