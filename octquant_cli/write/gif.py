"""Write GIF, still or animated.

Pillow does the LZW compression, but the blocks are written here. Its own writer reorders the
table, merges frames, and always starts its codes at nine bits.
"""

import struct
from array import array
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import chain, pairwise
from typing import TypeAlias

from PIL import Image, ImageChops

from ..engine.color import (
    MAX_COLORS,
    TRANSPARENT,
    Color,
    alpha_of,
    is_translucent,
    to_rgb_bytes,
    transparent_index,
)
from ..errors import OctquantError
from ..picture import Box, Disposal, IndexedPicture, Picture, Seconds, Size, StoredImage, Warn
from ..pixels import strips
from ..pixels.frames import union
from .disposal import ONE_PIXEL, Change, EncodedFrame, FrameCodec, SpareEntry, bridged, planned

GifFrame: TypeAlias = tuple[EncodedFrame, Disposal, Seconds]

LARGEST_FIELD = 0xFFFF
EIGHT_BIT_CHANNELS, INTERLACED, HAS_TABLE = 0x70, 0x40, 0x80
LEAST_CODE_SIZE = 2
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


def frames(picture: IndexedPicture, spare: SpareEntry, local_tables: bool) -> Iterator[GifFrame]:
    """With `local_tables`, a frame may renumber its colours where that makes it smaller."""
    check(picture.size, picture.palette)
    images = _Images(picture.palette, spare, local_tables)
    codec = FrameCodec(images.draw, transparent_index(picture.palette), can_erase=False)
    return planned(picture, codec)


def assemble(picture: IndexedPicture, frames: Sequence[GifFrame], warn: Warn) -> bytes:
    """The whole file, around the picture's compressed frames."""
    added = [image.transparent or 0 for image, _, _ in frames if not has_local_table(image)]
    bits = _bits_for(max(len(picture.palette), max(added) + 1))
    return _file(picture, _color_table(picture.palette, bits), frames, warn)


def with_tables(
    picture: IndexedPicture | Picture,
    stored: Sequence[StoredImage],
    recolor: Callable[[bytes], bytes],
) -> bytes:
    """A GIF's own compressed images, under tables that have been through `recolor`."""
    frames = []
    for image in stored:
        table = recolor(image.table) if image.is_local else b""
        flags = INTERLACED * image.interlaced | _table_flags(table)
        data = b"".join([bytes([flags]), table, bytes([image.code_size]), image.data])
        frames.append(
            (EncodedFrame(image.box, data, image.transparent), image.disposal, image.seconds)
        )
    shared = next((recolor(image.table) for image in stored if not image.is_local), b"")
    return _file(picture, shared, frames, warn=lambda _message: None)


def with_local_tables(picture: Picture, warn: Warn) -> bytes | None:
    """Every frame exact, under a table of its own.

    None if there is partial alpha, or if a frame changes to more colours than a table holds.
    """
    check(picture.size, ())
    shown = (
        (Image.frombytes("RGBA", picture.size, strips.rgba_bytes(image)), seconds)
        for image, seconds in picture.frames()
    )
    canvas, written = Image.new("RGBA", picture.size), list[GifFrame]()
    for (frame, seconds), (following, _) in pairwise(chain(shown, [(canvas, 0)])):
        difference = ImageChops.difference(canvas, frame)
        changed = reduce(ImageChops.lighter, difference.split()).point(strips.NOT_ZERO)
        box = (changed.getbbox() or ONE_PIXEL) if written else (0, 0, *picture.size)
        # Only clearing this frame's box can make a pixel transparent again in the next.
        gone = ImageChops.subtract(frame.getchannel("A"), following.getchannel("A")).getbbox()
        gone = gone if len(written) + 1 < picture.frame_count else None
        box = union(box, gone or box)
        part, mask = frame.crop(box), changed.crop(box)
        clear = Image.new("RGBA", part.size)
        versions = [Image.composite(part, clear, each) for each in (mask, bridged(mask))]
        # Some decoders clear to transparent only if that frame, and the first, have such an index.
        trials = [
            _with_own_table(box, each, bool(gone) or not written) for each in (part, *versions)
        ]
        best = min(filter(None, trials), key=lambda trial: len(trial.data), default=None)
        if best is None:
            return None
        written.append((best, Disposal.CLEAR if gone else Disposal.KEEP, seconds))
        canvas = frame
        if gone:
            canvas.paste(0, box)
    return _file(picture, b"", written, warn)


