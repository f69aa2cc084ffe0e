"""The colours and palettes that a user names, and the files that hold a palette.

A palette may be built in, a list of colours, a picture, a binary table (raw, .act or RIFF), or text
(GIMP's .gpl, JASC's .pal, Paint.NET's .txt, or a .hex list). `encode` makes a file for saving one.
"""

import codecs
import os
import re
import struct
from array import array
from collections.abc import Sequence
from contextlib import suppress
from itertools import product

from PIL import ImageColor

from .engine.color import MAX_COLORS, OPAQUE, TRANSPARENT, Color, pack, to_hex, unpack
from .errors import OctquantError
from .picture import STILL, IndexedPicture, Picture, Warn
from .pixels import strips
from .read import reading
from .write import png

Lines = list[tuple[int, str]]  # Each with its number.

BUILT_IN = {
    "bw": [pack(0, 0, 0), pack(255, 255, 255)],
    "gray4": [pack(level, level, level) for level in range(0, 256, 85)],
    "gray16": [pack(level, level, level) for level in range(0, 256, 17)],
    "web": [pack(*color) for color in product(range(0, 256, 51), repeat=3)],
}
EXTENSIONS = (".gpl", ".hex", ".pal", ".png")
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

ASCII_SHARE = 0.8  # Text in a code page has at least this share; a raw table has about 0.4.

_BLANKS = " \t\ufeff\xa0\x1a"
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1f]")
# A header or a colour, which the bytes of a table hardly ever spell.
_PALETTE_LINE = re.compile(
    r"(gimp palette|jasc-pal|(#|0x)?[0-9a-f]{6}([0-9a-f]{2})?|\d+[ ,\t]+\d+[ ,\t]+\d+)([ ,\t].*)?",
    re.IGNORECASE,
)
_GIMP_FIELD = re.compile(r"(name|columns|channels)\s*:(.*)", re.IGNORECASE)
_HEX = re.compile(r"(?:#|0x)?([0-9a-f]{3,4}|[0-9a-f]{6}|[0-9a-f]{8})", re.IGNORECASE)
_RGB_FUNCTION = re.compile(
    r"rgba?\(\s*(\d+)[\s,]+(\d+)[\s,]+(\d+)(?:[\s,/]+(\d{1,3}|\d?\.\d+)(%)?)?\s*\)", re.IGNORECASE
)
_COMMENT = re.compile(r";|//|#\s|#$")
_WORD = re.compile(r"[^\s,(]+(?:\([^()]*\))?")  # rgb(1, 2, 3) counts as one word.
# A semicolon begins a comment, unless it stands right between two numbers or two whole colours.
_SEMICOLON_IN_NUMBERS = re.compile(r"(?<=\d);(?=\d)")
_SEMICOLON_LIST = re.compile(r"#?[0-9a-f]{6,8}(;#?[0-9a-f]{6,8})++", re.IGNORECASE)
_CHANNEL_ORDER = re.compile(r"(?:\b|0x)(aarrggbb|rrggbbaa)\b", re.IGNORECASE)
_PAINT_NET = re.compile(r";\s*paint\.net", re.IGNORECASE)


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


def parse_color(text: str) -> Color:
    """A CSS name or function, or hexadecimal digits with or without '#'."""
    text = text.strip()
    if digits := _HEX.fullmatch(text):
        text = f"#{digits[1]}"
    if text.lower() in ("transparent", "none"):
        return TRANSPARENT
    try:
        values = _from_function(text) or ImageColor.getrgb(text)
    except ValueError:
        values = None
    if values is None or max(values) > 255:
        raise OctquantError(f"{text[:40]!r} is not a colour")
    return pack(*values)


def _from_function(text: str) -> tuple[int, ...] | None:
    """Parse rgb() or rgba(). Pillow would read an alpha of 1 as 1/255, where CSS means opaque."""
    match = _RGB_FUNCTION.fullmatch(text)
    if not match:
        return None
    *color, alpha, percent = match.groups()
    opacity = float(alpha or 1) / (100 if percent else 1)
    if opacity > 1 and not alpha.isdecimal():
        raise ValueError
    return *map(int, color), round(255 * opacity) if opacity <= 1 or percent else int(alpha)


