"""Write GIF, still or animated, with one palette.

Pillow does the LZW compression, but the blocks are written here. Its own writer reorders the
table, merges frames, and always starts its codes at nine bits.
"""

import struct
from collections.abc import Callable, Sequence

from ..engine.color import Color, alpha_of, is_translucent, transparent_index
from ..errors import OctquantError
from ..picture import Disposal, IndexedPicture, Seconds, Size, StoredImage, Warn
from . import gif_images
from .disposal import EncodedFrame, FrameCodec, SpareEntry, planned

LARGEST_FIELD = 0xFFFF
EIGHT_BIT_CHANNELS, INTERLACED = 0x70, 0x40
DISPOSALS = {Disposal.KEEP: 1, Disposal.CLEAR: 2, Disposal.RESTORE: 3}
SHORTEST_HONORED_DELAY = 2  # Browsers show a frame of fewer hundredths for a tenth of a second.


def check(size: Size, palette: Sequence[Color]) -> None:
    if max(size) > LARGEST_FIELD:
        raise OctquantError(f"is {size[0]}x{size[1]}, but no side of a GIF can pass 65535")
    if any(map(is_translucent, palette)) or sum(not alpha_of(entry) for entry in palette) > 1:
        raise OctquantError(
            "a palette with translucent entries, or several transparent ones, "
            "can be written only as PNG, not as GIF"
        )


def encode(picture: IndexedPicture, spare: SpareEntry, local_tables: bool, warn: Warn) -> bytes:
    """With `local_tables`, a frame may renumber its colours where that makes it smaller."""
    palette = picture.palette
    check(picture.size, palette)
    images = gif_images.Images(palette, spare, local_tables)
    codec = FrameCodec(images.draw, transparent_index(palette), can_erase=False)
    frames = list(planned(picture, codec, spare))
    added = [d.transparent or 0 for d, _, _ in frames if not gif_images.has_local_table(d)]
    bits = gif_images.bits_for(max(len(palette), max(added) + 1))
    return _file(picture, gif_images.table(palette, bits), frames, warn)


def with_tables(
    picture: IndexedPicture,
    stored: Sequence[StoredImage],
    recolor: Callable[[bytes], bytes],
) -> bytes:
    """A GIF's own compressed images, under tables that have been through `recolor`."""
    frames = []
    for image in stored:
        table = recolor(image.table) if image.is_local else b""
        flags = INTERLACED * image.interlaced | gif_images.table_flags(table)
        data = b"".join([bytes([flags]), table, bytes([image.code_size]), image.data])
        frames.append(
            (EncodedFrame(image.box, data, image.transparent), image.disposal, image.seconds)
        )
    shared = next((recolor(image.table) for image in stored if not image.is_local), b"")
    return _file(picture, shared, frames, warn=lambda _message: None)


def _file(
    picture: IndexedPicture,
    table: bytes,
    frames: Sequence[tuple[EncodedFrame, Disposal, Seconds]],
    warn: Warn,
) -> bytes:
    flags = EIGHT_BIT_CHANNELS | gif_images.table_flags(table)
    background = frames[0][0].transparent if table else None
    blocks = [b"GIF89a", struct.pack("<HHBBB", *picture.size, flags, background or 0, 0), table]
    is_animated, clock = len(frames) > 1, _Clock(warn)
    if is_animated and picture.plays != 1:
        repeats = min(max(picture.plays - 1, 0), LARGEST_FIELD)
        blocks.append(b"!\xff\x0bNETSCAPE2.0" + struct.pack("<BBHB", 3, 1, repeats, 0))
    blocks.append(picture.metadata.gif_profile)
    for encoded, disposal, seconds in frames:
        if is_animated or encoded.transparent is not None:
            blocks.append(_control(encoded, disposal, clock.hundredths(seconds)))
        left, top, right, bottom = encoded.box
        blocks += [b"," + struct.pack("<4H", left, top, right - left, bottom - top), encoded.data]
    return b"".join([*blocks, b";"])


def _control(encoded: EncodedFrame, disposal: Disposal, hundredths: int) -> bytes:
    flags = DISPOSALS[disposal] << 2 | (encoded.transparent is not None)
    return b"!\xf9" + struct.pack("<BBHBB", 4, flags, hundredths, encoded.transparent or 0, 0)


class _Clock:
    """Rounds the time at which each frame ends, not its length, so that nothing drifts."""

    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._now: Seconds = 0
        self._written = 0

    def hundredths(self, seconds: Seconds) -> int:
        self._now += seconds
        delay = min(round(100 * self._now) - self._written, LARGEST_FIELD)
        self._written += delay
        if delay < SHORTEST_HONORED_DELAY and 100 * seconds > 1:
            self._warn(
                "has over 50 frames a second, which browsers slow down in a GIF; PNG can hold it"
            )
        return delay
