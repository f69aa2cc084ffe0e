"""Read TIFF with Pillow, steering it past the layouts that it would misread or refuse."""

from typing import BinaryIO

from PIL import Image
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import COMPRESSION_INFO, TiffImageFile

from ....metadata import exif, sorting, tiff_tags
from ....picture import Picture, Size, Warn
from ...limits import CUT_OFF, SEVERAL_PAGES, Limits, unreadable
from ..pillow_reader import as_shown, load
from . import first_page, libtiff, two_samples
from .first_page import Numbers
from .layout import PALETTE, Layout

UNCOMPRESSED = 1
MOST_SAMPLES = 6  # Pillow logs an error for more.
USUAL_TILE_PIXELS = 1 << 20  # A tile may be larger than a small picture, and than its limit.
# libtiff hands over samples in the processor's byte order, and Pillow would swap these again.
_NATIVE_LAYOUTS = {"F;32BF": "F;32NF", "I;16BS": "I;16NS"}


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
    file = tiff_tags.File(stream)
    directory = file.directory(file.first, {*first_page.TAGS, *exif.TAGS, Tag.InterColorProfile})
    if not directory.is_whole or first_page.TAGS.intersection(directory.lost):
        raise ValueError(CUT_OFF)
    tags = first_page.numbers(directory.fields)
    layout = Layout.of(tags)
    _check(tags, layout, limits)

    def decode(stored: Numbers, overrides: Numbers) -> Image.Image:
        page = first_page.copy(stream, file.order, stored, directory.fields)
        return _decoded(page, overrides, layout)

    if has_two_samples := two_samples.can_read(layout):
        image = two_samples.read(tags, layout, decode)
        image.info.clear()  # This drops a resolution that Pillow made up.
    else:  # Pillow's own decoder assumes planes of 8 bits, and fails on an extra plane.
        is_tricky = layout.in_planes and (layout.bits > 8 or layout.extra is not None)
        image = decode(tags, two_samples.THROUGH_LIBTIFF if is_tricky else {})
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
        with libtiff.captured_errors() as errors:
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
