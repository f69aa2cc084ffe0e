"""Read TIFF with Pillow, steering it past the layouts that it would misread or refuse."""

import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

from PIL import Image, TiffImagePlugin
from PIL.ExifTags import Base as Tag
from PIL.TiffImagePlugin import TiffImageFile

from ....metadata import sorting
from ....picture import Picture, Warn
from ....pixels.modes import as_rgb
from ...limits import SEVERAL_PAGES, Limits
from ..pillow_reader import as_shown, pillow_warnings

# Pillow has no mode for 16-bit grey with alpha, so its four bytes are read as four channels.
_DEEP_GRAY_ALPHA = (16, 16)
TiffImagePlugin.OPEN_INFO.update(
    {(order, 1, (1,), 1, _DEEP_GRAY_ALPHA, (2,)): ("RGBA", "RGBA") for order in (b"II", b"MM")}
)
# libtiff hands over samples in the processor's byte order, and Pillow would swap these again.
_NATIVE_LAYOUTS = {"F;32BF": "F;32NF", "I;16BS": "I;16NS"}


def read(stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    with pillow_warnings(limits, warn), _libtiff_messages(warn):
        image = _opened(stream)
        limits.check(image.size)
        if image.tag_v2.get(Tag.Orientation) in (5, 6, 7, 8):  # Loading turns only the pixels.
            _swap_resolutions(image)
        image.load()
        if image.is_animated:
            warn(SEVERAL_PAGES)
        if image.tag_v2.get(Tag.BitsPerSample) != _DEEP_GRAY_ALPHA:
            return as_shown(image, warn)
        high_bytes = Image.merge("LA", image.split()[1::2])
        return sorting.from_image(Picture.still(as_rgb(high_bytes)), image, warn, is_gray=True)


def _opened(stream: BinaryIO) -> TiffImageFile:
    image = TiffImageFile(stream)
    bits = image.tag_v2.get(Tag.BitsPerSample, (1,))
    in_planes = image.tag_v2.get(Tag.PlanarConfiguration) == 2
    if bits == _DEEP_GRAY_ALPHA and in_planes:
        raise ValueError("16-bit grey and alpha in separate planes")
    # Pillow's own decoder takes every plane for 8 bits deep, and keeps the file's byte order.
    if bits == _DEEP_GRAY_ALPHA or (in_planes and max(bits) > 8):
        stream.seek(0)
        before, TiffImagePlugin.READ_LIBTIFF = TiffImagePlugin.READ_LIBTIFF, True
        try:
            image = TiffImageFile(stream)
        finally:
            TiffImagePlugin.READ_LIBTIFF = before
    if image.use_load_libtiff and isinstance(arguments := image.tile[0].args, tuple):
        layout = _NATIVE_LAYOUTS.get(arguments[0], arguments[0])
        image.tile = [image.tile[0]._replace(args=(layout, *arguments[1:]))]
    return image


def _swap_resolutions(image: TiffImageFile) -> None:
    tags, across, down = image.tag_v2, Tag.XResolution, Tag.YResolution
    if across in tags and down in tags:
        tags[across], tags[down] = tags[down], tags[across]


@contextmanager
def _libtiff_messages(warn: Warn) -> Iterator[None]:
    """libtiff prints its complaints itself, and carries on past damaged rows."""
    logging.getLogger("PIL").addHandler(logging.NullHandler())
    with tempfile.TemporaryFile() as log:
        standard_error = os.dup(2)
        os.dup2(log.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(standard_error, 2)
            os.close(standard_error)
        log.seek(0)
        for line in log.read(4096).decode(errors="replace").splitlines():
            if "Decode" in line:
                raise ValueError(line)
            warn(f"its metadata is damaged ({line})")
