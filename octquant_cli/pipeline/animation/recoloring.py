"""Give an animated GIF new colours, and leave its compressed images as they are.

A lossy optimizer chooses pixels to suit its own LZW codes, so no other encoder can match its size.
"""

from functools import cache

from ...engine.color import Color, pack, to_rgb_bytes
from ...picture import Size, StoredImage
from ...write import gif_writer
from ..candidate import Candidate

SMALLEST_TABLE = 3 * 4  # In bytes: that holds every index that the shortest codes can name.


def recolored(candidate: Candidate) -> bytes | None:
    """The input with the nearest entries in its tables, if every decoder shows it alike."""
    picture = candidate.analysis.picture
    if (
        not picture.stored
        or candidate.analysis.options.keep_colors  # Its tables may have no place for them.
        or picture.stored[0].box != (0, 0, *picture.size)
        or not all(_is_regular(image, picture.size) for image in picture.stored)
    ):
        return None
    entries: dict[Color, Color] = {}
    for assignment in candidate.color_map.assignments:
        chosen = map(candidate.color_map.entries.__getitem__, assignment.indices)
        entries.update(zip(assignment.colors, chosen, strict=True))

    @cache
    def recolor(table: bytes) -> bytes:
        table = table.ljust(SMALLEST_TABLE, b"\0")
        colors = map(pack, table[0::3], table[1::3], table[2::3])
        return to_rgb_bytes(entries.get(color, candidate.color_map.entries[0]) for color in colors)

    return gif_writer.with_tables(candidate.indexed(), picture.stored, recolor)


def _is_regular(image: StoredImage, screen: Size) -> bool:
    """Whether it lies on the screen, and has no index that could lie past its table."""
    left, top, right, bottom = image.box
    is_inside = left < right <= screen[0] and top < bottom <= screen[1]
    needed = 3 << image.code_size
    return is_inside and SMALLEST_TABLE <= needed <= max(len(image.table), SMALLEST_TABLE)
