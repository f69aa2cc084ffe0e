"""Read a TIFF's first page with Pillow, steering it past layouts that it would misread or refuse.

The page is copied into a plain file of its own, with only the tags that decoding needs. In that
copy neither Pillow nor libtiff finds metadata to complain about, and both can read a BigTIFF.
"""

import struct
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any, BinaryIO, NamedTuple, TypeAlias

from PIL import Image, _imaging
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import COMPRESSION_INFO, TiffImageFile

from ..metadata import exif, sorting
from ..metadata.exif import LONG, RATIONAL, SHORT, UNDEFINED, Field
from ..picture import Picture, Size, Warn
from .limits import CUT_OFF, SEVERAL_PAGES, Limits, check_parts, unreadable
from .pillow_reader import as_shown, load, samples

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
_LAYOUT_TAGS = frozenset((*_SINGLE, *_SEVERAL, *_VERBATIM))

UNCOMPRESSED = 1
MOST_SAMPLES = 6  # Pillow logs an error for more.
USUAL_TILE_PIXELS = 1 << 20  # A tile may be larger than a small picture, and than its limit.
# libtiff hands over samples in the processor's byte order, and Pillow would swap these again.
_NATIVE_LAYOUTS = {"F;32BF": "F;32NF", "I;16BS": "I;16NS"}

# Decodes the page, given the tags to store in it and the overrides that only Pillow sees.
Decode: TypeAlias = Callable[[Numbers, Numbers], Image.Image]
ColorAndAlpha: TypeAlias = tuple[Image.Image, Image.Image]

THROUGH_LIBTIFF: Numbers = {Tag.Compression: [8]}  # Any compression makes Pillow use libtiff.
_BY_PLANE = (Tag.StripOffsets, Tag.StripByteCounts, Tag.TileOffsets, Tag.TileByteCounts)

_lock = threading.Lock()  # For libtiff's error handler.


class _Layout(NamedTuple):
    color: int
    bits: int
    samples: int
    extra: int | None
    sample_format: int
    in_planes: bool

    @classmethod
    def of(cls, tags: Numbers) -> "_Layout":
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


class _Page(TiffImageFile):
    """Pillow chooses a decoder and a mode by the tags, while libtiff reads them for itself."""

    def __init__(self, stream: BinaryIO, overrides: Numbers) -> None:
        self._overrides = overrides
        super().__init__(stream)

    def _setup(self) -> None:
        self.tag_v2.update(self._overrides)
        super()._setup()
        if self.use_load_libtiff and isinstance(arguments := self.tile[0].args, tuple):
            layout = _NATIVE_LAYOUTS.get(arguments[0], arguments[0])
            self.tile = [self.tile[0]._replace(args=(layout, *arguments[1:]))]


