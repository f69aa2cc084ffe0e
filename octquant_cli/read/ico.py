"""Read the best image of a Windows icon.

Pillow's own reader takes the one with the fewest colours, and drops a paletted PNG's transparency.
"""

from io import BytesIO
from typing import BinaryIO

from PIL import Image
from PIL.BmpImagePlugin import DibImageFile
from PIL.IcoImagePlugin import IcoFile

from ..metadata.png_chunks import SIGNATURE
from ..picture import Picture, Warn
from . import png
from .limits import CUT_OFF, Limits, raise_pillow_limit
from .pillow_reader import as_rgb


def read(stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    icon = IcoFile(stream)
    if not icon.entry:
        raise ValueError("it has no image")
    best = max(icon.entry, key=lambda entry: (entry.square, entry.color_depth))
    stream.seek(best.offset)
    data = stream.read()
    if data.startswith(SIGNATURE):
        picture = png.read(BytesIO(data), limits, warn)
        picture = picture._replace(extras=picture.extras._replace(appended=b""))  # Other images.
    else:
        width, rows = DibImageFile(BytesIO(data)).size  # The height includes the mask's rows.
        limits.check((width, rows // 2))
        if width * (rows // 2) > 8 * len(data):
            raise ValueError(CUT_OFF)
        raise_pillow_limit(width * rows)
        picture = Picture.still(_bitmap(icon, icon.entry.index(best), data))
    if len(icon.entry) > 1:
        width, height = picture.size
        warn(f"has several images; the largest and deepest, {width}x{height}, was used")
    return picture


def _bitmap(icon: IcoFile, index: int, data: bytes) -> Image.Image:
    """The one-bit mask counts unless the bitmap has an alpha channel with anything in it."""
    entry, bits = icon.entry[index], int.from_bytes(data[14:16], "little")
    icon.entry[index] = entry._replace(bpp=bits)  # Pillow picks mask or alpha by this field.
    image = as_rgb(icon.frame(index))
    has_mask = entry.size > int.from_bytes(data[:4], "little") + 4 * image.width * image.height
    if bits == 32 and has_mask and not image.getbbox():
        icon.entry[index] = entry._replace(bpp=24)
        image = as_rgb(icon.frame(index))
    return image
