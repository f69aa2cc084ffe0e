"""Floyd-Steinberg error diffusion, one wavefront at a time.

A pixel passes its error only to the right and downwards. So the pixels on a line x + 2y =
constant do not depend on each other, and one `Step` can take them all. The result is that of the
usual scan, row by row from the left.
"""

from array import array
from functools import cached_property

from PIL import Image, ImageChops, ImageFilter

from ..picture import Box, Progress, unobserved
from ..pixels import strips
from .dither import Dither, Patterns, scattered
from .dither_step import PIXEL_BITS, Step, premultiplied
from .remapper import RemapJob, Remapping

# The sixteenths of a pixel's error that go to each neighbour, by its (right, down) offset.
KERNEL = {(1, 0): 7, (-1, 1): 3, (0, 1): 5, (1, 1): 1}

# A change is too thin for diffusion where more than this share of the pixels within this distance
# keep an earlier frame's dither, since they cannot take its error.
THIN_SHARE, THIN_RADIUS = 0.3, 4


def remap(job: RemapJob) -> Remapping:
    return _FloydSteinberg(job).remapping()


class _FloydSteinberg(Dither):
    def __init__(self, job: RemapJob) -> None:
        super().__init__(job, accumulates_error=True)

    def dither(
        self, part: Image.Image, box: Box, free: Image.Image, inexact: Image.Image
    ) -> Image.Image:
        # With a given palette the unchanged pixels take part too, or they would swallow the tone.
        taking_part = strips.cropped(inexact if self.job.palette_is_given else free, box)
        indices = diffuse(part, taking_part, self.step, self.job.progress)
        result = Image.frombytes("P", part.size, indices)
        if self.job.palette_is_given and free is not inexact:
            self._pattern_thin_changes(result, part, box, _thin(free, inexact).crop(box))
        return result

    def _pattern_thin_changes(
        self, result: Image.Image, part: Image.Image, box: Box, thin: Image.Image
    ) -> None:
        """A pattern keeps the tone in any shape, down to single pixels."""
        if thin.getbbox():
            only_thin = Image.new(part.mode, part.size)  # Each distinct colour costs a pattern.
            only_thin.paste(part, mask=thin)
            result.paste(self._patterns.apply(only_thin, box[:2], scattered(), unobserved), thin)

    @cached_property
    def _patterns(self) -> Patterns:
        return Patterns(self.step)


def _thin(free: Image.Image, inexact: Image.Image) -> Image.Image:
    kept_nearby = ImageChops.subtract(inexact, free).filter(ImageFilter.BoxBlur(THIN_RADIUS))
    hemmed_in = kept_nearby.point([255 * (level > 255 * THIN_SHARE) for level in range(256)])
    return ImageChops.darker(free, hemmed_in)


def diffuse(image: Image.Image, free: Image.Image, step: Step, progress: Progress) -> bytes:
    """Indices for the free pixels. The others get arbitrary ones, and pass on no error."""
    width, height = image.size
    pixels = array("I")
    for strip, free_strip in zip(strips.of_image(image), strips.of_image(free), strict=True):
        pixels.frombytes(premultiplied(strip, free_strip))
    indices = bytearray(width * height)
    taps = [(right + 2 * down - 1, down, weight) for (right, down), weight in KERNEL.items()]
    # The error owed to this wavefront and the next few, as SWAR vectors that start at row `top`.
    owed, top = [0] * (max(taps)[0] + 1), 0
    for line in range(width + 2 * (height - 1)):
        if line - 2 * top >= width:  # The top row is finished.
            top, owed = top + 1, list(map(_drop_row, owed))
        count, now = min(line // 2, height - 1) - top + 1, owed.pop(0)
        owed.append(0)
        if count:  # In a picture one pixel wide, every other wavefront is empty.
            first, stride = top * width + line - 2 * top, max(width - 2, 1)
            on_line = slice(first, first + (count - 1) * stride + 1, stride)
            indices[on_line], error = step(pixels[on_line].tobytes(), now)
            shifted = error, error << PIXEL_BITS  # For the same row, and for the one below.
            for later, down, weight in taps:
                owed[later] += shifted[down] if weight == 1 else weight * shifted[down]
            progress(count)
    return bytes(indices)


def _drop_row(vector: int) -> int:
    """Rounding to nearest undoes the borrow that a negative first row took from the second."""
    return (vector + (1 << PIXEL_BITS - 1)) >> PIXEL_BITS
