"""Colours and palettes as text: GIMP's .gpl, JASC's .pal, Paint.NET's .txt, and .hex lists."""

import codecs
import re
from collections.abc import Sequence

from PIL import ImageColor

from ..engine.color import OPAQUE, TRANSPARENT, Color, pack, to_hex, unpack
from ..errors import OctquantError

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


def numbered(data: bytes) -> list[tuple[int, str]]:
    """The lines that are not blank, numbered, without a spreadsheet's quotes and empty cells."""
    lines = re.split(r"\r\n?|\n", _decode(data).replace('"', ""))
    stripped = (line.strip(_BLANKS).rstrip(_BLANKS + ",;") for line in lines)
    return [(number, line) for number, line in enumerate(stripped, 1) if line]


def has_control_codes(data: bytes) -> bool:
    return bool(_CONTROL.search(_decode(data)))


def is_text(data: bytes) -> bool:
    """Text with a mistake in it must be reported, and not pass for a table of bytes."""
    text = _decode(data)
    is_mostly_ascii = len(text.encode("ascii", "ignore")) >= ASCII_SHARE * len(text)
    if (is_mostly_ascii or text.encode() == data) and not _CONTROL.search(text):
        return True
    clean = (line for _, line in numbered(data) if not _CONTROL.search(line))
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


def parse(data: bytes) -> list[Color]:
    """Parse any of the text formats, which the first line tells apart."""
    lines = numbered(data)
    title = next((line for _, line in lines if not _is_comment(line)), "")
    kind = " ".join(title.lower().split())
    reader = _Gimp() if kind == "gimp palette" else _Jasc() if kind == "jasc-pal" else _Hex(lines)
    for number, line in lines:
        try:
            if line is not title or isinstance(reader, _Hex):
                reader.read(line)
        except OctquantError as problem:
            raise OctquantError(f"line {number}: {problem}") from None
    return reader.finish()


def _is_comment(line: str) -> bool:
    return line.startswith(("#", ";", "//"))


def _fields(line: str) -> list[str]:
    has_semicolons = _SEMICOLON_IN_NUMBERS.search(line.partition(" ")[0])
    return (line.replace(";", " ") if has_semicolons else line).replace(",", " ").split()


def _from_numbers(line: str, channels: int) -> Color:
    words = _fields(line)[:channels]
    if len(words) < channels or not all(
        w.isdecimal() and len(w) < 9 and int(w) < 256 for w in words
    ):
        raise OctquantError(f"expected {channels} numbers from 0 to 255, not {line[:40]!r}")
    return pack(*map(int, words))


class _Reader:
    def __init__(self) -> None:
        self.colors: list[Color] = []

    def finish(self) -> list[Color]:
        return self.colors


class _Gimp(_Reader):
    _channels = 3

    def read(self, line: str) -> None:
        if field := _GIMP_FIELD.match(line):
            if field[1].lower() == "channels" and field[2].strip().upper() == "RGBA":
                self._channels = 4
        elif not _is_comment(line):
            self.colors.append(_from_numbers(line, self._channels))


class _Jasc(_Reader):
    _header: tuple[int, ...] = ()  # The version, then the number of colours.

    def read(self, line: str) -> None:
        if _is_comment(line):
            return
        words = _fields(line)
        if len(self._header) == 2:
            has_alpha = len(words) > 3 and words[3].isdecimal()
            self.colors.append(_from_numbers(line, 3 + has_alpha))
        elif line.isdecimal() and len(line) < 9:
            self._header += (int(line),)
        else:
            wanted = "the number of colours" if self._header else "the version, 0100"
            raise OctquantError(f"expected {wanted}, not {line[:40]!r}")

    def finish(self) -> list[Color]:
        if self._header[1:] not in ((), (len(self.colors),)):
            raise OctquantError(f"announces {self._header[1]} colours but has {len(self.colors)}")
        return self.colors


class _Hex(_Reader):
    """Paint.NET and Pinta put alpha first, and only a comment tells their lists from others."""

    def __init__(self, lines: list[tuple[int, str]]) -> None:
        super().__init__()
        self._orders = {name.lower() for _, line in lines for name in _CHANNEL_ORDER.findall(line)}
        self._paint_net, self._follows_colors = "", False

    def read(self, line: str) -> None:
        if _PAINT_NET.match(line) and not self._paint_net:
            self._paint_net, self._follows_colors = line, bool(self.colors)
        is_list = _SEMICOLON_LIST.fullmatch(line)
        content = line.replace(";", ",") if is_list else _COMMENT.split(line)[0]
        words = _WORD.findall(content)
        if not words or _is_hash_comment(words):
            return
        first, *rest = words
        if first.isdecimal() and rest and len(first) <= 3:
            raise OctquantError(f"{line[:40]!r} is not hexadecimal; is the file's header missing?")
        if _HEX.fullmatch(first) and "," not in content and not all(map(_HEX.fullmatch, rest)):
            rest = []  # The colour's name.
        for word in (first, *rest):
            self.colors.append(parse_color(self._with_alpha_last(word)))

    def _with_alpha_last(self, word: str) -> str:
        digits = _HEX.fullmatch(word)
        if digits and len(digits[1]) == 8 and self._is_alpha_first(word):
            return digits[1][2:] + digits[1][:2]
        return word

    def _is_alpha_first(self, word: str) -> bool:
        if len(self._orders) == 1:
            return "aarrggbb" in self._orders
        is_title = "palet" in self._paint_net.lower() and not self._follows_colors
        if self._orders or (self._paint_net and not is_title):
            raise OctquantError(
                f"{word!r} may have alpha first or last; say which in a comment, "
                "with either '; aarrggbb' or '; rrggbbaa'"
            )
        return is_title


def _is_hash_comment(words: list[str]) -> bool:
    """'#' begins comments as well as colours. A mistyped colour must not pass for a comment."""
    first, *rest = words
    if not first.startswith("#") or re.match(r"#[0-9a-f]*\d|#[0-9a-f]{5}", first, re.IGNORECASE):
        return False
    if _HEX.fullmatch(first):  # "#fff" and "#fff, #eee", but not "#add more reds".
        return len(rest) > 1 and not _HEX.fullmatch(rest[0])
    return bool(rest) or len(first) not in (7, 9) or not re.search(r"\d|(.)\1\1", first)


def gimp(palette: Sequence[Color]) -> str:
    channels = _channels(palette)
    header = "Channels: RGBA" if channels == 4 else "Name: octquant\nColumns: 16"
    rows = (
        " ".join(f"{value:3}" for value in unpack(color)[:channels]) + f"\tIndex {index}\n"
        for index, color in enumerate(palette)
    )
    return f"GIMP Palette\n{header}\n#\n{''.join(rows)}"


def jasc(palette: Sequence[Color]) -> str:
    channels = _channels(palette)
    rows = (" ".join(map(str, unpack(color)[:channels])) for color in palette)
    return "\r\n".join(["JASC-PAL", "0100", str(len(palette)), *rows, ""])


def hex_list(palette: Sequence[Color]) -> str:
    return "".join(f"{to_hex(color)}\n" for color in palette)


def _channels(palette: Sequence[Color]) -> int:
    return 3 if min(palette) >= OPAQUE else 4
