"""Check a PNG's text chunks, and find the EXIF and XMP orientation in them."""

import re
from collections.abc import Iterator

from ..picture import Chunk, Warn
from .png_chunks import MOST_DEFLATE_RATIO, MOST_INFLATED, damaged, inflate

KINDS = (b"tEXt", b"zTXt", b"iTXt")
_EXIF_AS_TEXT = (b"Raw profile type exif", b"Raw profile type APP1")  # ImageMagick's keywords.
_XMP = b"XML:com.adobe.xmp\0"
_XMP_ORIENTATION = rb"""(:Orientation\s*(?:>|=\s*["'])\s*)\d"""  # An element or an attribute.


class Texts:
    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._room = MOST_INFLATED  # The bytes left to inflate, for all chunks together.
        self._found: list[tuple[Chunk, bytes]] = []
        self.exif = b""

    def add(self, kind: bytes, data: bytes) -> None:
        content = self._content(kind, data)
        if content is None:
            return
        if data.partition(b"\0")[0] in _EXIF_AS_TEXT:
            self.exif = self.exif or _from_hex_dump(content)
        else:
            self._found.append(((kind, data), content))

    def chunks(self, is_turned: bool) -> Iterator[Chunk]:
        """The chunks to keep. A turned picture loses its orientation, or viewers turn it again."""
        for (kind, data), content in self._found:
            if not is_turned or not (b":Orientation" in data or b":Orientation" in content):
                yield kind, data
            elif data.startswith(_XMP):
                yield b"iTXt", _XMP + bytes(4) + re.sub(_XMP_ORIENTATION, rb"\g<1>1", content)

    def _content(self, kind: bytes, data: bytes) -> bytes | None:
        """The chunk's text, or None after a warning."""
        keyword, separator, rest = data.partition(b"\0")
        fields = rest[2:].split(b"\0", 2)  # In iTXt: language, translated keyword, text.
        if not (separator and 0 < len(keyword) < 80) or (kind == b"iTXt" and len(fields) < 3):
            self._warn(damaged(kind))
            return None
        if kind == b"iTXt":
            return self._inflated(kind, fields[2]) if rest[0] else fields[2]
        return rest if kind == b"tEXt" else self._inflated(kind, rest[1:])

    def _inflated(self, kind: bytes, data: bytes) -> bytes | None:
        room, content = self._room, inflate(data, self._room + 1)
        # Damage may show only at the end, so a damaged chunk counts as its largest possible size.
        cost = MOST_DEFLATE_RATIO * len(data) if content is None else len(content)
        self._room = max(0, room - cost)
        if content is None:
            self._warn(damaged(kind))
        elif len(content) > room:
            self._warn(f"its text past the limit of {MOST_INFLATED >> 20} MiB was dropped")
            return None
        return content


def _from_hex_dump(text: bytes) -> bytes:
    try:
        digits = text.split(maxsplit=2)[2]  # After a name and a length.
        return bytes.fromhex(digits.translate(None, b" \t\r\n").decode())
    except (ValueError, IndexError):
        return b""
