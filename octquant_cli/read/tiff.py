"""Read TIFF with Pillow, steering it past the layouts that it would misread or refuse."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, TypeAlias

from PIL import Image, _imaging
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import COMPRESSION_INFO, TiffImageFile

from ..metadata import exif, sorting
from ..picture import Picture, Size, Warn
from . import tiff_layout
from .limits import CUT_OFF, SEVERAL_PAGES, Limits, unreadable
from .pillow_reader import as_shown, load, samples
from .tiff_layout import (
    ALPHA,
    GRAY,
    PALETTE,
    PREMULTIPLIED,
    RGB,
    UNSIGNED,
    UNSPECIFIED,
    WHITE_IS_ZERO,
    Layout,
    Numbers,
)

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
    directory = file.directory(file.first, {*tiff_layout.TAGS, *exif.TAGS, Tag.InterColorProfile})
    if not directory.is_whole or tiff_layout.TAGS.intersection(directory.lost):
        raise ValueError(CUT_OFF)
    tags = tiff_layout.numbers(directory.fields)
    layout = Layout.of(tags)
    _check(tags, layout, limits)

    def decode(stored: Numbers, overrides: Numbers) -> Image.Image:
        page = tiff_layout.copy(stream, file.order, stored, directory.fields)
        return _decoded(page, overrides, layout)

    if has_two_samples := can_read(layout):
        image = read_two_samples(tags, layout, decode)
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
    if not has_two_samples:
        return as_shown(image, directory.first_values(), warn)
    is_gray = layout.color != PALETTE
    return sorting.from_image(Picture.still(image), image, directory.first_values(), warn, is_gray)


def _check(tags: Numbers, layout: Layout, limits: Limits) -> None:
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


def _decoded(page: BinaryIO, overrides: Numbers, layout: Layout) -> Image.Image:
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


# Pixels of two samples, a grey or an index and then alpha, which Pillow mostly refuses or spoils.
#
# They are decoded as a layout that Pillow knows, and then split into the two channels.


def can_read(layout: Layout) -> bool:
    """One-bit samples are refused: ImageMagick inverts their grey, or writes an index for alpha."""
    depths = {WHITE_IS_ZERO: (2, 4, 8, 16), GRAY: (2, 4, 8, 16), PALETTE: (2, 4, 8)}
    is_pair = layout.samples == 2 and layout.sample_format == UNSIGNED
    return is_pair and layout.bits in depths.get(layout.color, ())


def read_two_samples(tags: Numbers, layout: Layout, decode: Decode) -> Image.Image:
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


def _planes(tags: Numbers, layout: Layout, decode: Decode) -> ColorAndAlpha:
    """Decode each plane as a grey page of its own."""

    def plane(number: int) -> Image.Image:
        own = _as_gray(tags, layout.bits)
        for tag in own.keys() & _BY_PLANE:
            half = max(len(own[tag]) // 2, 1)
            own[tag] = own[tag][half:] if number else own[tag][:half]
        return samples(decode(own, {})).getchannel(0)

    return plane(0), plane(1)


def _narrow(tags: Numbers, layout: Layout, decode: Decode) -> ColorAndAlpha:
    """Decode both samples as one grey sample of twice the bits."""
    both, levels = decode(_as_gray(tags, 2 * layout.bits), {}), 1 << layout.bits
    pairs = [divmod(gray * (levels * levels - 1) // 255, levels) for gray in range(256)]
    return (
        both.point([first * 255 // (levels - 1) for first, _ in pairs]),
        both.point([alpha * 255 // (levels - 1) for _, alpha in pairs]),
    )


def _wide(tags: Numbers, layout: Layout, decode: Decode) -> ColorAndAlpha:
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


# Capture libtiff's errors. By default it prints them, and may carry on past damaged rows.
#
# libtiff has one error handler for the whole process, which Pillow does not expose. It is replaced
# through `ctypes` while a picture is decoded, and other threads' errors go to the previous handler.
# Where Pillow does not export libtiff's functions, as on Windows, libtiff is left to print.

_lock = threading.Lock()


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
    """The one instance is never freed, since another thread may still be in its callback."""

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
