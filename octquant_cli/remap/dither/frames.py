"""What every dither does with a frame: find the pixels that are free to change, and dither those.

A pixel whose colour is in the palette keeps its nearest entry, so flat areas stay flat. A pixel
that has not changed since the frame before keeps its index, so an animation does not flicker.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from PIL import Image, ImageChops

from ...engine.color import as_seen
from ...engine.spaces import OKLAB
from ...picture import STILL, Box, IndexedFrame, unobserved
from ...pixels import difference, preparation, strips
from ...pixels.lookup import IndexLookup
from ..remapper import RemapJob, Remapping
from .gamut import GamutMapping
from .metric import Metric
from .neutrals import chroma_weight
from .step import Step, entries_of

# Among the close entries of a designed palette, noise in hue shows less than Oklab predicts.
DESIGNED_OKLAB_CHROMA = 0.75


class Dither(ABC):
    def __init__(self, job: RemapJob, accumulates_error: bool) -> None:
        self.job, self._palette = job, list(map(as_seen, job.color_map.entries))
        entries, given = entries_of(self._palette), job.palette_is_given
        metric = Metric(job.space, DESIGNED_OKLAB_CHROMA if job.space is OKLAB and not given else 1)
        # Greys cannot pay back an error in hue, which would pile up and drown the error in tone.
        self._only_grays = all(red == green == blue for red, green, blue, _ in entries)
        self._gamut = GamutMapping(entries, metric) if given else None
        if given:
            metric = Metric(job.space, chroma_weight(entries, metric))
        leak = accumulates_error and self._gamut is not None and self._gamut.is_approximate
        self.step = Step(entries, metric, job.tuning.dither_strength, keep_tone=given, leak=leak)
        self._still: bytes | None = None  # A still is dithered only once.

    @abstractmethod
    def dither(
        self, part: Image.Image, box: Box, free: Image.Image, inexact: Image.Image
    ) -> Image.Image:
        """The indices, in mode P, for `part`, which is the frame cropped to `box`.

        Both masks cover the whole frame. Only the indices of `free` pixels are used. `inexact` also
        has the pixels that are not in the palette but keep their index from the frame before.
        """

    def remapping(self) -> Remapping:
        return Remapping(self.job.color_map.entries, self._frames)

    def _frames(self) -> Iterator[IndexedFrame]:
        job, size = self.job, self.job.picture.size
        if self._still is not None:
            yield strips.of_indices(self._still, size), STILL
            return
        lookup, before = IndexLookup(job.color_map), None
        unused = set() if job.palette_is_given else set(range(len(self._palette)))
        for image, seconds in job.picture.frames():
            nearest = b"".join(lookup.strips(image, unobserved))
            indices = _with_every_entry(self._frame(image, nearest, before), nearest, unused)
            before = image, strips.paletted(indices, size, self._palette)
            self._still = indices if job.picture.frame_count == 1 else None
            yield strips.of_indices(indices, size), seconds

    def _frame(
        self, image: Image.Image, nearest: bytes, before: tuple[Image.Image, Image.Image] | None
    ) -> bytes:
        """`before` is the previous frame and its result."""
        result = strips.paletted(nearest, image.size, self._palette)
        inexact = free = difference.changed_pixels(image, result)
        if before is not None:
            changed = difference.changed_pixels(image, before[0])
            result = Image.composite(result, before[1], changed)
            free = ImageChops.darker(inexact, changed)
        skipped = len(nearest)
        if box := free.getbbox():
            part = strips.cropped(image, box)
            part = preparation.grayed(part) if self._only_grays else part
            part = self._gamut(part) if self._gamut else part
            result.paste(self.dither(part, box, free, inexact), box, strips.cropped(free, box))
            skipped -= part.width * part.height
        self.job.progress(skipped)
        return result.tobytes()


def _with_every_entry(dithered: bytes, nearest: bytes, unused: set[int]) -> bytes:
    """Give one pixel back to each entry that dithering would leave unused."""
    due = [index for index in unused if index in nearest]
    unused.difference_update(due)
    result = bytearray(dithered)
    while lost := [index for index in due if index not in result]:
        for index in lost:
            result[nearest.index(index)] = index
    return bytes(result)
