"""Rate-distortion remapping of an animation (-p): a pixel stays as it is while that is good enough.

`Screen` finds the pixels that each frame must draw, and lossy_lzw.py picks their indices. What is
on screen is always judged against the source, and its error is passed on like any other. So a ghost
piles up error until it is drawn over, and nothing drifts.
"""

import zlib
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import copy
from functools import reduce
from itertools import accumulate, islice, pairwise
from math import ceil
from typing import TypeAlias

from PIL import Image, ImageChops, ImageFilter

from .. import parallel
from ..engine.color import Color, ColorMap, as_seen, to_bytes
from ..picture import Box, IndexedFrame, Picture, Seconds, Size
from ..pixels.difference import largest_channel, moved_masks
from ..pixels.frames import area, changed_frames, grown
from ..pixels.strips import NOT_ZERO
from .lossy_lzw import ALLOWANCE_STEP, LossyLzw, pin_box_edges
from .nearest import IndexLookup, is_lossless
from .nearest import remap as remap_to_nearest
from .remapper import RemapJob, Remapping

# Cores share an animation by segments, each of which starts with a key frame that draws every pixel
# anew. So one starts only after this many frames, and where this share of the pixels moves anyway.
SEGMENT_FRAMES, KEY_FRAME_SHARE = 24, 0.7

# The box in which a frame's indices have changed, and their deflated difference from those before.
# All of an animation's take about the size of its file.
Packed: TypeAlias = tuple[Box, bytes, Seconds]

FIRST_ALLOWANCE = 0.5  # The first frame gets this share of its allowance, as it may stay for good.
MOST_FLAT_PER_ENTRY = 4  # So many flat colours that share an entry are kept from the dither.

# A tile has continuous tone if less than this share is flat. Even dense text leaves more.
TILE, MOST_FLAT = 16, 0.15
NEIGHBORHOOD = ImageFilter.BoxBlur(2)
CORNERS = ((-3, -3), (-3, 2), (2, -3), (2, 2))

# The allowance grows with the steps in brightness around a pixel, as they hide its error.
LEAST_ALLOWANCE, MOST_ALLOWANCE = 0.25, 3.0
ALLOWANCE_PER_LEVEL, CALM_LEVELS = 0.14, 2
_ALLOWANCES = [
    min(max((level + CALM_LEVELS) * ALLOWANCE_PER_LEVEL, LEAST_ALLOWANCE), MOST_ALLOWANCE)
    / ALLOWANCE_STEP
    for level in range(256)
]

# Camera noise changes a pixel by at most this many times the median change, and this many levels.
NOISE_SPREAD, MOST_NOISE = 5, 10
MOST_DRIFT = 1  # Noise changes the mean of a neighbourhood by at most this many levels.
# A fine texture changes little when it moves. It counts as moved if this share around it has.
SURROUNDINGS, MOVING_SHARE = ImageFilter.BoxBlur(6), 0.2


def remap(job: RemapJob) -> Remapping:
    if job.tuning.is_undithered or is_lossless(job.color_map):
        return remap_to_nearest(job)
    size, segments = job.picture.size, list[list[Packed]]()

    def frames() -> Iterator[IndexedFrame]:
        segments[:] = segments or _remapped_segments(job)
        for segment in segments:
            yield from unpacked(segment, size)

    return Remapping(job.color_map.entries, frames)


class Packer:
    """Holds the frames that have been remapped, in little memory."""

    def __init__(self, size: Size) -> None:
        self.frames, self._shown = list[Packed](), Image.new("L", size)

    def add(self, indices: Image.Image, seconds: Seconds) -> Box:
        """Returns the box in which they have changed."""
        box = ImageChops.difference(indices, self._shown).getbbox() or (0, 0, 1, 1)
        part = indices.crop(box)
        difference = ImageChops.subtract_modulo(part, self._shown.crop(box))
        self._shown.paste(part, box)
        self.frames.append((box, zlib.compress(difference.tobytes(), 1), seconds))
        return box


def unpacked(
    frames: Sequence[Packed], size: Size, table: bytes | None = None
) -> Iterator[IndexedFrame]:
    """`table` renumbers the indices."""
    shown, renumbered = Image.new("L", size), Image.new("L", size, table[0] if table else 0)
    for box, data, seconds in frames:
        part = shown.crop(box)
        part = ImageChops.add_modulo(part, Image.frombytes("L", part.size, zlib.decompress(data)))
        shown.paste(part, box)
        renumbered.paste(part.point(table) if table else part, box)
        yield [renumbered.tobytes()], seconds


def _remapped_segments(job: RemapJob) -> list[list[Packed]]:
    picture, empty = job.picture, Screen(job)
    frames, position = moved_masks(picture), 0  # Each process advances its own copy.
    frame_pixels, counted = picture.size[0] * picture.size[1], 0

    def remap_segment(segment: tuple[int, int]) -> list[Packed]:
        nonlocal position, counted
        screen, packer = empty.emptied(), Packer(picture.size)
        (start, end), skipped = segment, position
        for image, moved, seconds in islice(frames, start - skipped, end - skipped):
            packer.add(screen.show(image, moved), seconds)
            if parallel.is_first_process():
                counted += 1
                job.progress(frame_pixels)
        position = end
        return packer.frames

    segments, ends = [], _segment_ends(picture)
    remapped = parallel.parallel_map(remap_segment, list(pairwise([0, *ends])))
    for end, packed in zip(ends, remapped, strict=True):
        segments.append(packed)
        job.progress((end - counted) * frame_pixels)  # For the frames that other cores did.
        counted = end
    return segments


