"""Palettes that users name, and the files that hold them."""

import os
from array import array
from collections.abc import Sequence
from io import BytesIO
from itertools import product

from ..engine.color import MAX_COLORS, OPAQUE, Color, pack
from ..errors import OctquantError
from ..picture import STILL, IndexedPicture, Metadata, Picture, Warn
from ..pixels import strips
from ..read import reading
from ..write import png_writer
from . import palette_text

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
        if reading.recognize(data[: reading.HEAD_BYTES]):
            picture, _ = reading.read(BytesIO(data + stream.read()), max_pixels, warn)
            return checked(list(picture.palette or _first_seen(picture)))
    if len(data) > MOST_TEXT_BYTES:
        raise OctquantError("is no picture, and at over 1 MiB too large to be a palette")
    if data.startswith(b"RIFF"):
        raise OctquantError("is a RIFF file; of .pal files, only JASC's are supported")
    return checked(palette_text.parse(data))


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
    return png_writer.encode(IndexedPicture(size, palette, iter([frame])), Metadata(), "normal")
