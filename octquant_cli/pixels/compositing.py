"""Play an animation's partial frames onto a canvas, as browsers do for both GIF and APNG."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from PIL import Image

from ..picture import Disposal, Frame, Seconds, Size, StoredImage
from .strips import cropped


class Layer(NamedTuple):
    image: Image.Image
    corner: tuple[int, int]
    seconds: Seconds
    disposal: Disposal
    blend: bool  # Whether it is drawn over the canvas, or in place of it.
    mask: Image.Image | None = None  # For a GIF: the pixels that are drawn in place of the canvas.


def composed(canvas: Image.Image, layers: Iterable[Layer], clear: int = 0) -> Iterator[Frame]:
    """The canvas is in mode RGBA, or holds indices, of which `clear` is the transparent one."""
    for layer in layers:
        (left, top), image = layer.corner, layer.image.convert(canvas.mode)
        box = left, top, left + image.width, top + image.height
        shown = canvas.copy()
        image = Image.alpha_composite(shown.crop(box), image) if layer.blend else image
        shown.paste(image, box, layer.mask)
        yield shown, layer.seconds
        if layer.disposal == Disposal.KEEP:
            canvas = shown
        elif layer.disposal == Disposal.CLEAR:
            canvas = canvas.copy()  # It was yielded as a frame, which the caller may still hold.
            canvas.paste(clear, box)


def gif_layer(stored: StoredImage, screen: Size) -> Layer:
    """Decode the part of a GIF's image that lies on the screen. The layer is in mode P."""
    left, top, right, bottom = stored.box
    width, height = max(min(right, screen[0]) - left, 0), max(min(bottom, screen[1]) - top, 0)
    image, mask = Image.new("P", (width, height)), None
    if width and height:
        # Rows below the screen need no decoding, unless interlacing mixes them with the others.
        size = right - left, bottom - top if stored.interlaced else height
        arguments = stored.code_size, stored.interlaced, -1
        image = cropped(
            Image.frombytes("P", size, stored.data, "gif", *arguments), (0, 0, width, height)
        )
        if stored.transparent is not None:
            mask = image.point((b"\xff" * stored.transparent + b"\0").ljust(256, b"\xff"), "1")
    image.putpalette(stored.table.ljust(768, b"\0"))
    return Layer(image, (left, top), stored.seconds, stored.disposal, False, mask)
