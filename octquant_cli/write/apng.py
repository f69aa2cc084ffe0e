"""Write an animated PNG, with each frame reduced to what differs from the canvas."""

import struct
import zlib
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import count

from PIL import Image

from ..engine.color import OPAQUE, TRANSPARENT, Color, is_translucent, transparent_index
from ..metadata.png_chunks import FRAME_CONTROL, in_parts
from ..picture import IndexedPicture
from ..pixels import strips
from . import deflate, png
from .disposal import Change, EncodedFrame, FrameCodec, PlannedFrame, SpareEntry, planned

PACKING = png.Packing(bits=8)  # With fewer bits, ffmpeg garbles the frames that lie at an offset.
FEW_COLORS = 16  # So few deflate quickly enough to afford the best level.
MOST_TICKS = 0xFFFF
REPLACE, OVER = 0, 1
TRIAL_LEVEL = 4  # The quickest level with lazy matching ranks versions as the best level does.


def frames(
    picture: IndexedPicture, spare: SpareEntry, settings: png.PngSettings
) -> Iterator[PlannedFrame]:
    palette = picture.palette
    transparent = transparent_index([*palette, TRANSPARENT] if spare.has_room else palette)
    not_opaque = [index for index, entry in enumerate(palette) if entry < OPAQUE]
    translucent = [index for index, entry in enumerate(palette) if is_translucent(entry)]

    def draw(change: Change) -> EncodedFrame:
        best, saved = change.part, 0.0
        if transparent is not None or spare.is_weighed:
            best, saved = _smallest_version(change, transparent, not_opaque, translucent)
        version = change.part if transparent is None else best
        rows = PACKING.rows(strips.of_indices(version.tobytes(), version.size), version.width)
        if settings.is_thorough or settings.effort == "high":
            data = deflate.compress_best(rows, settings.effort, PACKING.strategy)
        else:
            data = deflate.compress(rows, settings.effort, len(palette) <= FEW_COLORS)
        if version is change.part:
            return EncodedFrame(change.box, data, forgone=int(saved * len(data)))
        return EncodedFrame(change.box, data, transparent)

    # Pillow clears to index 0, whatever that holds, and cannot undo a frame that it has blended.
    cleared = 0 if transparent_index(palette) == 0 else None
    codec = FrameCodec(draw, cleared, can_erase=True, can_restore_blend=False)
    return planned(picture, codec)


def assemble(picture: IndexedPicture, frames: Sequence[PlannedFrame]) -> tuple[bytes, list[Color]]:
    """The file and its palette, which may have gained a transparent entry."""
    chunks = [(b"acTL", struct.pack(">II", picture.frame_count, picture.plays))]
    sequence = count()
    for number, (encoded, disposal, seconds) in enumerate(frames):
        left, top, right, bottom = encoded.box
        blend = REPLACE if encoded.transparent is None else OVER
        place = right - left, bottom - top, left, top
        timing = *_delay(Fraction(seconds)), disposal
        chunks.append((b"fcTL", FRAME_CONTROL.pack(next(sequence), *place, *timing, blend)))
        for data in in_parts(encoded.data):
            chunks.append(
                (b"fdAT", next(sequence).to_bytes(4) + data) if number else (b"IDAT", data)
            )
    has_grown = any(encoded.transparent == len(picture.palette) for encoded, *_ in frames)
    palette = [*picture.palette, *[TRANSPARENT] * has_grown]
    return png.assemble(picture._replace(palette=palette), PACKING.bits, chunks), palette


def _smallest_version(
    change: Change, transparent: int | None, not_opaque: list[int], translucent: list[int]
) -> tuple[Image.Image, float]:
    """The smallest version, and the share that it saves or, lacking an index, would save."""
    drawn = change.counts()
    if any(drawn[index] for index in not_opaque):  # The canvas would show through these too.
        return change.part, 0
    stand_in = drawn.index(min(drawn)) if transparent is None else transparent
    versions = [change.part] + [
        version
        for version in change.transparent_versions(stand_in)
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
