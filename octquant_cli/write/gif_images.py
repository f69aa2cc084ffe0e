"""Compress one image of a GIF in the smallest of several ways.

Codes start one bit wider than the highest index needs, whatever the size of the colour table. So an
image of few colours gains from low indices, and sometimes enough to pay for a table of its own.
"""

from collections.abc import Sequence

from PIL import Image

from ..engine.color import Color, to_rgb_bytes, transparent_index
from ..picture import IndexedPicture
from .changes import Change
from .disposal import Drawing

HAS_TABLE = 0x80
LEAST_CODE_SIZE = 2


def bits_for(entries: int) -> int:
    return max((entries - 1).bit_length(), 1)


def table(palette: Sequence[Color], bits: int) -> bytes:
    return to_rgb_bytes(palette).ljust(3 << bits, b"\0")


def table_flags(table: bytes) -> int:
    return HAS_TABLE | bits_for(len(table) // 3) - 1 if table else 0


def has_own_table(drawing: Drawing) -> bool:
    return bool(drawing.data[0] & HAS_TABLE)


class Images:
    """A drawing's data runs from the image's flags to the end of its pixels."""

    def __init__(self, picture: IndexedPicture) -> None:
        self._picture, self._palette = picture, picture.palette
        self._transparent = transparent_index(picture.palette)
        self._indices = min(1 << bits_for(len(picture.palette) + picture.may_add_entry), 256)

    def draw(self, change: Change) -> Drawing:
        see_through, missed = self._transparent, 0
        trials = [(_compressed(change.part), change.part, see_through)]
        if change.mask is not None:
            if see_through is None:  # Any index will do that this frame does not draw.
                drawn = change.counts()[: self._indices]
                see_through = drawn.index(min(drawn))
                if drawn[see_through]:
                    missed, see_through = self._missed(change, see_through, trials[0][0]), None
            if see_through is not None:
                versions = change.see_through_versions(see_through)
                trials += [(_compressed(version), version, see_through) for version in versions]
        data, version, see_through = min(trials, key=lambda trial: len(trial[0]))
        drawing = Drawing(change.box, b"\0" + data, see_through, missed)
        if change.mask is None or self._picture.keeps_indices:
            return drawing
        return self._with_own_table_if_smaller(drawing, version)

    def _missed(self, change: Change, stand_in: int, data: bytes) -> int:
        if self._picture.entry_worth is None:
            return 0
        trials = map(_compressed, change.see_through_versions(stand_in))
        return len(data) - min(map(len, [data, *trials]))

    def _with_own_table_if_smaller(self, drawing: Drawing, version: Image.Image) -> Drawing:
        counts, see_through = version.histogram(), drawing.see_through
        used = [index for index in range(256) if counts[index] or index == see_through]
        bits = bits_for(len(used))
        if max(bits, LEAST_CODE_SIZE) >= drawing.data[1]:
            return drawing
        renumbered = version.point(list(bytes.maketrans(bytes(used), bytes(range(len(used))))))
        colors = table([self._palette[index % len(self._palette)] for index in used], bits)
        data = bytes([table_flags(colors)]) + colors + _compressed(renumbered)
        if len(data) >= len(drawing.data):
            return drawing
        see_through = None if see_through is None else used.index(see_through)
        return drawing._replace(data=data, see_through=see_through)


def _compressed(indices: Image.Image) -> bytes:
    highest = indices.getextrema()[1]
    assert isinstance(highest, int)
    code_size = max(highest.bit_length(), LEAST_CODE_SIZE)
    return bytes([code_size]) + indices.tobytes("gif", "L", code_size) + b"\0"
