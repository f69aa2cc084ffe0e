"""Pictures as strips of rows, which bounds the memory of a pass."""

import sys
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any, cast

from PIL import Image

from ..engine.color import OPAQUE, Color, alpha_of, to_rgb_bytes
from ..picture import Size

# Strips this small stay in the processor's cache, and reuse memory instead of faulting in new.
PIXELS = 1 << 16
# `tobytes` imports ImageFile and logging. So few pixels are read sooner one by one.
ICON_PIXELS = 64 * 64

# Tables for `Image.point` that make masks.
NOT_ZERO = [0] + [255] * 255
_ONLY_ZERO = [255] + [0] * 255


def _rows_in(size: Size) -> int:
    return -(-PIXELS // size[0])


def of_image(image: Image.Image) -> Iterator[Image.Image]:
    rows = _rows_in(image.size)
    if rows >= image.height:
        yield image
        return
    for top in range(0, image.height, rows):
        yield image.crop((0, top, image.width, min(top + rows, image.height)))


def of_indices(indices: bytes, size: Size) -> Iterator[bytes]:
    step = _rows_in(size) * size[0]
    return (indices[start : start + step] for start in range(0, len(indices), step))


def to_words(image: Image.Image) -> bytes:
    """Four bytes for each pixel of an RGB or RGBA image. For RGB the fourth may be anything."""
    is_icon = image.width * image.height <= ICON_PIXELS and "PIL.ImageFile" not in sys.modules
    if is_icon and hasattr(image, "get_flattened_data"):  # Since Pillow 12.1.
        return bytes(chain.from_iterable(cast("Any", image.convert("RGBA").get_flattened_data())))
    return image.tobytes("raw", "RGBA" if image.mode == "RGBA" else "RGBX")


def rgba_bytes(image: Image.Image) -> bytes:
    """The pixels of an RGB or RGBA image, with all that are fully transparent made alike."""
    if image.mode != "RGBA":
        return to_words(image.convert("RGBA"))
    alpha = image.getchannel("A")
    if alpha.getextrema()[0] == 0:
        image = image.copy()
        image.paste(0, mask=alpha.point(_ONLY_ZERO, "1"))
    return to_words(image)


def paletted(indices: bytes, size: Size, palette: Sequence[Color]) -> Image.Image:
    image = Image.frombytes("P", size, indices)
    set_palette(image, palette)
    return image


def set_palette(image: Image.Image, palette: Sequence[Color]) -> None:
    """In the form that Pillow's PNG and GIF writers both understand."""
    image.putpalette(to_rgb_bytes(palette))
    alphas = bytes(map(alpha_of, palette))
    clear = [index for index, entry in enumerate(palette) if entry < OPAQUE]
    if clear:
        is_one_key = len(clear) == 1 and alphas[clear[0]] == 0
        image.info["transparency"] = clear[0] if is_one_key else alphas
