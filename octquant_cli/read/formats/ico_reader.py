"""Read the best image of a Windows icon.

Pillow's own reader takes the one with the fewest colours, and drops a paletted PNG's transparency.
"""

from io import BytesIO
from typing import BinaryIO

from PIL import Image
from PIL.IcoImagePlugin import IcoFile

from ...metadata.png_chunks import SIGNATURE
from ...picture import Picture, Warn
from ...pixels.modes import as_rgb
from ..limits import Limits
from . import png_reader
from .pillow_reader import pillow_warnings


def read(stream: BinaryIO, limits: Limits, warn: Warn) -> Picture:
    icon = IcoFile(stream)
    best = max(icon.entry, key=lambda entry: (entry.square, entry.color_depth))
    stream.seek(best.offset)
    data = stream.read()
    if data.startswith(SIGNATURE):
        picture = png_reader.read(BytesIO(data), limits, warn)
    else:
        with pillow_warnings(limits, warn):
            picture = Picture.still(_bitmap(icon, icon.entry.index(best), data))
        limits.check(picture.size)
    if len(icon.entry) > 1:
        width, height = picture.size
        warn(f"has several images; the largest and deepest, {width}x{height}, was used")
    return picture


def _bitmap(icon: IcoFile, index: int, data: bytes) -> Image.Image:
    """The one-bit mask counts unless the bitmap has an alpha channel with anything in it."""
    entry, bits = icon.entry[index], int.from_bytes(data[14:16], "little")
    icon.entry[index] = entry._replace(bpp=bits)  # By which Pillow chooses between the two.
    image = as_rgb(icon.frame(index))
    has_mask = entry.size > int.from_bytes(data[:4], "little") + 4 * image.width * image.height
    if bits == 32 and has_mask and not image.getbbox():
        icon.entry[index] = entry._replace(bpp=24)
        image = as_rgb(icon.frame(index))
    return image
