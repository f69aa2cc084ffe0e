"""Find the palette that a user names, whatever holds it, and encode one for saving."""

import os
import struct
from array import array
from collections.abc import Sequence
from contextlib import suppress
from itertools import product

from ..engine.color import MAX_COLORS, OPAQUE, Color, pack
from ..errors import OctquantError
from ..picture import STILL, IndexedPicture, Picture, Warn
from ..pixels import strips
from ..read import reading
from ..write import png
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
_TABLE_EXTENSIONS = (".pal", ".act")
_SHORT_SIGNATURES = ("TGA", "BMP", "ICO", "JPEG", "PNM", "PAM")
MOST_TEXT_BYTES = 1 << 20
SWATCH_COLUMNS, SWATCH_SIDE = 16, 16

WHOLE_TABLE = 3 * MAX_COLORS
ACT_BYTES = WHOLE_TABLE + 4  # .act appends the number of colours and the transparent index.
# The 64 colours of the NES, and then the same under each of seven settings of its emphasis bits.
NES_COLORS, NES_BYTES = 64, 8 * 3 * 64
BRIGHTEST_VGA = 63
# Signatures of files that would pass for a raw table whenever their length is a multiple of 3.
_OTHER_FORMATS = {
    b"ASEF\0": "an Adobe swatch exchange file",
    b"8BCB\0": "an Adobe colour book",
    b"PK\3\4": "a ZIP archive",
    b"\x1f\x8b\x08": "a gzip archive",
    b"bplist0": "an Apple colour list",
    b"RIFF": "a RIFF file without a palette",
}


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
            warnings: list[str] = []  # They are wrong if it turns out to be no picture.
            try:
                whole = reading.spooled(stream, max_pixels, start=data)
                picture, _ = reading.read(whole, max_pixels, warnings.append)
            except OctquantError:
                if not _is_table_with_signature(name, path, data):
                    raise
            else:
                for warning in warnings:
                    warn(warning)
                return checked(list(picture.palette or _first_seen(picture)))
    reading.refuse_lfs_pointer(data)
    if len(data) > MOST_TEXT_BYTES:
        raise OctquantError("is no picture, and at over 1 MiB too large to be a palette")
    return checked(parse(data, warn))


def parse(data: bytes, warn: Warn) -> list[Color]:
    """Parse a palette file that is no picture. Only what is not text counts as a raw table."""
    if palette_text.is_text(data) and not is_riff(data):
        return palette_text.parse(data)
    with suppress(OctquantError):  # It may be colour names among comments in a legacy code page.
        if not palette_text.has_control_codes(data) and (colors := palette_text.parse(data)):
            return colors
    return parse_binary(data, warn)


def _is_table_with_signature(name: str, path: str, data: bytes) -> bool:
    """A raw table may begin like a picture by chance, so here the file's extension decides."""
    extension = os.path.splitext(path)[1].lower()
    is_meant_as_table = extension in _TABLE_EXTENSIONS or (name == "TGA" and extension != ".tga")
    return is_meant_as_table and name in _SHORT_SIGNATURES and could_be_table(data)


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
    return png.encode(IndexedPicture(size, palette, iter([frame])), png.PngSettings())


def is_riff(data: bytes) -> bool:
    return data.startswith(b"RIFF") and data[8:12] == b"PAL "


def could_be_table(data: bytes) -> bool:
    return len(data) in (ACT_BYTES, NES_BYTES) or len(data) in range(3, WHOLE_TABLE + 1, 3)


def parse_binary(data: bytes, warn: Warn) -> list[Color]:
    if is_riff(data):
        return _riff(data)
    if other := _other_format(data):
        raise OctquantError(f"is {other}; export it as .gpl, .act or a picture")
    if not could_be_table(data):
        raise OctquantError(
            f"is no picture and no text, and its {len(data)} bytes are no table "
            f"of up to {MAX_COLORS} colours at 3 bytes each"
        )
    colors = _entries(data[:WHOLE_TABLE], 3)
    if len(data) == ACT_BYTES:
        count, transparent = struct.unpack_from(">2H", data, WHOLE_TABLE)
        if MAX_COLORS < count < 0xFFFF:
            raise OctquantError(f"announces {count} colours but has {MAX_COLORS}")
        colors = colors[: count or MAX_COLORS]
        if transparent < len(colors):
            colors[transparent] -= OPAQUE
    elif len(data) == WHOLE_TABLE and max(data) == BRIGHTEST_VGA:
        warn("its values end at 63, as in VGA's six bits; they were taken as they are, out of 255")
    return colors[:NES_COLORS] if len(data) == NES_BYTES else colors


def _other_format(data: bytes) -> str | None:
    # An .aco file has no signature: only a version, a count, 10 bytes a colour, and maybe a part 2.
    end = 4 + 10 * int.from_bytes(data[2:4])
    if data.startswith(b"\0\1") and (
        len(data) == end or data[end : end + 4] == b"\0\2" + data[2:4]
    ):
        return "a Photoshop swatch file"
    return next((name for start, name in _OTHER_FORMATS.items() if data.startswith(start)), None)


def _riff(data: bytes) -> list[Color]:
    """The fourth byte of an entry holds flags for Windows, and is not alpha."""
    position = 12
    while position + 12 <= len(data):
        kind, length, count = struct.unpack_from("<4sI2xH", data, position)
        if kind == b"data":
            entries = data[position + 12 : position + 12 + 4 * count]
            if len(entries) < 4 * count:
                raise OctquantError(f"announces {count} colours but has {len(entries) // 4}")
            return _entries(entries, 4)
        if kind == b"plth":
            raise OctquantError("is an extended RIFF palette; only simple ones can be read")
        position += 8 + length + length % 2
    raise OctquantError("is a RIFF palette that is damaged or cut off")


def _entries(data: bytes, step: int) -> list[Color]:
    return list(map(pack, data[0::step], data[1::step], data[2::step]))