def read(stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    file = exif.File(stream)
    directory = file.directory(file.first, {*_LAYOUT_TAGS, *exif.TAGS, Tag.InterColorProfile})
    if not directory.is_whole or _LAYOUT_TAGS.intersection(directory.lost):
        raise ValueError(CUT_OFF)
    tags = _numbers(directory.fields)
    layout = _Layout.of(tags)
    _check(tags, layout, limits)

    def decode(stored: Numbers, overrides: Numbers) -> Image.Image:
        page = _plain_copy(stream, file.order, stored, directory.fields)
        return _decoded(page, overrides, layout)

    if is_pair := _is_readable_pair(layout):
        image = _read_pair(tags, layout, decode)
        image.info.clear()  # This drops a resolution that Pillow made up.
    else:  # Pillow's own decoder assumes planes of 8 bits, and fails on an extra plane.
        is_tricky = layout.in_planes and (layout.bits > 8 or layout.extra is not None)
        image = decode(tags, THROUGH_LIBTIFF if is_tricky else {})
    if directory.lost:
        warn("part of its metadata is damaged")
    if directory.next not in (0, file.first):
        warn(SEVERAL_PAGES)
    if profile := directory.fields.get(Tag.InterColorProfile):
        image.info["icc_profile"] = profile.data
    if not is_pair:
        return as_shown(image, directory.first_values(), warn)
    is_gray = layout.color != PALETTE
    return sorting.from_image(Picture.still(image), image, directory.first_values(), warn, is_gray)


def _check(tags: Numbers, layout: _Layout, limits: Limits) -> None:
    if Tag.ImageWidth not in tags or Tag.ImageLength not in tags:
        raise ValueError("it does not state its size")
    size = tags[Tag.ImageWidth][0], tags[Tag.ImageLength][0]
    limits.check(size)
    part: Size = size[0], min(tags.get(Tag.RowsPerStrip, [0])[0] or size[1], size[1])
    if Tag.TileWidth in tags:
        part = tags[Tag.TileWidth][0], tags.get(Tag.TileLength, [0])[0]
        if part[0] * part[1] > USUAL_TILE_PIXELS:
            limits.check(part)
    (compression,) = tags.get(Tag.Compression, [UNCOMPRESSED])
    if compression not in COMPRESSION_INFO:
        raise unreadable("TIFF", f"compression {compression}")
    if layout.samples > MOST_SAMPLES:
        raise unreadable("TIFF", str(layout))
    parts = -(-size[0] // part[0]) * -(-size[1] // part[1])
    offsets = tags.get(Tag.StripOffsets) or tags.get(Tag.TileOffsets, ())
    # Pillow's own decoder would leave the missing ones black.
    if compression == UNCOMPRESSED and len(offsets) < parts * layout.samples**layout.in_planes:
        raise ValueError("rows are missing")


def _decoded(page: BinaryIO, overrides: Numbers, layout: _Layout) -> Image.Image:
    errors: set[tuple[str, str]] = set()
    try:
        image = _Page(page, overrides)
        with captured_errors() as errors:
            load(image)
    except (SyntaxError, ValueError, OSError) as problem:
        if str(problem).startswith(("unknown pixel mode", "unknown raw mode")):
            raise unreadable("TIFF", str(layout)) from None
        if any("not configured" in text for _, text in errors):
            raise unreadable("TIFF", "a compression that this build of Pillow lacks") from None
        raise
    if decoder := min((routine for routine, _ in errors if "Decode" in routine), default=None):
        raise ValueError(f"{decoder} met bad data")
    return image


def _numbers(fields: dict[int, Field]) -> Numbers:
    found: Numbers = {}
    for tag in fields.keys() & {*_SINGLE, *_SEVERAL}:
        field = fields[tag]
        check_parts(field.length, "strips")
        found[tag] = field.values(1 if tag in _SINGLE else field.length)
        if not all(isinstance(value, int) and value >= 0 for value in found[tag]):
            raise ValueError(f"its tag {tag} is invalid")
    return found


def _plain_copy(stream: BinaryIO, order: str, tags: Numbers, fields: dict[int, Field]) -> BytesIO:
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
        return exif.encode(order, packed | verbatim)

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


def _is_readable_pair(layout: _Layout) -> bool:
    """One-bit samples are refused: ImageMagick inverts their grey, or writes an index for alpha."""
    depths = {WHITE_IS_ZERO: (2, 4, 8, 16), GRAY: (2, 4, 8, 16), PALETTE: (2, 4, 8)}
    is_pair = layout.samples == 2 and layout.sample_format == UNSIGNED
    return is_pair and layout.bits in depths.get(layout.color, ())


def _read_pair(tags: Numbers, layout: _Layout, decode: Decode) -> Image.Image:
    """Pixels of two samples, a grey or an index and then alpha, which Pillow mostly refuses or
    spoils. They are decoded as a layout that Pillow knows, and then split into the two channels.
    """
    split = _planes if layout.in_planes else _narrow if layout.bits < 8 else _wide
    first, alpha = split(tags, layout, decode)
    if layout.color == PALETTE:
        color_map = tags.get(Tag.ColorMap, ())
        if len(color_map) < 3 << layout.bits:
            raise ValueError("its palette is missing or invalid")
        step, levels = len(color_map) // 3, (1 << layout.bits) - 1  # All the reds come first.
        bands = [
            first.point([color_map[start + gray * levels // 255] >> 8 for gray in range(256)])
            for start in range(0, 3 * step, step)
        ]
    else:
        bands = [first if layout.color == GRAY else first.point(lambda gray: 255 - gray)] * 3
    if layout.extra == UNSPECIFIED:
        return Image.merge("RGB", bands)
    mode = "RGBa" if layout.extra == PREMULTIPLIED else "RGBA"
    return Image.merge(mode, [*bands, alpha]).convert("RGBA")


def _as_gray(tags: Numbers, bits: int) -> Numbers:
    changed: Numbers = {
        Tag.PhotometricInterpretation: [GRAY],
        Tag.SamplesPerPixel: [1],
        Tag.BitsPerSample: [bits],
    }
    gone = Tag.ExtraSamples, Tag.ColorMap, Tag.SampleFormat, Tag.PlanarConfiguration
    return {tag: values for tag, values in tags.items() if tag not in gone} | changed


def _planes(tags: Numbers, layout: _Layout, decode: Decode) -> ColorAndAlpha:
    """Decode each plane as a grey page of its own."""

    def plane(number: int) -> Image.Image:
        own = _as_gray(tags, layout.bits)
        for tag in own.keys() & _BY_PLANE:
            half = max(len(own[tag]) // 2, 1)
            own[tag] = own[tag][half:] if number else own[tag][:half]
        return samples(decode(own, {})).getchannel(0)

    return plane(0), plane(1)


def _narrow(tags: Numbers, layout: _Layout, decode: Decode) -> ColorAndAlpha:
    """Decode both samples as one grey sample of twice the bits."""
    both, levels = decode(_as_gray(tags, 2 * layout.bits), {}), 1 << layout.bits
    pairs = [divmod(gray * (levels * levels - 1) // 255, levels) for gray in range(256)]
    return (
        both.point([first * 255 // (levels - 1) for first, _ in pairs]),
        both.point([alpha * 255 // (levels - 1) for _, alpha in pairs]),
    )


def _wide(tags: Numbers, layout: _Layout, decode: Decode) -> ColorAndAlpha:
    """Decode each byte as a channel. libtiff sees the real tags, and puts the low byte first."""
    channels = layout.bits // 4
    overrides: Numbers = {
        Tag.PhotometricInterpretation: [RGB if channels == 4 else GRAY],
        Tag.SamplesPerPixel: [channels],
        Tag.BitsPerSample: [8] * channels,
        Tag.ExtraSamples: [ALPHA],
    }
    image = decode(tags, overrides | THROUGH_LIBTIFF)
    return image.getchannel(channels // 2 - 1), image.getchannel(channels - 1)


@contextmanager
def captured_errors() -> Iterator[set[tuple[str, str]]]:
    """Collect each error as the routine's name, such as Fax4Decode, and its format string."""
    with _lock:
        if _error_handler is None:
            yield set()
        else:
            with _error_handler.installed() as errors:
                yield errors


class _ErrorHandler:
    """Captures libtiff's errors. By default it prints them, and may carry on past damaged rows.

    libtiff has one error handler for the whole process, which Pillow does not expose. It is
    replaced through `ctypes` while a picture is decoded, and other threads' errors go to the
    previous handler. Where Pillow does not export libtiff's functions, as on Windows, libtiff is
    left to print. The one instance is never freed, since another thread may still be in its
    callback.
    """

    def __init__(self) -> None:
        import ctypes

        # A handler takes the routine's name, a format string and a va_list.
        handler = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_char_p, ctypes.c_void_p)
        self._set = ctypes.CDLL(_imaging.__file__).TIFFSetErrorHandler
        self._set.argtypes, self._set.restype = [handler], handler
        self._handler = handler(self._record)
        self._before: Any = None
        self._thread: int | None = None
        self._errors: set[tuple[str, str]] = set()

    @contextmanager
    def installed(self) -> Iterator[set[tuple[str, str]]]:
        self._thread, self._errors = threading.get_ident(), set()
        self._before = self._set(self._handler)
        try:
            yield self._errors
        finally:
            self._set(self._before)
            self._thread = None

    def _record(self, routine: bytes | None, text: bytes | None, values: int) -> None:
        if threading.get_ident() == self._thread:
            self._errors.add(((routine or b"").decode("latin-1"), (text or b"").decode("latin-1")))
        elif self._before:
            self._before(routine, text, values)


try:
    _error_handler: _ErrorHandler | None = _ErrorHandler()
except (ImportError, AttributeError, OSError, MemoryError):
    _error_handler = None