def _segment_ends(picture: Picture) -> list[int]:
    ends, before, pixels = [0], None, picture.size[0] * picture.size[1]
    last_start = picture.frame_count - SEGMENT_FRAMES // 2
    frames = changed_frames(picture) if last_start > SEGMENT_FRAMES else ()
    for number, (image, box, _) in enumerate(frames):
        is_due = ends[-1] + SEGMENT_FRAMES <= number <= last_start
        if before and is_due and area(box) > KEY_FRAME_SHARE * pixels:
            moved = _moved_mask(image.convert("RGBA"), before.convert("RGBA"), pixels)
            ends += [number] * (moved.histogram()[255] > KEY_FRAME_SHARE * pixels)
        before = image
    return [*ends[1:], picture.frame_count]


class Screen:
    """Remaps the frames of one animation, in order. Images of indices are in mode L."""

    def __init__(self, job: RemapJob) -> None:
        color_map, pins, flat = job.color_map, job.exact_colors, job.features.flat_colors
        palette, self._scale = list(map(as_seen, color_map.entries)), job.tuning.lossiness
        self._lookup = lookup = IndexLookup(color_map)
        self._lzw = LossyLzw(palette, MOST_ALLOWANCE * self._scale)
        self._flat = list(map(to_bytes, [palette, *_flat_palettes(color_map, flat)]))
        self._is_pinned = [255 * (entry in pins) for entry in palette]
        self._is_pinned += [0] * (256 - len(palette))
        flat_row = Image.frombytes("RGBA", (len(flat), 1), to_bytes(flat))
        nearest_to_flat = lookup.indices(flat_row).tobytes() if flat else b""
        self._is_flat = [255 * (index in nearest_to_flat) for index in range(256)]
        self._unseen = set(range(len(palette)))
        # The indices on screen, and the colour that each pixel had when its index was chosen.
        self._before: tuple[Image.Image, Image.Image] | None = None

    def emptied(self) -> "Screen":
        """A copy of a screen that has shown nothing yet, which shares its slow tables."""
        other = copy(self)
        other._unseen = set(self._unseen)
        return other

    def show(self, image: Image.Image, moved: Image.Image) -> Image.Image:
        """The screen itself, once this frame, which has changed under that mask, is drawn."""
        if self._before is None:
            image, nearest = image.convert("RGBA"), self._lookup.indices(image)
            fixed = Image.new("L", image.size, 255)
            if busy := _continuous_tone(nearest, self._is_flat):
                fixed.paste(self._fixed(image.crop(busy), nearest.crop(busy)), busy)
            screen = self._chosen(image, nearest, fixed, None)
            self._before = screen, image
            return screen
        screen, as_drawn = self._before
        if changed := moved.getbbox():
            box = grown(changed, 1, image.size)
            part = image.crop(box).convert("RGBA")
            nearest = self._lookup.indices(part)
            busy = _continuous_tone(nearest, self._is_flat)
            # Text and lines on flat colour take their nearest entries.
            if busy != (0, 0, *part.size):
                drawn = _beyond(ImageChops.difference(part, as_drawn.crop(box)), 0)
                drawn.paste(0, busy or (0, 0, 0, 0))
                screen.paste(nearest, box, drawn)
                as_drawn.paste(part, box, drawn)
            if busy:
                self._draw(part.crop(busy), nearest.crop(busy), box[0] + busy[0], box[1] + busy[1])
        return screen

    def _draw(self, part: Image.Image, nearest: Image.Image, left: int, top: int) -> None:
        """Choose the indices for a part of the frame that has continuous tone."""
        assert self._before is not None
        (screen, as_drawn), box = self._before, (left, top, left + part.width, top + part.height)
        shown, fixed = screen.crop(box), self._fixed(part, nearest)
        moved = _moved_mask(part, as_drawn.crop(box), screen.width * screen.height)
        due = ImageChops.lighter(moved, fixed)
        as_drawn.paste(part, box, due)
        given = Image.composite(nearest, shown, due)
        fixed.paste(255, mask=ImageChops.invert(due))
        if inner := pin_box_edges(ImageChops.difference(given, shown), fixed, 255):
            inside = [layer.crop(inner) for layer in (part, given, fixed, shown)]
            shown.paste(self._chosen(*inside), inner)
            screen.paste(shown, box)

    def _fixed(self, image: Image.Image, nearest: Image.Image) -> Image.Image:
        fixed = _fixed_mask(image, nearest, self._flat, nearest.point(self._is_pinned))
        # The first pixel that is nearest to an entry gets it, so that no entry is left unused.
        indices = nearest.tobytes()
        for index in [index for index in self._unseen if index in indices]:
            self._unseen.remove(index)
            fixed.putpixel(divmod(indices.index(index), nearest.width)[::-1], 255)
        return fixed

    def _chosen(
        self, image: Image.Image, given: Image.Image, fixed: Image.Image, shown: Image.Image | None
    ) -> Image.Image:
        allowances = _allowances_for(image, self._scale)
        if shown is None:
            allowances = allowances.point(lambda steps: ceil(steps * FIRST_ALLOWANCE))
        allowances = ImageChops.subtract(allowances, fixed)
        if not allowances.getbbox():
            return given
        screen = None if shown is None else shown.tobytes()
        indices = self._lzw.choose(image, given.tobytes(), allowances.tobytes(), screen)
        return Image.frombytes("L", image.size, indices)


