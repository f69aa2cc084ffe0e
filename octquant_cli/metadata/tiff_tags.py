"""Parse the image file directories (IFDs) of TIFF and EXIF.

Pillow's parser reports damage through `warnings`, which cannot be caught in a thread-safe way.
It also takes a big-endian BigTIFF for a damaged ordinary one.
"""

import io
import struct
from collections.abc import Container
from typing import Any, BinaryIO, NamedTuple

SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL = 3, 4, 5, 7, 10
# The `struct` format of each field type.
LAYOUTS = {1: "B", 2: "c", 3: "H", 4: "I", 5: "II", 6: "b", 7: "c", 8: "h", 9: "i", 10: "ii",
           11: "f", 12: "d", 13: "I", 16: "Q", 17: "q", 18: "Q"}  # fmt: skip
_BYTES = {kind: struct.calcsize(f"<{layout}") for kind, layout in LAYOUTS.items()}
_MOST_ENTRIES = 1 << 16  # Tags have 16 bits, so a longer directory is damaged.


class Field(NamedTuple):
    kind: int
    length: int  # The number of values.
    data: bytes
    order: str

    def values(self, most: int) -> list[Any]:
        data = self.data[: most * _BYTES[self.kind]]
        found = struct.iter_unpack(self.order + LAYOUTS[self.kind], data)
        if self.kind in (RATIONAL, SIGNED_RATIONAL):
            return [above / below if below else 0.0 for above, below in found]
        return [value for (value,) in found]


class Directory(NamedTuple):
    fields: dict[int, Field]
    lost: list[int]  # The tags whose values lie outside the file.
    is_whole: bool
    entries: int
    end: int  # The offset past the directory and all its values.
    next: int  # The offset of the next page's directory, or 0.

    def first_values(self) -> dict[int, Any]:
        return {tag: field.values(1)[0] for tag, field in self.fields.items()}


class File:
    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self.size = stream, stream.seek(0, io.SEEK_END)
        head = self._read(0, 16)
        if head[:4] not in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+", b"II\0*", b"MM*\0"):
            raise ValueError("its header is invalid")
        self.order = "<" if head[:2] == b"II" else ">"
        is_big = b"+" in head[2:4]
        self._count = struct.Struct(self.order + ("Q" if is_big else "H"))
        self._entry = struct.Struct(self.order + ("HHQ8s" if is_big else "HHI4s"))
        self._offset = struct.Struct(self.order + ("Q" if is_big else "I"))
        self.first: int = self._number(self._offset, self._offset.size)

    def directory(self, offset: int, wanted: Container[int]) -> Directory:
        count, step = self._number(self._count, offset), self._entry.size
        if count > _MOST_ENTRIES:
            raise ValueError("its directory is invalid")
        table = self._read(offset + self._count.size, count * step)
        link = end = offset + self._count.size + count * step
        fields: dict[int, Field] = {}
        lost = []
        for tag, kind, length, data in self._entry.iter_unpack(table[: len(table) // step * step]):
            size = length * _BYTES.get(kind, 0)
            is_apart = size > len(data)
            start = self._offset.unpack(data)[0] if is_apart else 0
            end = max(end, start + size)
            if start + size > self.size:
                lost.append(tag)
            elif size and tag in wanted and tag not in fields:
                data = self._read(start, size) if is_apart else data[:size]
                fields[tag] = Field(kind, length, data, self.order)
        has_link = link + self._offset.size <= self.size
        following = self._number(self._offset, link) if has_link else 0
        return Directory(fields, lost, link <= self.size, count, end, following)

    def _read(self, offset: int, length: int) -> bytes:
        self._stream.seek(min(offset, self.size))
        return self._stream.read(length)

    def _number(self, layout: struct.Struct, offset: int) -> int:
        data = self._read(offset, layout.size)
        if len(data) < layout.size:
            raise ValueError("it ends too soon")
        return int(layout.unpack(data)[0])
