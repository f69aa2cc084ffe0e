"""Floyd-Steinberg error diffusion, a slanted line at a time.

A pixel passes its error to the right and to the three pixels below it. So the pixels on a line
x + 2y = constant owe each other nothing, and one `Step` can take them all. The result is that of
the usual scan, row by row from the left.
"""

from array import array

from PIL import Image

from ...picture import Progress
from .. import strips
from .step import PIXEL_BITS, Step, premultiplied


def diffuse(image: Image.Image, free: Image.Image, step: Step, progress: Progress) -> bytes:
    """Indices for the free pixels; the others get arbitrary ones, and swallow their error."""
    width, height = image.size
    pixels = array("I")
    for strip, free_strip in zip(strips.of_image(image), strips.of_image(free), strict=True):
        pixels.frombytes(premultiplied(strip, free_strip))
    indices = bytearray(width * height)
    # Sixteenths of error owed to this line and the next two, with a lane for each row from `top`.
    now = soon = later = top = 0
    for line in range(width + 2 * (height - 1)):
        if line - 2 * top >= width:  # The top row has run out.
            top += 1
            now, soon, later = _drop_row(now), _drop_row(soon), _drop_row(later)
        count = min(line // 2, height - 1) - top + 1
        error = 0
        if count:  # In a picture one pixel wide, every other line is empty.
            first, stride = top * width + line - 2 * top, max(width - 2, 1)
            on_line = slice(first, first + (count - 1) * stride + 1, stride)
            indices[on_line], error = step(pixels[on_line].tobytes(), now)
            progress(count)
        below = error << PIXEL_BITS
        now, soon, later = soon + 7 * error + 3 * below, later + 5 * below, below
    return bytes(indices)


def _drop_row(vector: int) -> int:
    """Rounding to nearest undoes the borrow that a negative first row took from the second."""
    return (vector + (1 << PIXEL_BITS - 1)) >> PIXEL_BITS
