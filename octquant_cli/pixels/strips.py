"""Pictures as strips of rows, which bounds the memory of a pass."""

from collections.abc import Iterator, Sequence

from PIL import Image

from ..engine.color import OPAQUE, Color, alpha_of, to_rgb_bytes
from ..picture import Box, Size

# Strips this small stay in the processor's cache, and reuse memory instead of faulting in new.
PIXELS = 1 << 16

# Tables for `Image.point` that make masks.
NOT_ZERO = [0] + [255] * 255
_ONLY_ZERO = [255] + [0] * 255


def _rows_in(size: Size) -> int:
    return -(-PIXELS // size[0])


def boxes(size: Size) -> list[Box]:
    (width, height), rows = size, _rows_in(size)
    return [(0, top, width, min(top + rows, height)) for top in range(0, height, rows)]


def of_image(image: Image.Image) -> Iterator[Image.Image]:
    found = boxes(image.size)
    return iter([image]) if len(found) == 1 else map(image.crop, found)


def cropped(image: Image.Image, box: Box) -> Image.Image:
    """`crop`, without the copy if the box is the whole image."""
    return image if box == (0, 0, *image.size) else image.crop(box)


def of_indices(indices: bytes, size: Size) -> Iterator[bytes]:
    step = _rows_in(size) * size[0]
    return (indices[start : start + step] for start in range(0, len(indices), step))


def to_bytes(image: Image.Image) -> bytes:
    """`tobytes` for modes L, P and RGBA, without its import of ImageFile and `logging`."""
    buffer = bytearray(image.width * image.height * len(image.getbands()))
    view = Image.frombuffer(image.mode, image.size, buffer)
    view.readonly = 0  # Otherwise Pillow would paste into a copy.
    view.paste(image)
    return bytes(buffer)


def has_transparency(image: Image.Image) -> bool:
    """Whether any pixel is less than opaque."""
    return image.mode == "RGBA" and image.getchannel("A").getextrema() != (255, 255)


def rgba_bytes(image: Image.Image) -> bytes:
    """The pixels of an RGB or RGBA image, with all that are fully transparent made alike."""
    if image.mode != "RGBA":
        return to_bytes(image.convert("RGBA"))
    alpha = image.getchannel("A")
    if alpha.getextrema()[0] == 0:
        image = image.copy()
        image.paste(0, mask=alpha.point(_ONLY_ZERO, "1"))
    return to_bytes(image)


def paletted(indices: bytes, size: Size, palette: Sequence[Color]) -> Image.Image:
    image = Image.frombytes("P", size, indices)
    set_palette(image, palette)
    return image


def set_palette(image: Image.Image, palette: Sequence[Color]) -> None:
    """Set the palette in the form that Pillow's PNG and GIF writers both understand."""
    image.putpalette(to_rgb_bytes(palette))
    alphas = bytes(map(alpha_of, palette))
    clear = [index for index, entry in enumerate(palette) if entry < OPAQUE]
    if clear:
        is_one_key = len(clear) == 1 and alphas[clear[0]] == 0
        image.info["transparency"] = clear[0] if is_one_key else alphas