def _with_own_table(box: Box, image: Image.Image, wants_transparent: bool) -> EncodedFrame | None:
    if image.getcolors(MAX_COLORS) is None:
        return None
    pixels = array("I", image.tobytes())
    colors = set(pixels)
    if any(map(is_translucent, colors)):
        return None
    if wants_transparent and len(colors) < MAX_COLORS:
        colors.add(TRANSPARENT)
    palette = sorted(colors)
    index_of = {entry: index for index, entry in enumerate(palette)}
    indices = Image.frombytes("L", image.size, bytes(map(index_of.__getitem__, pixels)))
    table = _color_table(palette, _bits_for(len(palette)))
    data = bytes([_table_flags(table)]) + table + _compressed(indices)
    return EncodedFrame(box, data, transparent_index(palette))


def _file(
    picture: IndexedPicture | Picture, table: bytes, frames: Sequence[GifFrame], warn: Warn
) -> bytes:
    flags = EIGHT_BIT_CHANNELS | _table_flags(table)
    background = frames[0][0].transparent if table else None
    screen = *picture.size, flags, background or 0, picture.metadata.gif_aspect
    blocks = [b"GIF89a", struct.pack("<HHBBB", *screen), table]
    is_animated, clock = len(frames) > 1, _Clock(warn)
    if is_animated and picture.plays != 1:
        repeats = min(max(picture.plays - 1, 0), LARGEST_FIELD)
        blocks.append(b"!\xff\x0bNETSCAPE2.0" + struct.pack("<BBHB", 3, 1, repeats, 0))
    blocks.append(picture.metadata.gif_extensions)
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


def _bits_for(entries: int) -> int:
    return max((entries - 1).bit_length(), 1)


def _color_table(palette: Sequence[Color], bits: int) -> bytes:
    return to_rgb_bytes(palette).ljust(3 << bits, b"\0")


def _table_flags(table: bytes) -> int:
    return HAS_TABLE | _bits_for(len(table) // 3) - 1 if table else 0


def has_local_table(encoded: EncodedFrame) -> bool:
    return bool(encoded.data[0] & HAS_TABLE)


class _Images:
    """Compresses each image in the smallest of several ways.

    LZW codes start one bit wider than the highest index needs, whatever the size of the colour
    table. So an image of few colours gains from low indices, and sometimes enough to pay for a
    local table. An encoded frame's data runs from the image's flags to the end of its pixels.
    """

    def __init__(self, palette: Sequence[Color], spare: SpareEntry, local_tables: bool) -> None:
        self._palette, self._spare, self._local_tables = palette, spare, local_tables
        self._transparent = transparent_index(palette)
        self._indices = min(1 << _bits_for(len(palette) + spare.has_room), 256)

    def draw(self, change: Change) -> EncodedFrame:
        transparent, forgone = self._transparent, 0
        trials = [(_compressed(change.part), change.part, transparent)]
        if change.mask is not None:
            if transparent is None:  # Any index will do that this frame does not draw.
                drawn = change.counts()[: self._indices]
                transparent = drawn.index(min(drawn))
                if drawn[transparent]:
                    forgone, transparent = self._forgone(change, transparent, trials[0][0]), None
            if transparent is not None:
                versions = change.transparent_versions(transparent)
                trials += [(_compressed(version), version, transparent) for version in versions]
        data, version, transparent = min(trials, key=lambda trial: len(trial[0]))
        encoded = EncodedFrame(change.box, b"\0" + data, transparent, forgone)
        if change.mask is None or not self._local_tables:
            return encoded
        return self._with_local_table_if_smaller(encoded, version)

    def _forgone(self, change: Change, stand_in: int, data: bytes) -> int:
        if not self._spare.is_weighed:
            return 0
        trials = map(_compressed, change.transparent_versions(stand_in))
        return len(data) - min(map(len, [data, *trials]))

    def _with_local_table_if_smaller(
        self, encoded: EncodedFrame, version: Image.Image
    ) -> EncodedFrame:
        counts, transparent = version.histogram(), encoded.transparent
        used = [index for index in range(256) if counts[index] or index == transparent]
        bits = _bits_for(len(used))
        if max(bits, LEAST_CODE_SIZE) >= encoded.data[1]:
            return encoded
        renumbered = version.point(list(bytes.maketrans(bytes(used), bytes(range(len(used))))))
        colors = _color_table([self._palette[index % len(self._palette)] for index in used], bits)
        data = bytes([_table_flags(colors)]) + colors + _compressed(renumbered)
        if len(data) >= len(encoded.data):
            return encoded
        transparent = None if transparent is None else used.index(transparent)
        return encoded._replace(data=data, transparent=transparent)


def _compressed(indices: Image.Image) -> bytes:
    highest = indices.getextrema()[1]
    assert isinstance(highest, int)
    code_size = max(highest.bit_length(), LEAST_CODE_SIZE)
    return bytes([code_size]) + indices.tobytes("gif", "L", code_size) + b"\0"
