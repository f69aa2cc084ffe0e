"""Write GIF, still or animated, under one colour table.

Pillow compresses the pixels, but the blocks are written here. Its own writer reorders the table,
merges frames, and always starts its codes at nine bits.
"""

import struct
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise

from PIL import Image

from ..engine.color import Color, alpha_of, is_translucent, to_rgb_bytes, transparent_index
from ..errors import OctquantError
from ..picture import IndexedPicture, Seconds, Size, Warn
from . import changes

LARGEST_FIELD = 0xFFFF
HAS_TABLE, EIGHT_BIT_CHANNELS = 0x80, 0x70
KEEP, CLEAR = 1, 2
SHORTEST_HONORED_DELAY = 2  # Browsers show a frame of fewer hundredths for a tenth of a second.


def check(size: Size, palette: Sequence[Color]) -> None:
    if max(size) > LARGEST_FIELD:
        raise OctquantError(f"is {size[0]}x{size[1]}, but no side of a GIF can pass 65535")
    if any(map(is_translucent, palette)) or sum(not alpha_of(entry) for entry in palette) > 1:
        raise OctquantError(
            "a palette with translucent entries, or several transparent ones, "
            "cannot be written as GIF; use --format png"
        )


def encode(picture: IndexedPicture, warn: Warn) -> bytes:
    palette = picture.palette
    check(picture.size, palette)
    transparent = transparent_index(palette)
    bits = _bits(len(palette))
    see_through = transparent
    if see_through is None and picture.frame_count > 1:
        bits = _bits(len(palette) + picture.may_add_entry)
        see_through = len(palette) if len(palette) < 1 << bits else None
    flags = HAS_TABLE | EIGHT_BIT_CHANNELS | bits - 1
    blocks = [
        b"GIF89a" + struct.pack("<HHBBB", *picture.size, flags, transparent or 0, 0),
        to_rgb_bytes(palette).ljust(3 << bits, b"\0"),
    ]
    if picture.frame_count > 1 and picture.plays != 1:
        repeats = min(max(picture.plays - 1, 0), LARGEST_FIELD)
        blocks.append(b"!\xff\x0bNETSCAPE2.0" + struct.pack("<BBHB", 3, 1, repeats, 0))
    blocks += _frames(picture, max(bits, 2), transparent, see_through, warn)
    return b"".join([*blocks, b";"])


def _bits(entries: int) -> int:
    return max((entries - 1).bit_length(), 1)


def _frames(
    picture: IndexedPicture,
    code_size: int,
    transparent: int | None,
    see_through: int | None,
    warn: Warn,
) -> Iterator[bytes]:
    canvas: Image.Image | None = None
    timed = _in_hundredths(changes.whole_frames(picture), warn)
    for current, upcoming in pairwise(chain(timed, [None])):
        assert current is not None
        frame, delay = current
        box = (0, 0, *frame.size)
        mask = None if canvas is None else changes.changed(canvas, frame)
        if mask is not None:
            box = mask.getbbox() or changes.ONE_PIXEL
        # Drawing cannot make a pixel transparent again. Only clearing this frame's box can.
        canvas, disposal = frame, KEEP
        if (
            transparent is not None
            and upcoming is not None
            and (vanishing := _vanishing(frame, upcoming[0], transparent))
        ):
            box, disposal = changes.union(box, vanishing), CLEAR
            canvas = frame.copy()
            canvas.paste(transparent, box)
        versions = [frame.crop(box)]
        if mask is not None and see_through is not None:
            versions.append(changes.only(versions[0], mask.crop(box), see_through))
        if picture.frame_count > 1 or transparent is not None:
            flags = disposal << 2 | (see_through is not None)
            yield b"!\xf9" + struct.pack("<BBHBB", 4, flags, delay, see_through or 0, 0)
        yield b"," + struct.pack("<4HBB", *box[:2], *versions[0].size, 0, code_size)
        yield min((version.tobytes("gif", "L", code_size) for version in versions), key=len) + b"\0"


def _vanishing(frame: Image.Image, upcoming: Image.Image, transparent: int) -> changes.Box | None:
    """The box around the pixels that are visible now and transparent next."""
    mask = upcoming.point([255 * (index == transparent) for index in range(256)])
    return changes.changed(frame, Image.composite(upcoming, frame, mask)).getbbox()


def _in_hundredths(
    frames: Iterator[tuple[Image.Image, Seconds]], warn: Warn
) -> Iterator[tuple[Image.Image, int]]:
    """Round the time at which each frame ends, not its length, so that nothing drifts."""
    clock: Seconds = 0
    written = 0
    for frame, seconds in frames:
        clock += seconds
        delay = min(round(100 * clock) - written, LARGEST_FIELD)
        written += delay
        if delay < SHORTEST_HONORED_DELAY and 100 * seconds > 1:
            warn("has over 50 frames a second, which browsers slow down in a GIF; PNG can hold it")
        yield frame, delay
