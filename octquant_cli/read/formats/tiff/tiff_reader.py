"""Read TIFF with Pillow, steering it past the layouts that it would misread or refuse."""

from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

from PIL import Image
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import COMPRESSION_INFO, TiffImageFile

from ....metadata import exif, sorting, tiff_tags
from ....picture import Picture, Size, Warn
from ....pixels.modes import as_rgb
from ...limits import CUT_OFF, SEVERAL_PAGES, Limits, unreadable
from ..pillow_reader import as_shown, load
from . import first_page, libtiff
from .first_page import Numbers

WHITE_IS_ZERO, GRAY, RGB, PALETTE = range(4)
UNSPECIFIED, PREMULTIPLIED, ALPHA = range(3)  # What an extra sample is.
UNCOMPRESSED, DEFLATE, IN_PLANES = 1, 8, 2
MOST_SAMPLES = 6  # Pillow logs an error for more.
USUAL_TILE_PIXELS = 1 << 20  # A tile may be larger than a small picture, and than its limit.
_COLORS = {0: "grey", 1: "grey", 2: "RGB", 3: "palette", 5: "CMYK", 6: "YCbCr", 8: "Lab", 9: "Lab"}
_SAMPLE_FORMATS = {1: "", 2: "signed ", 3: "floating-point "}
# libtiff hands over samples in the processor's byte order, and Pillow would swap these again.
_NATIVE_LAYOUTS = {"F;32BF": "F;32NF", "I;16BS": "I;16NS"}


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
            sample_format=tags.get(Tag.SampleFormat, [1])[0],
            in_planes=tags.get(Tag.PlanarConfiguration, [1])[0] == IN_PLANES,
        )

    def is_pair(self, *bits: int) -> bool:
        """A grey or an index, and then alpha."""
        is_plain = self.samples == 2 and self.sample_format == 1 and not self.in_planes
        return is_plain and self.bits in bits and self.color in (WHITE_IS_ZERO, GRAY, PALETTE)

    def __str__(self) -> str:
        kind = _SAMPLE_FORMATS.get(self.sample_format, "complex ")
        color = _COLORS.get(self.color, f"colour model {self.color}")
        extra = " with alpha" if self.extra else f" in {self.samples} channels"
        planes = " in separate planes" * self.in_planes
        return f"{self.bits}-bit {kind}{color}{extra * (self.samples > 1)}{planes}"


class _Page(TiffImageFile):
    """Pillow chooses a decoder and a mode by the tags, while libtiff reads them for itself."""

    def __init__(self, stream: BinaryIO, pretended: dict[int, object]) -> None:
        self._pretended = pretended
        super().__init__(stream)

    def _setup(self) -> None:
        self.tag_v2.update(self._pretended)
        super()._setup()
        if self.use_load_libtiff and isinstance(arguments := self.tile[0].args, tuple):
            layout = _NATIVE_LAYOUTS.get(arguments[0], arguments[0])
            self.tile = [self.tile[0]._replace(args=(layout, *arguments[1:]))]


