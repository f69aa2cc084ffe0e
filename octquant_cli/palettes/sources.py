"""Find the palette that a user names, whatever holds it, and encode one for saving."""

import os
from array import array
from collections.abc import Sequence
from contextlib import suppress
from itertools import product

from ..engine.color import MAX_COLORS, OPAQUE, Color, pack
from ..errors import OctquantError
from ..picture import STILL, IndexedPicture, Picture, Warn
from ..pixels import strips
from ..read import reading
from ..write import png_writer
from . import binary_tables, lines, palette_text

BUILT_IN = {
    "bw": [pack(0, 0, 0), pack(255, 255, 255)],
    "gray4": [pack(level, level, level) for level in range(0, 256, 85)],
    "gray16": [pack(level, level, level) for level in range(0, 256, 17)],
    "web": [pack(*color) for color in product(range(0, 256, 51), repeat=3)],
}
_TEXT_WRITERS = {
    ".gpl": palette_text.gimp,
    ".hex": palette_text.hex_list,
    ".pal": palette_text.jasc,
}
EXTENSIONS = (*_TEXT_WRITERS, ".png")
_TABLE_EXTENSIONS = (".pal", ".act")
_SHORT_SIGNATURES = ("TGA", "BMP", "ICO", "JPEG", "PNM", "PAM")
MOST_TEXT_BYTES = 1 << 20
SWATCH_COLUMNS, SWATCH_SIDE = 16, 16


def built_in(name: str) -> list[Color] | None:
    return BUILT_IN.get(name.lower().replace("grey", "gray"))


def is_list(name: str) -> bool:
    """Whether what the user gave is meant as colours, and not as a file."""
    return not os.path.lexists(name) and ("(" in name or not set(name) & {".", "/", os.sep})


def checked(palette: list[Color]) -> list[Color]:
    if not palette:
        raise OctquantError("has no colours")
    if len(palette) > MAX_COLORS:
        raise OctquantError(f"has more than {MAX_COLORS} colours, which is all a palette can hold")
    return palette


def read(path: str, max_pixels: int, warn: Warn) -> list[Color]:
    with open(path, "rb") as stream:
        data = stream.read(MOST_TEXT_BYTES + 1)
        if name := reading.recognize(data[: reading.HEAD_BYTES]):
            try:
                whole = reading.spooled(stream, max_pixels, start=data)
                picture, _ = reading.read(whole, max_pixels, warn)
            except OctquantError:
                if not _is_table_with_signature(name, path, data):
                    raise
            else:
                return checked(list(picture.palette or _first_seen(picture)))
    reading.refuse_lfs_pointer(data)
    if len(data) > MOST_TEXT_BYTES:
        raise OctquantError("is no picture, and at over 1 MiB too large to be a palette")
    return checked(parse(data, warn))


def parse(data: bytes, warn: Warn) -> list[Color]:
    """Parse a palette file that is no picture. Only what is not text counts as a raw table."""
    if lines.is_text(data) and not binary_tables.is_riff(data):
        return palette_text.parse(data)
    with suppress(OctquantError):  # It may be colour names among comments in a legacy code page.
        if not lines.has_control_codes(data) and (colors := palette_text.parse(data)):
            return colors
    return binary_tables.parse(data, warn)


def _is_table_with_signature(name: str, path: str, data: bytes) -> bool:
    """A raw table may begin like a picture by chance, so here the file's extension decides."""
    extension = os.path.splitext(path)[1].lower()
    is_meant_as_table = extension in _TABLE_EXTENSIONS or (name == "TGA" and extension != ".tga")
    return is_meant_as_table and name in _SHORT_SIGNATURES and binary_tables.could_be_table(data)


def _first_seen(picture: Picture) -> list[Color]:
    seen: dict[Color, None] = {}
    for image, _ in picture.frames():
        for strip in strips.of_image(image):
            seen.update(dict.fromkeys(array("I", strips.rgba_bytes(strip))))
            if len(seen) > MAX_COLORS:
                return list(seen)
    return list(seen)


def encode(palette: Sequence[Color], extension: str, warn: Warn) -> bytes:
    if extension == ".png":
        return _swatch(palette)
    if min(palette) < OPAQUE:
        warn(
            f"plain {extension} cannot hold alpha, so it was written as a fourth value, "
            "which not every editor reads; a .png swatch holds it properly"
        )
    return _TEXT_WRITERS[extension](palette).encode()


def _swatch(palette: Sequence[Color]) -> bytes:
    """A square for each entry, in a file whose own palette is this one."""
    columns = min(len(palette), SWATCH_COLUMNS)
    last = len(palette) - 1
    rows = [
        b"".join(bytes([min(start + column, last)]) * SWATCH_SIDE for column in range(columns))
        for start in range(0, len(palette), columns)
    ]
    frame = [b"".join(row * SWATCH_SIDE for row in rows)], STILL
    size = columns * SWATCH_SIDE, len(rows) * SWATCH_SIDE
    return png_writer.encode(IndexedPicture(size, palette, iter([frame])), png_writer.PngSettings())
