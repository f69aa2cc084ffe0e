"""Compress one image of a GIF in the smallest of several options.

LZW codes start one bit wider than the highest index needs, whatever the size of the colour table.
So an image of few colours gains from low indices, and sometimes enough to pay for a local colour
table.
"""

from collections.abc import Sequence

from PIL import Image

from ..engine.color import Color, to_rgb_bytes, transparent_index
from .changes import Change
from .disposal import EncodedFrame, SpareEntry

HAS_TABLE = 0x80
LEAST_CODE_SIZE = 2


def bits_for(entries: int) -> int:
    return max((entries - 1).bit_length(), 1)


def table(palette: Sequence[Color], bits: int) -> bytes:
    return to_rgb_bytes(palette).ljust(3 << bits, b"\0")


def table_flags(table: bytes) -> int:
    return HAS_TABLE | bits_for(len(table) // 3) - 1 if table else 0


def has_local_table(encoded: EncodedFrame) -> bool:
    return bool(encoded.data[0] & HAS_TABLE)


class Images:
    """An encoded frame's data runs from the image's flags to the end of its pixels."""

    def __init__(self, palette: Sequence[Color], spare: SpareEntry, local_tables: bool) -> None:
        self._palette, self._spare, self._local_tables = palette, spare, local_tables
        self._transparent = transparent_index(palette)
        self._indices = min(1 << bits_for(len(palette) + spare.has_room), 256)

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
        if self._spare.least_saving is None:
            return 0
        trials = map(_compressed, change.transparent_versions(stand_in))
        return len(data) - min(map(len, [data, *trials]))

    def _with_local_table_if_smaller(
        self, encoded: EncodedFrame, version: Image.Image
    ) -> EncodedFrame:
        counts, transparent = version.histogram(), encoded.transparent
        used = [index for index in range(256) if counts[index] or index == transparent]
        bits = bits_for(len(used))
        if max(bits, LEAST_CODE_SIZE) >= encoded.data[1]:
            return encoded
        renumbered = version.point(list(bytes.maketrans(bytes(used), bytes(range(len(used))))))
        colors = table([self._palette[index % len(self._palette)] for index in used], bits)
        data = bytes([table_flags(colors)]) + colors + _compressed(renumbered)
        if len(data) >= len(encoded.data):
            return encoded
        transparent = None if transparent is None else used.index(transparent)
        return encoded._replace(data=data, transparent=transparent)


def _compressed(indices: Image.Image) -> bytes:
    highest = indices.getextrema()[1]
    assert isinstance(highest, int)
    code_size = max(highest.bit_length(), LEAST_CODE_SIZE)
    return bytes([code_size]) + indices.tobytes("gif", "L", code_size) + b"\0"