def read(stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    file = tiff_tags.File(stream)
    directory = file.directory(file.first, {*first_page.TAGS, *exif.TAGS, Tag.InterColorProfile})
    if not directory.is_whole or first_page.TAGS.intersection(directory.lost):
        raise ValueError(CUT_OFF)
    tags = first_page.numbers(directory.fields)
    _check(tags, limits)
    layout = _Layout.of(tags)
    is_shallow_pair = layout.is_pair(1, 2, 4)
    is_deep_pair = layout.is_pair(16) and layout.color != PALETTE
    stored = _as_one_sample(tags, layout) if is_shallow_pair else tags
    page = first_page.copy(stream, file.order, stored, directory.fields)
    image = _decoded(page, layout, is_deep_pair)
    if directory.lost:
        warn("part of its metadata is damaged")
    if directory.next not in (0, file.first):
        warn(SEVERAL_PAGES)
    if profile := directory.fields.get(Tag.InterColorProfile):
        image.info["icc_profile"] = profile.data
    if is_shallow_pair:
        shown = _shallow_pairs(image, layout, tags.get(Tag.ColorMap, ()))
    elif is_deep_pair:
        shown = _gray_and_alpha(image.getchannel(1), image.getchannel(3), layout)
    else:
        return as_shown(image, directory.first_values(), warn)
    is_gray = layout.color != PALETTE
    return sorting.from_image(Picture.still(shown), image, directory.first_values(), warn, is_gray)


def _check(tags: Numbers, limits: Limits) -> None:
    if Tag.ImageWidth not in tags or Tag.ImageLength not in tags:
        raise ValueError("it does not state its size")
    size = tags[Tag.ImageWidth][0], tags[Tag.ImageLength][0]
    limits.check(size)
    part: Size = size[0], min(tags.get(Tag.RowsPerStrip, [0])[0] or size[1], size[1])
    if Tag.TileWidth in tags:
        part = tags[Tag.TileWidth][0], tags.get(Tag.TileLength, [0])[0]
        if part[0] * part[1] > USUAL_TILE_PIXELS:
            limits.check(part)
    layout, (compression,) = _Layout.of(tags), tags.get(Tag.Compression, [UNCOMPRESSED])
    if compression not in COMPRESSION_INFO:
        raise unreadable("TIFF", f"compression {compression}")
    if layout.samples > MOST_SAMPLES:
        raise unreadable("TIFF", str(layout))
    parts = -(-size[0] // part[0]) * -(-size[1] // part[1])
    offsets = tags.get(Tag.StripOffsets) or tags.get(Tag.TileOffsets, ())
    # Pillow's own decoder would leave the missing ones black.
    if compression == UNCOMPRESSED and len(offsets) < parts * layout.samples**layout.in_planes:
        raise ValueError("rows are missing")


def _decoded(page: BinaryIO, layout: _Layout, is_deep_pair: bool) -> Image.Image:
    pretended: dict[int, object] = {}
    # Pillow's own decoder takes every plane for 8 bits deep, and keeps the file's byte order.
    if is_deep_pair or (layout.in_planes and layout.bits > 8):
        pretended[Tag.Compression] = DEFLATE  # Any will do to call in libtiff.
    if is_deep_pair:  # Pillow has no mode for it, so its four bytes are read as four channels.
        pretended[Tag.PhotometricInterpretation] = RGB
        pretended[Tag.SamplesPerPixel], pretended[Tag.BitsPerSample] = 4, (8,) * 4
        pretended[Tag.ExtraSamples] = (ALPHA,)
    try:
        image = _Page(page, pretended)
    except SyntaxError as problem:
        if "unknown pixel mode" in str(problem):
            raise unreadable("TIFF", str(layout)) from None
        raise
    with libtiff.complaints() as complaints:
        try:
            load(image)
        except ValueError as problem:
            if "raw mode" in str(problem):
                raise unreadable("TIFF", str(layout)) from None
            raise
    if decoder := next((routine for routine in complaints if "Decode" in routine), None):
        raise ValueError(f"{decoder} met bad data")
    return image


def _as_one_sample(tags: Numbers, layout: _Layout) -> Numbers:
    """Pillow has no mode for a pair of shallow samples, so it is read as one index."""
    changed: Numbers = {
        Tag.PhotometricInterpretation: [PALETTE],
        Tag.SamplesPerPixel: [1],
        Tag.BitsPerSample: [2 * layout.bits],
        Tag.SampleFormat: [1],
        Tag.ColorMap: [0xFFFF] * (3 << 2 * layout.bits),
    }
    return {tag: values for tag, values in tags.items() if tag != Tag.ExtraSamples} | changed


def _shallow_pairs(image: Image.Image, layout: _Layout, color_map: Sequence[int]) -> Image.Image:
    levels = 1 << layout.bits
    indices = Image.frombytes("L", image.size, image.tobytes())
    alpha = indices.point(lambda pair: pair % levels * 255 // (levels - 1))
    if layout.color != PALETTE:
        gray = indices.point(lambda pair: pair // levels % levels * 255 // (levels - 1))
        return _gray_and_alpha(gray, alpha, layout)
    if len(color_map) < 3 * levels:
        raise ValueError("its palette is missing or invalid")
    step = len(color_map) // 3  # All the reds come first.
    colors = [
        indices.point([color_map[start + pair // levels % levels] >> 8 for pair in range(256)])
        for start in range(0, 3 * step, step)
    ]
    return _with_alpha("RGB", colors, alpha, layout)


def _gray_and_alpha(gray: Image.Image, alpha: Image.Image, layout: _Layout) -> Image.Image:
    if layout.color == WHITE_IS_ZERO:
        gray = gray.point(lambda value: 255 - value)
    return _with_alpha("L", [gray], alpha, layout)


def _with_alpha(
    mode: str, bands: list[Image.Image], alpha: Image.Image, layout: _Layout
) -> Image.Image:
    if layout.extra == UNSPECIFIED:
        return as_rgb(Image.merge(mode, bands))
    suffix = "a" if layout.extra == PREMULTIPLIED else "A"
    return as_rgb(Image.merge(mode + suffix, [*bands, alpha]))
