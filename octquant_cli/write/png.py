"""Write a paletted PNG, and choose its packing: the bits of an index, and the filter of the rows.

Unfiltered rows suit a drawing, whose shapes repeat. Where near indices mean near colours, as in a
grey photo, Paeth's filter leaves small numbers that repeat only in runs; deflate then does best,
and is quickest, with Z_RLE. No rule predicts which wins, so a sample decides.
"""

import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from itertools import starmap
from math import dist
from typing import NamedTuple

from ..engine import swar
from ..engine.arrays import evenly_spread
from ..engine.color import Color, alpha_of, to_rgb_bytes, unpack
from ..metadata.png_chunks import HEADER, PALETTED, SIGNATURE, chunk, in_parts, inflate
from ..picture import Chunk, IndexedPicture
from . import deflate

PERCEPTUAL_INTENT = b"\0"

UNFILTERED, PAETH = b"\0", b"\4"

# A sample is so many blocks of rows. Smaller blocks would hide the repeats that deflate finds.
BLOCKS, BLOCK_PIXELS, LEAST_BLOCK_ROWS = 4, 1 << 14, 8
TRIAL_LEVEL = 8  # Lower levels miss the long repeats that decide the bit depth.
# Repeats pay more in a whole picture than in a sample, so filtering has to win by this much.
PHOTO_MARGIN, DRAWING_MARGIN = 0.97, 0.8
REPETITIVE = 0.1  # A sample that shrinks to less than this share is taken for a drawing's.
LIKE_HUE = 12  # In levels.


class PngSettings(NamedTuple):
    effort: str = "normal"
    is_thorough: bool = False  # Whether any bit depth may be used, and size is worth more time.
    tries_filters: bool = False  # Even if the palette is no ramp.
    by_zlib: bool = False  # Even if libdeflate is installed.
    least_bits: int = 1
    keeps_bits: bool = False  # Whether more bits are ruled out, even if they pack better.


class Packing(NamedTuple):
    bits: int
    is_filtered: bool = False
    strategy: int = zlib.Z_DEFAULT_STRATEGY

    def rows(self, strips: Iterable[bytes], width: int) -> Iterator[bytes]:
        """Yield the rows strip by strip, each after the byte that names its filter."""
        length = -(-width * self.bits // 8) + 1
        before = bytes(length)
        for strip in strips:
            rows = _unfiltered(strip, width, self.bits)
            yield _filtered(rows, before) if self.is_filtered else rows
            before = rows[-length:]


def encode(picture: IndexedPicture, settings: PngSettings) -> bytes:
    (strips, _), width = next(picture.frames), picture.size[0]
    bits = next(bits for bits in (1, 2, 4, 8) if len(picture.palette) <= 1 << bits)
    bits = max(bits, settings.least_bits)
    chosen, may_take_eight = (
        Packing(bits),
        (settings.is_thorough and not settings.keeps_bits) or bits == 8,
    )
    if may_take_eight and (bits < 8 or settings.tries_filters or _is_ramp(picture.palette)):
        strips = list(strips)
        chosen = _best_packing(b"".join(strips), width, bits)
    rows = chosen.rows(strips, width)
    if settings.is_thorough or settings.effort == "high":
        data = deflate.compress_best(rows, settings.effort, chosen.strategy, settings.by_zlib)
    else:  # Rows of several pixels to a byte are few enough bytes to afford zlib's best level.
        data = deflate.compress(rows, settings.effort, bits < 8, chosen.strategy)
    return assemble(picture, chosen.bits, [(b"IDAT", part) for part in in_parts(data)])


def assemble(picture: IndexedPicture, bits: int, body: Sequence[Chunk]) -> bytes:
    """The whole file, around the chunks that hold its pixels."""
    header = b"IHDR", HEADER.pack(*picture.size, bits, PALETTED, 0, 0, 0)
    metadata = picture.metadata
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


def _is_ramp(palette: Sequence[Color]) -> bool:
    """Whether most entries have about the hue of the one before. Only then can filters pay."""
    hues = [(red - green, blue - green) for red, green, blue, _ in map(unpack, palette)]
    return sorted(map(dist, hues, hues[1:]))[len(hues) // 2 - 1] <= LIKE_HUE


def _best_packing(indices: bytes, width: int, least_bits: int) -> Packing:
    """The packing that compresses a sample of the rows best."""
    rows, height = max(BLOCK_PIXELS // width, LEAST_BLOCK_ROWS), len(indices) // width
    sample = [indices]
    if height > BLOCKS * rows:
        tops = evenly_spread(height - rows, BLOCKS)
        sample = [indices[top * width : (top + rows) * width] for top in tops]
    depths = (Packing(bits) for bits in (1, 2, 4, 8) if bits >= least_bits)
    size, plain = min((_packed_size(way, sample, width), way) for way in depths)
    ways = (Packing(8, True, strategy) for strategy in (zlib.Z_RLE, zlib.Z_DEFAULT_STRATEGY))
    filtered_size, filtered = min((_packed_size(way, sample, width), way) for way in ways)
    margin = DRAWING_MARGIN if size < REPETITIVE * sum(map(len, sample)) else PHOTO_MARGIN
    return filtered if filtered_size < margin * size else plain


def _packed_size(packing: Packing, sample: list[bytes], width: int) -> int:
    compressor = zlib.compressobj(TRIAL_LEVEL, strategy=packing.strategy)
    return len(compressor.compress(b"".join(packing.rows(sample, width))) + compressor.flush())


def _unfiltered(indices: bytes, width: int, bits: int) -> bytes:
    height, per_byte = len(indices) // width, 8 // bits
    rows = struct.unpack(f"{width}s" * height, indices)
    if bits < 8:
        padded = bytes(-width % per_byte).join((*rows, b""))
        places = (int.from_bytes(padded[place::per_byte]) for place in range(per_byte))
        packed = sum(some << 8 - bits * (place + 1) for place, some in enumerate(places))
        length = -(-width // per_byte)
        rows = struct.unpack(f"{length}s" * height, packed.to_bytes(length * height))
    return UNFILTERED.join((b"", *rows))


def _filtered(rows: bytes, before: bytes) -> bytes:
    """The zero that starts an unfiltered row is just what the filter assumes to its left."""
    above = (before + rows)[: len(rows)]
    predicted = swar.paeth_predictions(b"\0" + rows[:-1], above, b"\0" + above[:-1])
    filtered = bytearray(swar.subtract(rows, predicted))
    filtered[:: len(before)] = PAETH * (len(rows) // len(before))
    return bytes(filtered)
