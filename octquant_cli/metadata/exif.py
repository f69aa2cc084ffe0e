"""The directories (IFDs) of TIFF and EXIF, and the tags for orientation, resolution and credit.

Pillow's parser reports damage through `warnings`, which cannot be caught in a thread-safe way. It
also takes a big-endian BigTIFF for a damaged ordinary one.
"""

import io
import struct
from collections.abc import Container, Mapping
from io import BytesIO
from typing import Any, BinaryIO, NamedTuple, TypeAlias

from PIL import Image

from ..picture import Chunk, Picture, Size, Warn

SHORT, LONG, RATIONAL, UNDEFINED, SIGNED_RATIONAL = 3, 4, 5, 7, 10
# The `struct` format of each field type.
LAYOUTS = {1: "B", 2: "c", 3: "H", 4: "I", 5: "II", 6: "b", 7: "c", 8: "h", 9: "i", 10: "ii",
           11: "f", 12: "d", 13: "I", 16: "Q", 17: "q", 18: "Q", 129: "c"}  # fmt: skip
_BYTES = {kind: struct.calcsize(f"<{layout}") for kind, layout in LAYOUTS.items()}
_MOST_ENTRIES = 1 << 16  # Tags have 16 bits, so a longer directory is damaged.

Tags: TypeAlias = Mapping[int, Any]

# Every PNG comes here, and PIL.ExifTags is slow to load.
TAGS = ORIENTATION, X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = 0x112, 0x11A, 0x11B, 0x128
CREDITS = 0x13B, 0x8298, 0x9C9D  # Artist, Copyright, and the author as Windows writes it.
_TEXT_TYPES = 1, 2, 7, 129  # Their values are bytes, so the byte order does not matter.
_PREFIX = b"Exif\0\0"
AS_TEXT = b"Raw profile type exif", b"Raw profile type APP1"  # ImageMagick's keywords in a PNG.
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


def encode(order: str, fields: Mapping[int, Field]) -> bytes:
    """The header, one directory, and the values that do not fit into its entries."""
    head = (b"II" if order == "<" else b"MM") + struct.pack(order + "HIH", 42, 8, len(fields))
    values, start = b"", len(head) + 12 * len(fields) + 4
    for tag, (kind, length, data, _) in sorted(fields.items()):
        if len(data) > 4:  # It lies after the directory, at an even offset.
            offset = struct.pack(order + "I", start + len(values))
            data, values = offset, values + data + bytes(len(data) % 2)
        head += struct.pack(order + "HHI4s", tag, kind, length, data)
    return head + bytes(4) + values


def first_directory(exif: bytes, warn: Warn) -> Directory:
    try:
        # Some writers give the prefix twice.
        file = File(BytesIO(exif.removeprefix(_PREFIX).removeprefix(_PREFIX)))
        directory = file.directory(file.first, (*TAGS, *CREDITS))
    except ValueError:
        raise ValueError("its EXIF data is damaged and was ignored") from None
    if directory.lost or not directory.is_whole:
        warn("part of its EXIF data is damaged")
    return directory


def read(exif: bytes, warn: Warn) -> dict[int, Any]:
    try:
        return first_directory(exif, warn).first_values() if exif else {}
    except ValueError as problem:
        warn(str(problem))
        return {}


def from_text(text: bytes) -> bytes:
    """The bytes of ImageMagick's hex dump, or none if it is damaged."""
    try:
        digits = text.split(maxsplit=2)[2]  # After a name and a length.
        return bytes.fromhex(digits.translate(None, b" \t\r\n").decode())
    except (ValueError, IndexError):
        return b""


def chunks_of(fields: Mapping[int, Field], orientation: int, keyword: bytes = b"") -> list[Chunk]:
    """A chunk with only the credits among these fields and the orientation, if there are any.

    With a keyword it is text. Browsers ignore an orientation there, so it must not become eXIf.
    """
    kept = {tag: f for tag, f in fields.items() if tag in CREDITS and f.kind in _TEXT_TYPES}
    if orientation != 1:
        kept[ORIENTATION] = Field(SHORT, 1, orientation.to_bytes(2), ">")
    exif = encode(">", kept)
    if keyword:
        dump = f"\0\nexif\n{len(_PREFIX + exif):8}\n" + (_PREFIX + exif).hex("\n", -36) + "\n"
        return [(b"tEXt", keyword + dump.encode())] * bool(kept)
    return [(b"eXIf", exif)] * bool(kept)


def orientation_of(tags: Tags) -> int:
    """1 stands for upright, and for any value that is no orientation."""
    orientation = tags.get(ORIENTATION)
    return orientation if isinstance(orientation, int) and orientation in _UPRIGHT else 1


def upright(picture: Picture, orientation: int) -> Picture:
    if orientation == 1:
        return picture
    other = picture.metadata.other
    if orientation >= 5:  # Width and height change places, and so do their resolutions.
        other = [(k, d[4:8] + d[:4] + d[8:] if k == b"pHYs" else d) for k, d in other]
    picture = picture._replace(metadata=picture.metadata._replace(other=other))
    return picture.map(lambda image: image.transpose(_UPRIGHT[orientation]))


def as_stored(picture: Picture) -> Picture:
    """An upright picture turned back to how its PNG stores it, with the tag that turns it."""
    extras = picture.extras
    inverse = {6: 8, 8: 6}.get(extras.orientation, extras.orientation)
    metadata = picture.metadata._replace(other=extras.unturned)
    return upright(picture, inverse)._replace(metadata=metadata)


def upright_point(x: int, y: int, size: Size, orientation: int) -> tuple[int, int]:
    """Where a pixel of a stored picture of this size is shown."""
    x = size[0] - 1 - x if orientation in (2, 3, 7, 8) else x
    y = size[1] - 1 - y if orientation in (3, 4, 6, 7) else y
    return (y, x) if orientation >= 5 else (x, y)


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
