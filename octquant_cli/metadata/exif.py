"""The directories (IFDs) of TIFF and EXIF, and the tags for orientation and resolution.

Pillow's parser reports damage through `warnings`, which cannot be caught in a thread-safe way. It
also takes a big-endian BigTIFF for a damaged ordinary one.
"""

import io
import struct
from collections.abc import Container, Mapping
from io import BytesIO
from typing import Any, BinaryIO, NamedTuple, TypeAlias

from PIL import Image

from ..picture import Chunk, Picture, Warn

SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL = 3, 4, 5, 7, 10
# The `struct` format of each field type.
LAYOUTS = {1: "B", 2: "c", 3: "H", 4: "I", 5: "II", 6: "b", 7: "c", 8: "h", 9: "i", 10: "ii",
           11: "f", 12: "d", 13: "I", 16: "Q", 17: "q", 18: "Q"}  # fmt: skip
_BYTES = {kind: struct.calcsize(f"<{layout}") for kind, layout in LAYOUTS.items()}
_MOST_ENTRIES = 1 << 16  # Tags have 16 bits, so a longer directory is damaged.

Tags: TypeAlias = Mapping[int, Any]

# Every PNG comes here, and PIL.ExifTags is slow to load.
TAGS = ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = 0x112, 0x11A, 0x11B, 0x128
INCH, CENTIMETER = 2, 3  # EXIF's units.
UNITS_PER_METER = {INCH: 1 / 0.0254, CENTIMETER: 100}

_UPRIGHT = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}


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


def read(exif: bytes, warn: Warn) -> dict[int, Any]:
    if not exif:
        return {}

    try:
        # Some writers give the prefix twice.
        file = File(BytesIO(exif.removeprefix(b"Exif\0\0").removeprefix(b"Exif\0\0")))
        directory = file.directory(file.first, TAGS)
    except ValueError:
        warn("its EXIF data is damaged and was ignored")
        return {}
    if directory.lost or not directory.is_whole:
        warn("part of its EXIF data is damaged")
    return directory.first_values()


def needs_turning(tags: Tags) -> bool:
    orientation = tags.get(ORIENTATION)
    return isinstance(orientation, int) and orientation in _UPRIGHT


def orientation_chunks(tags: Tags) -> list[Chunk]:
    """An eXIf chunk that holds the orientation and nothing else, if the picture needs turning."""
    if not needs_turning(tags):
        return []
    # A TIFF header, and a directory of one entry of type SHORT.
    fields = struct.pack(">IHHHIH6x", 8, 1, ORIENTATION, 3, 1, tags[ORIENTATION])
    return [(b"eXIf", b"MM\0*" + fields)]


def upright(picture: Picture, tags: Tags) -> Picture:
    if not needs_turning(tags):
        return picture
    orientation, other = tags[ORIENTATION], picture.metadata.other
    if orientation >= 5:  # Width and height change places, and so do their resolutions.
        other = [(k, d[4:8] + d[:4] + d[8:] if k == b"pHYs" else d) for k, d in other]
    picture = picture._replace(metadata=picture.metadata._replace(other=other))
    return picture.map(lambda image: image.transpose(_UPRIGHT[orientation]))


def resolution(image: Image.Image, tags: Tags) -> list[Chunk]:
    """The pHYs chunk, if any. Pillow invents a `dpi` for a TIFF or JPEG that states none."""
    dots: Any = tags.get(X_RESOLUTION), tags.get(Y_RESOLUTION)
    unit = tags.get(RESOLUTION_UNIT, INCH)
    is_stated = image.format not in ("TIFF", "JPEG", "MPO") or image.info.get("jfif_unit")
    if is_stated and "dpi" in image.info:
        dots, unit = image.info["dpi"], INCH
    try:
        across, down = (round(float(value) * UNITS_PER_METER[unit]) for value in dots)
    except (KeyError, TypeError, ValueError, ArithmeticError):
        return []
    is_valid = 0 < across < 1 << 31 and 0 < down < 1 << 31
    return [(b"pHYs", struct.pack(">IIB", across, down, 1))] if is_valid else []
