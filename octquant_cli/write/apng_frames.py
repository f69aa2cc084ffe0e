"""An APNG's frames, each reduced to the rectangle in which it differs from the one before."""

import struct
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import count

from ..engine.color import OPAQUE, TRANSPARENT, transparent_index
from ..metadata.png_chunks import FRAME_CONTROL, in_parts
from ..picture import Chunk, IndexedPicture
from ..pixels import strips
from . import changes

MOST_TICKS = 0xFFFF
REPLACE, OVER = 0, 1


def animation_chunks(
    picture: IndexedPicture, has_room: bool, compress: Callable[[Iterable[bytes], int], bytes]
) -> tuple[list[Chunk], bool]:
    """The chunks, and whether they need a transparent entry added to the palette."""
    palette = picture.palette
    transparent = transparent_index([*palette, TRANSPARENT] if has_room else palette)
    not_opaque = [index for index, entry in enumerate(palette) if entry < OPAQUE]
    chunks = [(b"acTL", struct.pack(">II", picture.frame_count, picture.plays))]
    sequence, before, blends = count(), None, False
    for frame, seconds in changes.whole_frames(picture):
        box, versions = (0, 0, *picture.size), {REPLACE: frame}
        if before is not None:
            mask = changes.changed(before, frame)
            box = mask.getbbox() or changes.ONE_PIXEL
            part, mask = frame.crop(box), mask.crop(box)
            versions = {REPLACE: part}
            # Unchanged pixels can show through, unless a changed one would let them too.
            drawn = part.histogram(mask)
            if transparent is not None and not any(drawn[index] for index in not_opaque):
                versions[OVER] = changes.only(part, mask, transparent)
        size = versions[REPLACE].size
        encoded = {
            blend: compress(strips.of_indices(version.tobytes(), size), size[0])
            for blend, version in versions.items()
        }
        blend = min(encoded, key=lambda blend: len(encoded[blend]))
        blends |= blend == OVER
        control = FRAME_CONTROL.pack(
            next(sequence), *size, *box[:2], *_delay(Fraction(seconds)), 0, blend
        )
        chunks.append((b"fcTL", control))
        for data in in_parts(encoded[blend]):
            chunks.append(
                (b"IDAT", data) if before is None else (b"fdAT", next(sequence).to_bytes(4) + data)
            )
        before = frame
    return chunks, blends and transparent == len(palette)


def _delay(seconds: Fraction) -> tuple[int, int]:
    if max(seconds.numerator, seconds.denominator) > MOST_TICKS:
        seconds = seconds.limit_denominator(max(MOST_TICKS // (int(seconds) + 1), 1))
    return min(seconds.numerator, MOST_TICKS), seconds.denominator