def parse_list(text: str) -> list[Color]:
    return list(map(parse_color, _WORD.findall(text)))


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
    if _is_text(data) and not _is_riff(data):
        return parse_text(data)
    with suppress(OctquantError):  # It may be colour names among comments in a legacy code page.
        if not _CONTROL.search(_decode(data)) and (colors := parse_text(data)):
            return colors
    return _parse_binary(data, warn)


def _is_table_with_signature(name: str, path: str, data: bytes) -> bool:
    """A raw table may begin like a picture by chance, so here the file's extension decides."""
    extension = os.path.splitext(path)[1].lower()
    is_meant_as_table = extension in _TABLE_EXTENSIONS or (name == "TGA" and extension != ".tga")
    return is_meant_as_table and name in _SHORT_SIGNATURES and _could_be_table(data)


def _first_seen(picture: Picture) -> list[Color]:
    seen: dict[Color, None] = {}
    for image, _ in picture.frames():
        for strip in strips.of_image(image):
            seen.update(dict.fromkeys(array("I", strips.rgba_bytes(strip))))
            if len(seen) > MAX_COLORS:
                return list(seen)
    return list(seen)


def _parse_binary(data: bytes, warn: Warn) -> list[Color]:
    if _is_riff(data):
        return _riff(data)
    if other := _other_format(data):
        raise OctquantError(f"is {other}; export it as .gpl, .act or a picture")
    if not _could_be_table(data):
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


def _is_riff(data: bytes) -> bool:
    return data.startswith(b"RIFF") and data[8:12] == b"PAL "


def _could_be_table(data: bytes) -> bool:
    return len(data) in (ACT_BYTES, NES_BYTES) or len(data) in range(3, WHOLE_TABLE + 1, 3)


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


def parse_text(data: bytes) -> list[Color]:
    """Parse any of the text formats, which the first line tells apart."""
    lines = _numbered_lines(data)
    content = [(number, line) for number, line in lines if not line.startswith(("#", ";", "//"))]
    (_, title), *body = content or [(0, "")]
    kind = " ".join(title.lower().split())
    if kind == "gimp palette":
        return _gimp(body)
    return _jasc(body) if kind == "jasc-pal" else _hex(lines)


def _numbered_lines(data: bytes) -> Lines:
    """The lines that are not blank, numbered, without a spreadsheet's quotes and empty cells."""
    lines = re.split(r"\r\n?|\n", _decode(data).replace('"', ""))
    stripped = (line.strip(_BLANKS).rstrip(_BLANKS + ",;") for line in lines)
    return [(number, line) for number, line in enumerate(stripped, 1) if line]


def _is_text(data: bytes) -> bool:
    """Text with a mistake in it must be reported, and not pass for a table of bytes."""
    text = _decode(data)
    is_mostly_ascii = len(text.encode("ascii", "ignore")) >= ASCII_SHARE * len(text)
    if (is_mostly_ascii or text.encode() == data) and not _CONTROL.search(text):
        return True
    clean = (line for _, line in _numbered_lines(data) if not _CONTROL.search(line))
    return any(map(_PALETTE_LINE.fullmatch, clean))


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if 0 in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:  # A legacy code page. Which one matters only to names and comments.
        return data.decode("latin-1")


def _fields(line: str) -> list[str]:
    has_semicolons = _SEMICOLON_IN_NUMBERS.search(line.partition(" ")[0])
    return (line.replace(";", " ") if has_semicolons else line).replace(",", " ").split()


def _unexpected(number: int, line: str, wanted: str) -> OctquantError:
    return OctquantError(f"line {number}: expected {wanted}, not {line[:40]!r}")


def _from_numbers(number: int, line: str, channels: int) -> Color:
    values = [int(word) for word in _fields(line)[:channels] if _is_number(word)]
    if len(values) < channels or max(values) > 255:
        raise _unexpected(number, line, f"{channels} numbers from 0 to 255")
    return pack(*values)


def _is_number(word: str) -> bool:
    return word.isdecimal() and len(word) < 9


def _gimp(lines: Lines) -> list[Color]:
    colors, channels = [], 3
    for number, line in lines:
        if not (field := _GIMP_FIELD.match(line)):
            colors.append(_from_numbers(number, line, channels))
        elif field[1].lower() == "channels" and field[2].strip().upper() == "RGBA":
            channels = 4
    return colors


