"""PNG's container: a signature, then chunks of a length, a type, data and a checksum.

Text chunks are read here too, since they are the ones that have to be unpacked to be checked.
"""

import re
import struct
import zlib
from collections.abc import Iterable, Iterator
from itertools import starmap

from ..picture import Chunk, Warn

SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER = struct.Struct(">IIBBBBB")  # Width, height, depth, colour type, two zeros, interlacing.
# Sequence number, width, height, left, top, the delay as a fraction, disposal, blending.
FRAME_CONTROL = struct.Struct(">IIIIIHHBB")
PALETTED = 3
PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"IDAT", b"tRNS", b"acTL", b"fcTL", b"fdAT")
MOST_CHUNK_BYTES = 1 << 23  # Some readers refuse larger ones.
MOST_DEFLATE_RATIO = 1032  # The highest compression ratio that deflate can reach.
MOST_INFLATED = 1 << 26  # Limits a profile, and all text together, against zip bombs.
TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_EXIF_AS_TEXT = (b"Raw profile type exif", b"Raw profile type APP1")  # ImageMagick's keywords.
_XMP = b"XML:com.adobe.xmp\0"
_XMP_ORIENTATION = rb"""(:Orientation\s*(?:>|=\s*["'])\s*)\d"""  # An element or an attribute.


def chunk(kind: bytes, data: bytes) -> bytes:
    checksum = zlib.crc32(data, zlib.crc32(kind))
    return b"".join([len(data).to_bytes(4), kind, data, checksum.to_bytes(4)])


def file_of(chunks: Iterable[Chunk]) -> bytes:
    return b"".join([SIGNATURE, *starmap(chunk, chunks), chunk(b"IEND", b"")])


def in_parts(data: bytes) -> list[bytes]:
    return [data[at : at + MOST_CHUNK_BYTES] for at in range(0, len(data), MOST_CHUNK_BYTES)]


def chunks(file: bytes) -> Iterator[tuple[bytes, memoryview, bool]]:
    """Each chunk before IEND: its type, its data, and whether its checksum is right."""
    view, position = memoryview(file), len(SIGNATURE)
    while True:
        end = position + 8 + int.from_bytes(view[position : position + 4])
        if end + 4 > len(file):
            raise ValueError("it ends too soon")
        kind = file[position + 4 : position + 8]
        if kind == b"IEND":
            return
        if not kind.isalpha():
            raise ValueError("a chunk has no name")
        checksum = file[end : end + 4]
        is_sound = zlib.crc32(view[position + 4 : end]) == int.from_bytes(checksum)
        data = view[position + 8 : end]
        if not is_sound:  # If only the type is damaged, the checksum reveals a pixel chunk.
            kind = next((k for k in PIXEL_CHUNKS if chunk(k, bytes(data))[-4:] == checksum), kind)
        yield kind, data, is_sound
        position = end + 4


def inflate(data: bytes, most: int = MOST_INFLATED) -> bytes | None:
    """The content of a compressed field, up to `most` bytes, or None if it is damaged."""
    inflater = zlib.decompressobj()
    try:
        content = inflater.decompress(data, most)
    except zlib.error:
        return None
    return content if inflater.eof or len(content) == most else None


def damaged(kind: bytes) -> str:
    return f"its {kind.decode()} chunk is damaged and was ignored"


def misplaced(kind: bytes) -> str:
    return f"its {kind.decode()} chunk comes after the image data, and was ignored"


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
