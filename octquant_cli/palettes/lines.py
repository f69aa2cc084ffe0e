"""Decode a palette file into lines, in any encoding, and tell text from a raw table."""

import codecs
import re

ASCII_SHARE = 0.8  # Text in a code page has at least this share; a raw table has about 0.4.

_BLANKS = " \t\ufeff\xa0\x1a"
_CONTROL = re.compile(r"[\0-\x08\x0e-\x19\x1c-\x1f]")
# A header or a colour, which the bytes of a table hardly ever spell.
_PALETTE_LINE = re.compile(
    r"(gimp palette|jasc-pal|(#|0x)?[0-9a-f]{6}([0-9a-f]{2})?|\d+[ ,\t]+\d+[ ,\t]+\d+)([ ,\t].*)?",
    re.IGNORECASE,
)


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
