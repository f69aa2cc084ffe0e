"""Read what Pillow omits from an AVIF's ISOBMFF boxes: crop, CICP codes, loop count and EXIF."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from io import BytesIO

from ..metadata.matrix_profile import SRGB_TRANSFER
from ..picture import Box, Size, Warn

# The CICP code points that viewers show as sRGB.
_SRGB_PRIMARIES, _SRGB_TRANSFERS = (1, 2), (1, 2, 6, 13)
# How many bytes these boxes have before their child boxes.
_PREAMBLES = {b"meta": 4, b"stsd": 8, b"av01": 78}
# An item's entry: a version, flags, its number, an index of protection, and its type.
_EXIF_ITEM = re.compile(rb"(?s)(infe(?:\x02...(..)|\x03...(....))..)Exif")


def without_exif(file: bytes) -> bytes:
    """Hide the EXIF item, or Pillow would parse it and report damage through `warnings`."""
    return _EXIF_ITEM.sub(rb"\1skip", file)


def exif(file: bytes) -> bytes:
    found = _EXIF_ITEM.search(_box(file, b"meta", b"iinf"))
    data = _item(file, int.from_bytes(found[2] or found[3])) if found else b""
    return data[4 + int.from_bytes(data[:4]) :] or data  # It begins with an offset to the tags.


def code_points(file: bytes) -> bytes | None:
    """The CICP code points as the data of a PNG cICP chunk, or None if they mean sRGB."""
    for color in _properties(file, b"colr"):
        if color.startswith(b"nclx"):
            primaries, transfer = struct.unpack_from(">xBxB", color, 4)
            transfer = SRGB_TRANSFER if transfer in _SRGB_TRANSFERS else transfer
            primaries = 1 if primaries in _SRGB_PRIMARIES else primaries
            is_srgb = (primaries, transfer) == (1, SRGB_TRANSFER)
            return None if is_srgb else bytes([primaries, transfer, 0, 1])
    return None


def plays(file: bytes) -> int:
    edits = _box(file, b"moov", b"trak", b"edts", b"elst")
    track = _box(file, b"moov", b"trak", b"tkhd")
    if not (edits and track):
        return 0
    # The first byte of each is 1 if its times have 64 bits.
    once = int.from_bytes(edits[8 : 16 if edits[0] else 12])
    in_all = int.from_bytes(track[28:36] if track[0] else track[20:24], signed=True)
    repeated = -(-in_all // once) if once and 0 < in_all < once << 31 else 0
    return repeated if edits[3] & 1 else 1


def shown_part(file: bytes, size: Size, warn: Warn) -> Box | None:
    """The crop from the clean aperture box, whose size and offset from the centre are fractions."""
    aperture = next(_properties(file, b"clap"), None)
    if aperture is None:
        return None
    with suppress(struct.error, ZeroDivisionError):
        numbers = struct.unpack_from(">8i", aperture)
        width, height, across, down = map(Fraction, numbers[0::2], numbers[1::2])
        left, top = across + (size[0] - width) / 2, down + (size[1] - height) / 2
        right, bottom = left + width, top + height
        is_inside = 0 <= left < right <= size[0] and 0 <= top < bottom <= size[1]
        if is_inside and all(edge.denominator == 1 for edge in (left, top, right, bottom)):
            return int(left), int(top), int(right), int(bottom)
    warn("its cropping is invalid, and was ignored")
    return None


def _properties(file: bytes, wanted: bytes) -> Iterator[bytes]:
    """The properties of this type: the sequence's, then the main image's, but not a thumbnail's."""
    track = b"moov", b"trak", b"mdia", b"minf", b"stbl", b"stsd", b"av01"
    yield from (data for kind, data in _boxes(_box(file, *track)) if kind == wanted)
    main = int.from_bytes(_box(file, b"meta", b"pitm")[4:])
    properties = dict(enumerate(_boxes(_box(file, b"meta", b"iprp", b"ipco")), 1))
    links = _Numbers(_box(file, b"meta", b"iprp", b"ipma") or bytes(8))
    item_bytes, link_bytes = 4 if links.take(1) else 2, 1 + (links.take(3) & 1)
    for _ in range(links.take(4)):
        item = links.take(item_bytes)
        for _ in range(links.take(1)):
            index = links.take(link_bytes) % (1 << 8 * link_bytes - 1)  # The top bit is a flag.
            kind, data = properties.get(index, (b"", b""))
            if item == main and kind == wanted:
                yield data


def _item(file: bytes, wanted: int) -> bytes:
    """The first extent of an item's data, which is enough for EXIF's main tags."""
    places = _Numbers(_box(file, b"meta", b"iloc"))
    version = places.take(4) >> 24
    offset_bytes, length_bytes = divmod(places.take(1), 16)
    base_bytes, index_bytes = divmod(places.take(1), 16)
    item_bytes = 2 if version < 2 else 4
    part_bytes = (index_bytes if version else 0) + offset_bytes + length_bytes
    for _ in range(places.take(item_bytes)):
        item, is_in_meta = places.take(item_bytes), version and places.take(2)
        places.take(2)
        base, parts = places.take(base_bytes), places.take(2)
        if item == wanted and parts:
            places.take(part_bytes - offset_bytes - length_bytes)
            start = base + places.take(offset_bytes)
            source = _box(file, b"meta", b"idat") if is_in_meta else file
            return source[start : start + places.take(length_bytes)]
        places.take(parts * part_bytes)
    return b""


class _Numbers(BytesIO):
    def take(self, length: int) -> int:
        data = self.read(length)
        if len(data) < length:
            raise ValueError("a box ends too soon")
        return int.from_bytes(data)


def _box(data: bytes, *path: bytes) -> bytes:
    """The content of the first box at the end of this path, or nothing."""
    for wanted in path:
        data = next((content for _, content in _boxes(data, wanted)), b"")
        data = data[_PREAMBLES.get(wanted, 0) :]
    return data


def _boxes(data: bytes, only: bytes | None = None) -> Iterator[tuple[bytes, bytes]]:
    position = 0
    while position + 8 <= len(data):
        size, kind = struct.unpack_from(">I4s", data, position)
        header = 8
        if size == 1:  # The size has 64 bits, and follows.
            size, header = int.from_bytes(data[position + 8 : position + 16]), 16
        size = size or len(data) - position
        if size < header:
            return
        if only in (None, kind):
            yield kind, data[position + header : position + size]
        position += size
