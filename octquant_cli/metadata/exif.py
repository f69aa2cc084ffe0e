"""The EXIF tags that affect the output: orientation and resolution."""

import struct
from collections.abc import Mapping
from io import BytesIO
from typing import Any, TypeAlias

from PIL import Image

from ..picture import Chunk, Picture, Warn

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


def read(exif: bytes, warn: Warn) -> dict[int, Any]:
    if not exif:
        return {}
    from . import tiff_tags

    try:
        # Some writers give the prefix twice.
        file = tiff_tags.File(BytesIO(exif.removeprefix(b"Exif\0\0").removeprefix(b"Exif\0\0")))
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
