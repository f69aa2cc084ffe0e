"""PNG's container: a signature, then chunks of a length, a type, data and a checksum."""

import struct
import zlib
from collections.abc import Iterator

SIGNATURE = b"\x89PNG\r\n\x1a\n"
HEADER = struct.Struct(">IIBBBBB")  # Width, height, depth, colour type, two zeros, interlacing.
# Sequence number, width, height, left, top, the delay as a fraction, disposal, blending.
FRAME_CONTROL = struct.Struct(">IIIIIHHBB")
PALETTED = 3
PIXEL_CHUNKS = (b"IHDR", b"PLTE", b"IDAT", b"tRNS", b"acTL", b"fcTL", b"fdAT")
MOST_CHUNK_BYTES = 1 << 23  # Some readers refuse larger ones.
MOST_DEFLATE_RATIO = 1032  # The highest compression ratio that deflate can reach.
MOST_INFLATED = 1 << 26  # Limits a profile, and all text together, against zip bombs.


def chunk(kind: bytes, data: bytes) -> bytes:
    checksum = zlib.crc32(data, zlib.crc32(kind))
    return b"".join([len(data).to_bytes(4), kind, data, checksum.to_bytes(4)])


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
