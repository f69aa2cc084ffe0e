"""The tags of a TIFF's first page, and the layout of samples that they describe.

The page is copied into a plain file of its own, with only the tags that decoding needs. In that
copy neither Pillow nor libtiff finds metadata to complain about, and both can read a BigTIFF.
"""

import struct
from collections.abc import Sequence
from io import BytesIO
from typing import BinaryIO, NamedTuple, TypeAlias

from PIL.ExifTags import Base as Tag

from ..metadata.exif import LONG, RATIONAL, SHORT, UNDEFINED, Field
from .limits import CUT_OFF, check_parts, unreadable

Numbers: TypeAlias = dict[int, Sequence[int]]

WHITE_IS_ZERO, GRAY, RGB, PALETTE = range(4)
UNSPECIFIED, PREMULTIPLIED, ALPHA = range(3)  # What an extra sample is.
UNSIGNED, IN_PLANES = 1, 2
_COLORS = {0: "grey", 1: "grey", 2: "RGB", 3: "palette", 5: "CMYK", 6: "YCbCr", 8: "Lab", 9: "Lab"}
_SAMPLE_FORMATS = {UNSIGNED: "", 2: "signed ", 3: "floating-point "}


LERC_PARAMETERS = 50674
MOST_BYTES_PER_PIXEL = 12  # Six samples of sixteen bits.
COPY_BYTES = 1 << 20
_SINGLE = (
    *(Tag.ImageWidth, Tag.ImageLength, Tag.Compression, Tag.PhotometricInterpretation),
    *(Tag.FillOrder, Tag.SamplesPerPixel, Tag.RowsPerStrip, Tag.PlanarConfiguration),
    *(Tag.T4Options, Tag.T6Options, Tag.Predictor, Tag.TileWidth, Tag.TileLength, Tag.JPEGProc),
    *(Tag.JpegIFOffset, Tag.JpegIFByteCount, Tag.JpegRestartInterval, Tag.YCbCrPositioning),
)
_SEVERAL = (
    *(Tag.BitsPerSample, Tag.ColorMap, Tag.ExtraSamples, Tag.SampleFormat, Tag.YCbCrSubSampling),
    *(Tag.StripOffsets, Tag.StripByteCounts, Tag.TileOffsets, Tag.TileByteCounts, LERC_PARAMETERS),
    *(Tag.JpegQTables, Tag.JpegDCTables, Tag.JpegACTables),
)
_OFFSETS = (
    *(Tag.StripOffsets, Tag.TileOffsets, Tag.JpegIFOffset),
    *(Tag.JpegQTables, Tag.JpegDCTables, Tag.JpegACTables),
)
_VERBATIM = (Tag.JPEGTables, Tag.YCbCrCoefficients, Tag.ReferenceBlackWhite)
TAGS = frozenset((*_SINGLE, *_SEVERAL, *_VERBATIM))


def numbers(fields: dict[int, Field]) -> Numbers:
    found: Numbers = {}
    for tag in fields.keys() & {*_SINGLE, *_SEVERAL}:
        field = fields[tag]
        check_parts(field.length, "strips")
        found[tag] = field.values(1 if tag in _SINGLE else field.length)
        if not all(isinstance(value, int) and value >= 0 for value in found[tag]):
            raise ValueError(f"its tag {tag} is invalid")
    return found


def copy(stream: BinaryIO, order: str, tags: Numbers, fields: dict[int, Field]) -> BytesIO:
    """The directory comes first, so that data that was cut off still meets the end of the file."""
    start, end = _extent(tags)
    end = min(end, stream.seek(0, 2))
    if start >= end or any(offset >= end for tag in _OFFSETS for offset in tags.get(tag, ())):
        raise ValueError(CUT_OFF)
    if end - start >= 1 << 31:
        raise unreadable("TIFF", "a page that is spread over more than 2 GiB")
    verbatim = {
        tag: field._replace(kind=UNDEFINED, length=len(field.data)) if is_tables else field
        for tag, field in fields.items()
        if (is_tables := tag == Tag.JPEGTables) or (tag in _VERBATIM and field.kind == RATIONAL)
    }

    def head(shift: int) -> bytes:
        packed = {tag: _field(order, tag, values, shift) for tag, values in tags.items()}
        return _head(order, packed | verbatim)

    page = BytesIO()
    page.write(head(len(head(-start)) - start))
    stream.seek(start)
    for position in range(start, end, COPY_BYTES):
        page.write(stream.read(min(COPY_BYTES, end - position)))
    page.seek(0)
    return page


def _extent(tags: Numbers) -> tuple[int, int]:
    """Where the page's data lies. Some writers leave its lengths out, or give wrong ones."""
    offsets = [offset for tag in _OFFSETS for offset in tags.get(tag, ()) if offset]
    if not offsets:
        raise ValueError("it has no image data")
    (width,) = tags.get(Tag.TileWidth, tags[Tag.ImageWidth])
    (height,) = tags.get(Tag.TileLength, tags[Tag.ImageLength])
    lengths = *tags.get(Tag.StripByteCounts, ()), *tags.get(Tag.TileByteCounts, ())
    longest = max([MOST_BYTES_PER_PIXEL * width * height + COPY_BYTES, *lengths])
    return min(offsets), max(offsets) + longest


def _field(order: str, tag: int, values: Sequence[int], shift: int) -> Field:
    if tag in _OFFSETS:
        values = [offset and offset + shift for offset in values]
    kind, code = (LONG, "I") if tag in _OFFSETS or max(values) >= 1 << 16 else (SHORT, "H")
    return Field(kind, len(values), struct.pack(f"{order}{len(values)}{code}", *values), order)


def _head(order: str, fields: dict[int, Field]) -> bytes:
    """The header, the directory (IFD), and the values that do not fit into its entries."""
    head = (b"II" if order == "<" else b"MM") + struct.pack(order + "HIH", 42, 8, len(fields))
    values, values_start = b"", len(head) + 12 * len(fields) + 4
    for tag, (kind, length, data, _) in sorted(fields.items()):
        if len(data) > 4:
            values, data = values + data, struct.pack(order + "I", values_start + len(values))
        head += struct.pack(order + "HHI4s", tag, kind, length, data)
    return head + bytes(4) + values


class Layout(NamedTuple):
    color: int
    bits: int
    samples: int
    extra: int | None
    sample_format: int
    in_planes: bool

    @classmethod
    def of(cls, tags: Numbers) -> "Layout":
        return cls(
            color=tags.get(Tag.PhotometricInterpretation, [WHITE_IS_ZERO])[0],
            bits=tags.get(Tag.BitsPerSample, [1])[0],
            samples=tags.get(Tag.SamplesPerPixel, [1])[0],
            extra=tags[Tag.ExtraSamples][0] if Tag.ExtraSamples in tags else None,
            sample_format=tags.get(Tag.SampleFormat, [UNSIGNED])[0],
            in_planes=tags.get(Tag.PlanarConfiguration, [1])[0] == IN_PLANES,
        )

    def __str__(self) -> str:
        kind = _SAMPLE_FORMATS.get(self.sample_format, "complex ")
        color = _COLORS.get(self.color, f"colour model {self.color}")
        is_usual = self.extra is None and self.samples in (1, 3, 4)
        extra = "" if is_usual else " with alpha" if self.extra else f" in {self.samples} channels"
        return f"{self.bits}-bit {kind}{color}{extra}{' in separate planes' * self.in_planes}"