def _jasc(lines: Lines) -> list[Color]:
    header = "the version, 0100", "the number of colours"
    for (number, line), wanted in zip(lines, header, strict=False):
        if not _is_number(line):
            raise _unexpected(number, line, wanted)
    colors = []
    for number, line in lines[2:]:
        has_alpha = "".join(_fields(line)[3:4]).isdecimal()
        colors.append(_from_numbers(number, line, 3 + has_alpha))
    if len(lines) > 1 and (count := int(lines[1][1])) != len(colors):
        raise OctquantError(f"announces {count} colours but has {len(colors)}")
    return colors


def _hex(lines: Lines) -> list[Color]:
    """Paint.NET and Pinta put alpha first, and only a comment tells their lists from others."""
    orders = {name.lower() for _, line in lines for name in _CHANNEL_ORDER.findall(line)}
    colors: list[Color] = []
    for number, line in lines:
        if not orders and _PAINT_NET.match(line):
            is_title = "palet" in line.lower() and not colors
            orders = {"aarrggbb"} if is_title else {"aarrggbb", "rrggbbaa"}
        try:
            colors += [parse_color(_with_alpha_last(word, orders)) for word in _colors_on(line)]
        except OctquantError as problem:
            raise OctquantError(f"line {number}: {problem}") from None
    return colors


def _colors_on(line: str) -> list[str]:
    is_list = _SEMICOLON_LIST.fullmatch(line)
    content = line.replace(";", ",") if is_list else _COMMENT.split(line)[0]
    words = _WORD.findall(content)
    if not words or _is_hash_comment(words):
        return []
    first, *rest = words
    if first.isdecimal() and rest and len(first) <= 3:
        raise OctquantError(f"{line[:40]!r} is not hexadecimal; is the file's header missing?")
    is_named = _HEX.fullmatch(first) and "," not in content and not all(map(_HEX.fullmatch, rest))
    return [first] if is_named else words


def _with_alpha_last(word: str, orders: set[str]) -> str:
    """`orders` are the orders of channels that the comments speak for."""
    digits = _HEX.fullmatch(word)
    if not digits or len(digits[1]) != 8 or "aarrggbb" not in orders:
        return word
    if len(orders) > 1:
        raise OctquantError(
            f"{word!r} may have alpha first or last; say which in a comment, "
            "with either '; aarrggbb' or '; rrggbbaa'"
        )
    return digits[1][2:] + digits[1][:2]


def _is_hash_comment(words: list[str]) -> bool:
    """'#' begins comments as well as colours. A mistyped colour must not pass for a comment."""
    first, *rest = words
    if not first.startswith("#") or re.match(r"#[0-9a-f]*\d|#[0-9a-f]{5}", first, re.IGNORECASE):
        return False
    if _HEX.fullmatch(first):  # "#fff" and "#fff, #eee", but not "#add more reds".
        return len(rest) > 1 and not _HEX.fullmatch(rest[0])
    return bool(rest) or len(first) not in (7, 9) or not re.search(r"\d|(.)\1\1", first)


def encode(palette: Sequence[Color], extension: str, warn: Warn) -> bytes:
    if extension == ".png":
        return _swatch(palette)
    if has_alpha := min(palette) < OPAQUE:
        warn(
            f"plain {extension} cannot hold alpha, so it was written as a fourth value, "
            "which not every editor reads; a .png swatch holds it properly"
        )
    rows = [unpack(color)[: 3 + has_alpha] for color in palette]
    if extension == ".pal":
        lines = ["JASC-PAL", "0100", str(len(rows)), *(" ".join(map(str, row)) for row in rows)]
    elif extension == ".gpl":
        fields = ["Channels: RGBA"] if has_alpha else ["Name: octquant", "Columns: 16"]
        lines = ["GIMP Palette", *fields, "#"]
        for index, row in enumerate(rows):
            lines.append(" ".join(f"{value:3}" for value in row) + f"\tIndex {index}")
    else:
        lines = list(map(to_hex, palette))
    ending = "\r\n" if extension == ".pal" else "\n"
    return "".join(line + ending for line in lines).encode()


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
