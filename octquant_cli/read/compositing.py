"""Play an animation's partial frames onto a canvas, as browsers do for both GIF and APNG."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from PIL import Image

from ..picture import Disposal, Frame, Size


class Layer(NamedTuple):
    image: Image.Image
    corner: tuple[int, int]
    seconds: Fraction
    disposal: Disposal
    blend: bool  # Whether it is drawn over the canvas, rather than replacing those pixels.


def composed(size: Size, layers: Iterable[Layer]) -> Iterator[Frame]:
    canvas = Image.new("RGBA", size)
    for layer in layers:
        (left, top), image = layer.corner, layer.image.convert("RGBA")
        box = left, top, left + image.width, top + image.height
        shown = canvas.copy()
        shown.paste(Image.alpha_composite(shown.crop(box), image) if layer.blend else image, box)
        yield shown, layer.seconds
        if layer.disposal == Disposal.KEEP:
            canvas = shown
        elif layer.disposal == Disposal.CLEAR:
            canvas.paste(0, box)
