"""PNG's container: a signature, then chunks of a length, a type, data and a checksum.

Text chunks are read here too, since they are the ones that have to be unpacked to be checked.
"""

import struct
import zlib
from typing import NamedTuple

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
AFTER_HEADER = len(SIGNATURE) + 12 + HEADER.size
END = b"\0\0\0\0IEND\xaeB`\x82"


class StoredChunk(NamedTuple):
    """A chunk as its file holds it."""

    whole: bytes
    is_late: bool = False  # Whether it comes after the image data.

    @property
    def kind(self) -> bytes:
        return self.whole[4:8]

    def is_intact_as(self, kind: bytes) -> bool:
        """Whether its checksum is right for a chunk of this type."""
        data, checksum = memoryview(self.whole)[8:-4], self.whole[-4:]
        return zlib.crc32(data, zlib.crc32(kind)) == int.from_bytes(checksum)


def chunk(kind: bytes, data: bytes) -> bytes:
    checksum = zlib.crc32(data, zlib.crc32(kind))
    return b"".join([len(data).to_bytes(4), kind, data, checksum.to_bytes(4)])


def with_chunks(file: bytes, first: bytes, last: bytes) -> bytes:
    """The file with these whole chunks after its header, and before its end."""
    return b"".join([file[:AFTER_HEADER], first, file[AFTER_HEADER : -len(END)], last, END])


def in_parts(data: bytes) -> list[bytes]:
    return [data[at : at + MOST_CHUNK_BYTES] for at in range(0, len(data), MOST_CHUNK_BYTES)]


def inflate(data: bytes, most: int = MOST_INFLATED, is_raw: bool = False) -> bytes | None:
    """The content of a compressed field, up to `most` bytes, or None if it is damaged."""
    inflater = zlib.decompressobj(-zlib.MAX_WBITS if is_raw else zlib.MAX_WBITS)
    try:
        content = inflater.decompress(data, most)
    except zlib.error:
        return None
    return content if inflater.eof or len(content) == most else None


class TextReader:
    def __init__(self) -> None:
        self._room = MOST_INFLATED  # The bytes left to inflate, for all chunks together.

    def text_of(self, kind: bytes, data: bytes) -> bytes | None:
        """None if the chunk is damaged. Past the limit, ValueError says so."""
        keyword, separator, rest = data.partition(b"\0")
        fields = rest[2:].split(b"\0", 2)  # In iTXt: language, translated keyword, text.
        if not (separator and 0 < len(keyword) < 80) or (kind == b"iTXt" and len(fields) < 3):
            return None
        if kind == b"iTXt":
            return self._inflated(fields[2]) if rest[0] else fields[2]
        return rest if kind == b"tEXt" else self._inflated(rest[1:])

    def _inflated(self, data: bytes) -> bytes | None:
        is_raw = int.from_bytes(data[:2]) % 31 != 0  # draw.io leaves out zlib's header.
        room, content = self._room, inflate(data, self._room + 1, is_raw)
        # Damage may show only at the end, so a damaged chunk counts as its largest possible size.
        cost = MOST_DEFLATE_RATIO * len(data) if content is None else len(content)
        self._room = max(0, room - cost)
        if content is not None and len(content) > room:
            raise ValueError(f"its text past the limit of {MOST_INFLATED >> 20} MiB was ignored")
        return content
