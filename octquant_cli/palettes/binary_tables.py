"""Palettes as bytes: Microsoft's RIFF .pal, Photoshop's .act, and the raw tables of emulators."""

import struct

from ..engine.color import MAX_COLORS, OPAQUE, Color, pack
from ..errors import OctquantError
from ..picture import Warn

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


def is_riff(data: bytes) -> bool:
    return data.startswith(b"RIFF") and data[8:12] == b"PAL "


def could_be_table(data: bytes) -> bool:
    return len(data) in (ACT_BYTES, NES_BYTES) or len(data) in range(3, WHOLE_TABLE + 1, 3)


def parse(data: bytes, warn: Warn) -> list[Color]:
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
