"""An APNG's frames, each reduced to what differs from the canvas."""

import struct
import zlib
from collections.abc import Callable, Iterable
from fractions import Fraction
from itertools import count

from PIL import Image

from ..engine.color import OPAQUE, TRANSPARENT, is_translucent, transparent_index
from ..metadata.png_chunks import FRAME_CONTROL, in_parts
from ..picture import Chunk, IndexedPicture
from ..pixels import strips
from .changes import Change
from .disposal import Drawing, Format, planned

MOST_TICKS = 0xFFFF
REPLACE, OVER = 0, 1
TRIAL_LEVEL = 4  # The quickest that looks ahead, and so ranks versions as the best level does.


def animation_chunks(
    picture: IndexedPicture, has_room: bool, compress: Callable[[Iterable[bytes], int], bytes]
) -> tuple[list[Chunk], bool]:
    """The chunks, and whether they need a transparent entry added to the palette."""
    palette = picture.palette
    transparent = transparent_index([*palette, TRANSPARENT] if has_room else palette)
    not_opaque = [index for index, entry in enumerate(palette) if entry < OPAQUE]
    translucent = [index for index, entry in enumerate(palette) if is_translucent(entry)]

    def draw(change: Change) -> Drawing:
        best, saved = change.part, 0.0
        if transparent is not None or picture.entry_worth is not None:
            best, saved = _smallest_version(change, transparent, not_opaque, translucent)
        version = change.part if transparent is None else best
        data = compress(strips.of_indices(version.tobytes(), version.size), version.width)
        if version is change.part:
            return Drawing(change.box, data, missed=int(saved * len(data)))
        return Drawing(change.box, data, transparent)

    # Pillow clears to index 0, whatever that holds, and cannot undo a frame that it has blended.
    cleared = 0 if transparent_index(palette) == 0 else None
    form = Format(draw, cleared, can_erase=True, can_restore_blend=False)
    chunks = [(b"acTL", struct.pack(">II", picture.frame_count, picture.plays))]
    sequence, blends = count(), False
    for number, (drawing, disposal, seconds) in enumerate(planned(picture, form)):
        left, top, right, bottom = drawing.box
        blend = REPLACE if drawing.see_through is None else OVER
        blends |= blend == OVER
        place = right - left, bottom - top, left, top
        timing = *_delay(Fraction(seconds)), disposal
        chunks.append((b"fcTL", FRAME_CONTROL.pack(next(sequence), *place, *timing, blend)))
        for data in in_parts(drawing.data):
            chunks.append(
                (b"fdAT", next(sequence).to_bytes(4) + data) if number else (b"IDAT", data)
            )
    return chunks, blends and transparent == len(palette)


def _smallest_version(
    change: Change, transparent: int | None, not_opaque: list[int], translucent: list[int]
) -> tuple[Image.Image, float]:
    """And the share of the bytes that it saves. With no transparent index, it is only a trial."""
    drawn = change.counts()
    if any(drawn[index] for index in not_opaque):  # The canvas would show through these too.
        return change.part, 0
    stand_in = drawn.index(min(drawn)) if transparent is None else transparent
    versions = [change.part] + [
        version
        for version in change.see_through_versions(stand_in)
        if not any(map(version.histogram().__getitem__, translucent))
    ]
    if len(versions) == 1:
        return change.part, 0
    sizes = [len(zlib.compress(version.tobytes(), TRIAL_LEVEL)) for version in versions]
    return versions[sizes.index(min(sizes))], 1 - min(sizes) / sizes[0]


def _delay(seconds: Fraction) -> tuple[int, int]:
    if max(seconds.numerator, seconds.denominator) > MOST_TICKS:
        seconds = seconds.limit_denominator(max(MOST_TICKS // (int(seconds) + 1), 1))
    return min(seconds.numerator, MOST_TICKS), seconds.denominator
