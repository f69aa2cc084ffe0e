"""Remap a screen recording without a dither, but with a little loss where contrast hides it.

A pixel may stay as it is on screen, or take an entry that lets an LZW phrase run on. Either loss is
capped at each pixel, by the contrast around it, so that a window seldom passes the spot's limit.
"""

from collections.abc import Sequence
from functools import partial
from math import dist, inf, sqrt

from PIL import Image, ImageChops

from ..content.flat_colors import TOLERANCE
from ..engine.color import OPAQUE, Color, as_seen, to_bytes
from ..picture import Box
from ..pixels.difference import largest_channel
from ..pixels.frames import folded, parts_of, runs
from ..pixels.strips import NOT_ZERO
from .lossy_lzw import lengthened, pin_box_edges
from .nearest import IndexLookup
from .remapper import RemapJob

# At a lossiness of 1, the squared error that a pixel may add: in a calm place, for each level of
# contrast around it, and at most. These gave the smallest recordings at equal look.
CALM_ALLOWANCE, ALLOWANCE_PER_LEVEL, MOST_ALLOWANCE = 25, 5, 400
ALLOWANCE_STEP = 4  # An allowance is stored in a byte, in these steps.
FIRST_SHARE = 0.3  # The first frame gets this share of it, as it may stay for good.
STAYING_SHARE = 0.25  # Within this share of it, a pixel stays as it is on screen.
REACH = 3  # Contrast and flatness depend on the pixels this far around.
STAY = 255  # Among the symbols for LZW: leave the pixel as it is on screen.


class RecordingScreen:
    """Remaps the frames in order. Images of indices are in mode L.

    The job's colour map is a fine one, whose entries stand for the source's colours. The screen's
    indices are into `palette`, which may grow between frames.
    """

    def __init__(self, job: RemapJob, palette: Sequence[Color]) -> None:
        self._job, self._palette, self._is_first = job, palette, True
        self._colors = list(map(as_seen, job.color_map.entries))
        self._errors: list[list[float]] = [[] for _ in self._colors]  # In steps, under each entry.
        is_free = (color >= OPAQUE and color not in job.exact_colors for color in self._colors)
        self._is_free = bytes(255 * each for each in is_free).ljust(256, b"\0")
        # Tables by the contrast, but for the last, which is by the luma.
        allowed = [
            job.tuning.lossiness * min(CALM_ALLOWANCE + ALLOWANCE_PER_LEVEL * level, MOST_ALLOWANCE)
            for level in range(256)
        ]
        self._allowances = [min(int(each / ALLOWANCE_STEP), 255) for each in allowed]
        self._staying = [int(sqrt(STAYING_SHARE * each)) for each in allowed]
        self._staying_if_flat = [0, *[min(self._staying[0], TOLERANCE)] * 254, 0]
        self._lookup, self._screen = IndexLookup(job.color_map), Image.new("L", job.picture.size)
        self._sources = self._screen.copy()  # Indices into the job's colour map.

    def show(self, image: Image.Image, moved: Image.Image) -> Image.Image:
        """The screen itself, once this frame, which has changed under that mask, is drawn."""
        under = None if self._is_first else self._screen.copy()
        if len(self._errors[0]) < len(self._palette):
            self._learn_entries()
        allowances = Image.new("L", image.size)
        for box in parts_of(moved, REACH):
            is_moved = moved.crop(box)
            allowances.paste(self._draw(box, image.crop(box), is_moved), box, is_moved)
        if self._job.format.name == "GIF":  # Deflate loses more repeats by it than it gains.
            self._lengthen(under, allowances)
        self._is_first = False
        return self._screen

    def _learn_entries(self) -> None:
        """An opaque colour takes only an opaque entry."""
        point = self._job.space.point
        new = [(entry, point(entry)) for entry in self._palette[len(self._errors[0]) :]]
        for color, errors in zip(self._colors, self._errors, strict=True):
            own = point(color)
            errors += [
                inf if entry < OPAQUE <= color else dist(own, other) ** 2 / ALLOWANCE_STEP
                for entry, other in new
            ]
        self._least = list(map(min, self._errors))
        self._nearest = bytes(map(list.index, self._errors, self._least)).ljust(256, b"\0")

    def _draw(self, box: Box, part: Image.Image, moved: Image.Image) -> Image.Image:
        """Give their nearest entries to the pixels that cannot stay. Returns the allowances."""
        self._sources.paste(sources := self._lookup.indices(part), box)
        luma, is_free = part.convert("L"), sources.point(self._is_free)
        contrast, is_flat = _contrast(luma)
        allowances = ImageChops.darker(contrast.point(self._allowances), is_free)
        allowances.paste(0, mask=is_flat)
        if self._is_first:
            self._screen.paste(sources.point(self._nearest), box)
            return allowances.point(lambda steps: int(FIRST_SHARE * steps))
        shown = self._screen.crop(box)
        shown.putpalette(to_bytes(self._palette), "RGBA")
        error = largest_channel(ImageChops.difference(part.convert("RGBA"), shown.convert("RGBA")))
        staying = contrast.point(self._staying)
        staying.paste(luma.point(self._staying_if_flat), mask=is_flat)
        too_far = ImageChops.subtract(error, ImageChops.darker(staying, is_free))
        # An error that a line has hidden would be a speck once the line is gone.
        bared = ImageChops.darker(folded(ImageChops.lighter, moved, 1, -1, 1, -1), is_flat)
        due = ImageChops.darker(too_far, ImageChops.lighter(moved, bared)).point(NOT_ZERO)
        self._screen.paste(sources.point(self._nearest), box, due)
        return allowances

    def _lengthen(self, under: Image.Image | None, allowances: Image.Image) -> None:
        """Lengthen the phrases of what has been drawn, in the form that packs it best."""
        changes = ImageChops.difference(self._screen, under) if under else None
        box = pin_box_edges(changes, allowances, 0) if changes else (0, 0, *allowances.size)
        if not box or not (allowances := allowances.crop(box)).getbbox():
            return
        symbols, shown, stay = self._screen.crop(box), (under or self._screen).crop(box), None
        if changes and len(self._palette) <= STAY:
            sparse = Image.new("L", symbols.size, STAY)
            sparse.paste(symbols, mask=changes.crop(box).point(NOT_ZERO))
            if runs(sparse) < runs(symbols):
                symbols, stay = sparse, STAY
        layers = [each.tobytes() for each in (symbols, shown, self._sources.crop(box), allowances)]
        found = lengthened(layers, self._errors, self._least, stay)
        symbols = Image.frombytes("L", symbols.size, found)
        shown.paste(symbols, mask=symbols.point([255] * STAY + [0]) if stay else None)
        self._screen.paste(shown, box)


def _contrast(luma: Image.Image) -> tuple[Image.Image, Image.Image]:
    """The mean step around each pixel, and a mask of the squares of 3 by 3 that have none."""
    moved = (ImageChops.offset(luma, *step) for step in ((1, 0), (0, 1)))
    steps = ImageChops.lighter(*(ImageChops.difference(luma, other) for other in moved))
    least = folded(ImageChops.darker, folded(ImageChops.lighter, steps, 1), 1, -1)
    mean = folded(partial(Image.blend, alpha=0.5), steps, 1, 1, -1)
    return mean, least.point([255] + [0] * 255)
