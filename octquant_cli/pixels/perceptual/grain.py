"""Error diffusion in which every index has its price, a slanted line at a time.

A pixel depends on its left neighbour and the three above it, for the error that it is owed and for
the index that the file predicts. So the pixels on a line x + 2y = constant can be chosen together.
In a picture with a rim of one pixel, such a line and each of its neighbours is a plain slice.
"""

from PIL import Image

from ...engine import lanes
from .. import paeth, strips
from . import space
from .pricing import Axis, Chooser

# A larger error than this many gaps marks an edge, and carrying it would only make speckles.
ERROR_LIMIT = 2
# An error is a byte from 0 to twice this, so that the six shares owed to a pixel also fit one.
NO_ERROR = 21


class Carrier:
    """Carries the error along one axis. Left and upper neighbours pass two shares, corners one."""

    def __init__(self, axis: Axis, plane: Image.Image, strength: float) -> None:
        self._entries, limit = axis.entries, ERROR_LIMIT * axis.gap
        scaled = plane.point(lambda value: value * axis.scale + (0.5 - axis.low * axis.scale))
        # Beyond the last entry, an error could never be paid back.
        within = bytes(min(steps, axis.span) for steps in range(256))
        self._pixels = _with_rim(scaled.convert("L")).translate(within)
        self._errors = bytearray([NO_ERROR]) * len(self._pixels)
        self._to_error = bytes(
            NO_ERROR + round(NO_ERROR * min(max(steps / limit, -1), 1))
            for steps in (*range(128), *range(-128, 0))
        )
        self._to_steps = bytes(
            axis.margin + round(strength * limit * (shares / (6 * NO_ERROR) - 1))
            for shares in range(256)
        )

    def wanted(self, line: slice, left: slice, above: slice, *corners: slice) -> bytes:
        errors, read = self._errors, lanes.from_bytes
        pixels = self._pixels[line]
        shares = 2 * (read(errors[left]) + read(errors[above]))
        shares += read(errors[corners[0]]) + read(errors[corners[1]])
        owed = lanes.to_bytes(shares, len(pixels)).translate(self._to_steps)
        return lanes.to_bytes(read(pixels) + read(owed), len(pixels))

    def settle(self, line: slice, wanted: bytes, chosen: bytes, is_free: int | None) -> None:
        missed = paeth.differences(wanted, chosen.translate(self._entries))
        if is_free is not None:
            missed = lanes.to_bytes(lanes.from_bytes(missed) & is_free, len(missed))
        self._errors[line] = missed.translate(self._to_error)


def diffuse(
    image: Image.Image,
    plain: Image.Image,
    free: Image.Image,
    chooser: Chooser,
    strength: float,
    by_paeth: bool,
) -> Image.Image:
    """Indices in mode L. Pixels that are not free keep their plain ones, and swallow their error.

    Unless `by_paeth`, the file is taken to predict the index on the left.
    """
    (width, height), row = image.size, image.width + 2
    carriers = [
        Carrier(axis, plane, strength)
        for axis, plane in zip(chooser.axes, space.planes(image.split()), strict=True)
    ]
    indices, frees = bytearray(_with_rim(plain)), _with_rim(free)
    for number in range(width + 2 * (height - 1)):
        top, bottom = max((number - width) // 2 + 1, 0), min(number // 2, height - 1)
        first = row + 1 + number + top * width
        end = first + (bottom - top) * width + 1
        line, left, above, before, after = (
            slice(first - back, end - back, width) for back in (0, 1, row, row + 1, row - 1)
        )
        free_here = frees[line]
        if 255 not in free_here:
            continue
        predicted = bytes(indices[left])
        if by_paeth:
            predicted = paeth.predictions(predicted, bytes(indices[above]), bytes(indices[before]))
        wanted = [carrier.wanted(line, left, above, before, after) for carrier in carriers]
        chosen, is_free = chooser.choose(wanted, predicted), None
        if 0 in free_here:
            is_free, held = lanes.from_bytes(free_here), lanes.from_bytes(indices[line])
            chosen = lanes.to_bytes(held ^ (held ^ lanes.from_bytes(chosen)) & is_free, len(chosen))
        indices[line] = chosen
        for carrier, plane in zip(carriers, wanted, strict=True):
            carrier.settle(line, plane, chosen, is_free)
    return Image.frombuffer("L", (row, height + 1), indices).crop((1, 1, width + 1, height + 1))


def _with_rim(plane: Image.Image) -> bytes:
    return strips.to_bytes(plane.crop((-1, -1, plane.width + 1, plane.height)))
