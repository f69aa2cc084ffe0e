"""Pictures as strips of rows, which bounds the memory of a pass."""

from collections.abc import Iterator, Sequence

from PIL import Image

from ..engine.color import OPAQUE, Color, to_bytes
from ..picture import Size

# A strip is mapped while those before it are compressed, so even a small picture has several.
STRIPS_WANTED = 6
FEWEST_PIXELS = 1 << 16
MOST_PIXELS = 1 << 20

_ONLY_ZERO = [255] + [0] * 255


def rows_in(size: Size, pixels: int = 0) -> int:
    """The rows in a strip of about that many pixels; by default, in one for mapping."""
    width, height = size
    pixels = pixels or min(max(width * height // STRIPS_WANTED, FEWEST_PIXELS), MOST_PIXELS)
    return -(-pixels // width)


def of_image(image: Image.Image, pixels: int = 0) -> Iterator[Image.Image]:
    rows = rows_in(image.size, pixels)
    if rows >= image.height:
        yield image
        return
    for top in range(0, image.height, rows):
        yield image.crop((0, top, image.width, min(top + rows, image.height)))


def of_indices(indices: bytes, size: Size) -> Iterator[bytes]:
    step = rows_in(size) * size[0]
    return (indices[start : start + step] for start in range(0, len(indices), step))


def rgba_bytes(image: Image.Image) -> bytes:
    """The pixels of an RGB or RGBA image, with all that are fully transparent made alike."""
    if image.mode == "RGB":
        return image.convert("RGBA").tobytes()
    alpha = image.getchannel("A")
    if alpha.getextrema()[0] == 0:
        image = image.copy()
        image.paste(0, mask=alpha.point(_ONLY_ZERO, "1"))
    return image.tobytes()


def paletted(indices: bytes, size: Size, palette: Sequence[Color]) -> Image.Image:
    image = Image.frombytes("P", size, indices)
    set_palette(image, palette)
    return image


def set_palette(image: Image.Image, palette: Sequence[Color]) -> None:
    """In the form that Pillow's PNG and GIF writers both understand."""
    entries = bytearray(to_bytes(palette))
    alphas = bytes(entries[3::4])
    del entries[3::4]
    image.putpalette(entries)
    clear = [index for index, entry in enumerate(palette) if entry < OPAQUE]
    if clear:
        is_one_key = len(clear) == 1 and alphas[clear[0]] == 0
        image.info["transparency"] = clear[0] if is_one_key else alphas
