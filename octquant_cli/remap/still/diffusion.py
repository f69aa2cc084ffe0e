"""Error diffusion with a rate-distortion choice of each index, one wavefront at a time.

A pixel depends on its left neighbour and the three above it, for the error that it is owed and for
the index that the file predicts. So the pixels on a line x + 2y = constant can be chosen together.
In a picture with a rim of one pixel, such a wavefront and each of its neighbours is a plain
slice.
"""

from array import array
from typing import Any

from PIL import Image, ImageChops, ImageFilter, ImageMath

from ...engine import arrays, bytewise, lanes
from ...pixels import paeth, perceptual_space, strips
from .chooser import CELL_BITS, MARGIN, SIGNED, STEPS, Chooser

# A larger error than two gaps marks an edge, and carrying it would only make speckles.
ERROR_LIMIT = 2 * STEPS
# The left and upper neighbours each pass on two shares of their error, and the corners one. An
# error is a byte from 0 to twice this, so that all six shares fit a byte too.
NO_ERROR = 21
# Texture hides a streak if its steps from pixel to pixel are, on average, this share of a gap.
BUSY = 0.5

_ERRORS = bytes(NO_ERROR + round(NO_ERROR * min(max(n / ERROR_LIMIT, -1), 1)) for n in SIGNED)


def diffuse(
    image: Image.Image,
    nearest: Image.Image,
    free: Image.Image,
    chooser: Chooser,
    strength: float,
    by_paeth: bool,
) -> Image.Image:
    """Indices in mode L. Pixels that are not free keep their nearest, and pass on no error.

    Unless `by_paeth`, the file is taken to predict the index on the left.
    """
    (width, height), row = image.size, image.width + 2
    pixels, frees = _coordinates(_with_rim(image), chooser), strips.to_bytes(_with_rim(free))
    busy = strips.to_bytes(_with_rim(_busy(image, chooser.gap)))
    indices = bytearray(strips.to_bytes(_with_rim(nearest)))
    errors = array("I", bytes([NO_ERROR] * 4)) * len(indices)
    owed_for = bytes(
        MARGIN + round(strength * ERROR_LIMIT * (shares / (6 * NO_ERROR) - 1))
        for shares in range(256)
    )
    read, write = lanes.from_bytes, lanes.to_bytes
    for number in range(width + 2 * (height - 1)):
        top, bottom = max((number - width) // 2 + 1, 0), min(number // 2, height - 1)
        first, count = row + 1 + number + top * width, bottom - top + 1
        line, left, above, before, after = [
            slice(first - back, first - back + count * width, width)
            for back in (0, 1, row, row + 1, row - 1)
        ]
        free_here = frees[line]
        if 255 not in free_here:
            continue
        shares = 2 * (read(errors[left]) + read(errors[above]))
        shares += read(errors[before]) + read(errors[after])
        wanted = read(pixels[line]) + read(
            arrays.widen(write(shares, 4 * count).translate(owed_for), 2)
        )
        low_bytes = write(wanted, 8 * count)[::2]
        predicted = bytes(indices[left])
        if by_paeth:
            predicted = paeth.predictions(predicted, bytes(indices[above]), bytes(indices[before]))
        cells = write(wanted >> CELL_BITS, 8 * count)[::2]
        chosen = chooser.choose(low_bytes, cells, predicted, busy[line])
        shown = arrays.interleave([*map(chosen.translate, chooser.low_bytes), low_bytes[3::4]], 4)
        missed = bytewise.subtract(low_bytes, bytes(shown))
        if 0 in free_here:
            chosen = bytewise.select(bytes(free_here), chosen, bytes(indices[line]))
            missed = write(read(missed) & read(arrays.interleave([free_here] * 3, 4)), 4 * count)
        indices[line], errors[line] = chosen, array("I", missed.translate(_ERRORS))
    return Image.frombuffer("L", (row, height + 1), indices).crop((1, 1, width + 1, height + 1))


def _busy(image: Image.Image, gap: float) -> Image.Image:
    luma = image.convert("L")
    steps = ImageChops.difference(luma, ImageChops.offset(luma, 1))
    # Steps are capped, so that one edge does not make the calm beside it count as texture.
    steps = steps.point([min(round(64 * level / (BUSY * gap)), 255) for level in range(256)])
    return steps.filter(ImageFilter.BoxBlur(2)).point([0] * 64 + [255] * 192)


def _with_rim(image: Image.Image) -> Image.Image:
    return image.crop((-1, -1, image.width + 1, image.height))


def _coordinates(image: Image.Image, chooser: Chooser) -> "array[int]":
    """A word for each pixel, with a 16-bit lane for each axis, in steps from the lowest entry.

    They are clipped to the outermost entries, since an error beyond it could never be paid back.
    """
    words = array("Q")
    for strip in strips.of_image(image):
        quarters = array("H", bytes(8 * strip.width * strip.height))
        for axis, plane in enumerate(perceptual_space.planes(strip.split())):
            steps = _steps(plane, *chooser.extents[axis], chooser.scale)
            quarters[axis::4] = array("H", steps.convert("I").convert("I;16").tobytes())
        words.frombytes(quarters.tobytes())
    return words


def _steps(plane: Image.Image, low: float, high: float, scale: float) -> Any:
    """Values below zero are clipped by the conversion that follows."""
    capped = ImageMath.lambda_eval(lambda named: named["min"](named["x"], high), x=plane)
    return capped.point(lambda value: value * scale + (0.5 - low * scale))