def _flat_palettes(color_map: ColorMap, flat_colors: Sequence[Color]) -> list[list[Color]]:
    """Palettes with, in each entry's place, a flat colour that takes it, or else the entry."""
    flat = defaultdict(list)
    for color in flat_colors:
        if color and color not in color_map.entries:
            some = next(some for some in color_map.assignments if color in some.colors)
            flat[some.indices[some.colors.index(color)]].append(color)
    depth = min(max(map(len, flat.values()), default=0), MOST_FLAT_PER_ENTRY)
    return [
        [(flat[index][layer:] or [entry])[0] for index, entry in enumerate(color_map.entries)]
        for layer in range(depth)
    ]


def _allowances_for(image: Image.Image, scale: float) -> Image.Image:
    luma = image.convert("L")
    across, down = (ImageChops.offset(luma, *step) for step in ((1, 0), (0, 1)))
    steps = ImageChops.add(ImageChops.difference(luma, across), ImageChops.difference(luma, down))
    busy = steps.filter(NEIGHBORHOOD)
    # An edge hides no error in the calm area beside it, so the calmest side counts.
    sides = (ImageChops.offset(busy, *corner) for corner in CORNERS)
    return reduce(ImageChops.darker, sides).point(
        [min(max(round(b * scale), 1), 255) for b in _ALLOWANCES]
    )


def _beyond(difference: Image.Image, most: int, middle: int = 0) -> Image.Image:
    """Where any channel lies further than that from the middle."""
    if not middle:
        return largest_channel(difference).point([0] * (most + 1) + [255] * (255 - most))
    table = [255 * (abs(value - middle) > most) for value in range(256)]
    return largest_channel(difference.point(table * 4))


def _continuous_tone(nearest: Image.Image, is_flat: list[int]) -> Box | None:
    """The box around the tiles that are mostly not of a flat colour."""
    tiles = (
        nearest.point(is_flat).reduce(TILE).point([255 * (n < 255 * MOST_FLAT) for n in range(256)])
    )
    box = tiles.getbbox()
    return box and grown(
        (TILE * box[0], TILE * box[1], TILE * box[2], TILE * box[3]), TILE, nearest.size
    )


def _moved_mask(image: Image.Image, before: Image.Image, frame_pixels: int) -> Image.Image:
    """Where a part of the frame has changed by more than noise. The rest has not changed at all."""
    difference = ImageChops.difference(image, before)
    any_change = _beyond(difference, 0)
    counts = difference.getchannel("G").histogram()
    counts[0] += frame_pixels - image.width * image.height
    median = bisect_left(list(accumulate(counts)), frame_pixels / 2)
    if not median:
        return any_change
    drift = ImageChops.subtract(image, before, offset=128).filter(NEIGHBORHOOD)
    found = ImageChops.lighter(
        _beyond(difference, min(NOISE_SPREAD * median, MOST_NOISE)), _beyond(drift, MOST_DRIFT, 128)
    )
    amid_motion = found.filter(SURROUNDINGS).point(lambda mean: 255 * (mean > 255 * MOVING_SHARE))
    found = ImageChops.darker(any_change, ImageChops.lighter(found, amid_motion))
    return ImageChops.lighter(found, difference.getchannel("A").point(NOT_ZERO))


def _fixed_mask(
    image: Image.Image, nearest: Image.Image, palettes: list[bytes], pinned: Image.Image
) -> Image.Image:
    """The pixels that must take their `nearest` indices.

    Those are all that are not opaque, and those whose colour one of the palettes has at that index,
    unless by chance: that is, with no other such pixel beside them, and at no pinned entry.
    """
    exact, indices = Image.new("L", image.size), nearest.convert("P")
    for palette in palettes:
        indices.putpalette(palette, "RGBA")
        differs = _beyond(ImageChops.difference(image, indices.convert("RGBA")), 0)
        exact.paste(255, mask=ImageChops.invert(differs))
    in_company = exact.filter(ImageFilter.BoxBlur(1)).point(
        lambda mean: 255 * (mean > 1.5 * 255 / 9)
    )
    meant = ImageChops.darker(exact, ImageChops.lighter(in_company, pinned))
    return ImageChops.lighter(meant, ImageChops.invert(image.getchannel("A")).point(NOT_ZERO))
