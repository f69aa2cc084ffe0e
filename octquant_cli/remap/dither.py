"""What every dither does with a frame, and the pattern dithering that they share.

A pixel whose colour is in the palette keeps its nearest entry, so flat areas stay flat. A pixel
that has not changed since the frame before keeps its index, so an animation does not flicker.
"""

import struct
from abc import ABC, abstractmethod
from array import array
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import cycle
from operator import getitem

from PIL import Image, ImageChops

from ..engine import arrays
from ..engine.color import as_seen
from ..engine.spaces import OKLAB
from ..picture import STILL, Box, IndexedFrame, Progress, unobserved
from ..pixels import difference, preparation, strips
from .dither_step import OWED_PARTS, Metric, Step, entries_of, premultiplied
from .gamut import GamutMapping, chroma_weight
from .nearest import IndexLookup
from .remapper import RemapJob, Remapping

CELLS = 16
BATCH = 2048  # Colours whose patterns are made together.
MOST_PATTERNS = 1 << 19  # Remembered from one strip to the next.

# Martin Roberts's R2 sequence spreads points evenly over a plane by the inverse powers of the
# plastic number. It almost repeats after 151 steps.
PLASTIC, SCATTERED_SIDE = 1.324717957244746, 151

Matrix = Sequence[Sequence[int]]

# Among the close entries of a designed palette, noise in hue shows less than Oklab predicts.
DESIGNED_OKLAB_CHROMA = 0.75


class Dither(ABC):
    """Finds the pixels that are free to change. A subclass dithers those."""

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


@cache
def scattered() -> Matrix:
    """A matrix without Bayer's cross-hatching, that looks like error diffusion."""
    side = range(SCATTERED_SIDE)
    return [bytes(int((x / PLASTIC + y / PLASTIC**2) % 1 * CELLS) for x in side) for y in side]


class Patterns:
    """Thomas Knoll's pattern dithering, which is ordered dithering for any palette.

    Adding a threshold matrix to the pixels suits only evenly spaced palettes. Instead, each colour
    gets a pattern of sixteen entries whose mean is that colour, found by diffusing error from one
    to the next. Sorted from dark to light, they are laid out by a threshold matrix.
    """

    def __init__(self, step: Step) -> None:
        self._step = step
        tones = [299 * r + 587 * g + 114 * b - 500 * alpha for r, g, b, alpha in step.entries]
        by_tone = bytes(sorted(range(len(tones)), key=tones.__getitem__))
        self._to_rank = bytes.maketrans(by_tone, bytes(range(len(by_tone))))
        self._from_rank = by_tone.ljust(256)
        self._known: dict[int, bytes] = {}

    def apply(
        self, image: Image.Image, corner: tuple[int, int], matrix: Matrix, progress: Progress
    ) -> Image.Image:
        """Indices for an image whose top left corner lies at `corner` of the whole picture."""
        (left, y), width = corner, image.width
        rows = []
        for strip in strips.of_image(image):
            pixels = array("I", premultiplied(strip))
            self._learn(set(pixels))
            for start in range(0, len(pixels), width):
                row = matrix[y % len(matrix)]
                cells = cycle([*row[left % len(row) :], *row[: left % len(row)]])
                patterns = map(self._known.__getitem__, pixels[start : start + width])
                rows.append(bytes(map(getitem, patterns, cells)))
                y += 1
            progress(len(pixels))
        return Image.frombytes("P", image.size, b"".join(rows).translate(self._from_rank))

    def _learn(self, colors: set[int]) -> None:
        if len(self._known) > MOST_PATTERNS:
            self._known.clear()
        new = array("I", sorted(colors.difference(self._known)))
        for start in range(0, len(new), BATCH):
            batch = new[start : start + BATCH]
            pixels = batch.tobytes()
            picks, error = [], 0
            for _ in range(CELLS):
                indices, error = self._step(pixels, OWED_PARTS * error)
                picks.append(indices.translate(self._to_rank))
            unsorted = struct.unpack(f"{CELLS}s" * len(batch), arrays.interleave(picks, CELLS))
            self._known.update(zip(batch, map(bytes, map(sorted, unsorted)), strict=True))
