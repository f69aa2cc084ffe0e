"""Rate-distortion remapping of an animation (-p): a pixel stays as it is while that is good enough.

`animation.screen` finds the pixels that need drawing, and `animation.lossy_lzw` picks their
indices.
"""

import zlib
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import TypeAlias

from PIL import Image, ImageChops

from ..picture import IndexedFrame, Picture, Seconds
from ..pixels import cores
from ..pixels.frame_changes import area, changed_frames
from ..pixels.lookup import IndexLookup
from . import nearest
from .animation import masks
from .animation.screen import Screen
from .remapper import RemapJob, Remapping

# Cores share an animation by segments, each of which starts with a key frame that draws every pixel
# anew. So one starts only after this many frames, and where this share of the pixels moves anyway.
SEGMENT_FRAMES, KEY_FRAME_SHARE = 24, 0.7

# A frame's indices as a deflated difference from those before. All take about the file's size.
Packed: TypeAlias = tuple[bytes, Seconds]


def remap(job: RemapJob) -> Remapping:
    if job.tuning.is_undithered or nearest.is_lossless(job.color_map):
        return nearest.remap(job)
    size, segments = job.picture.size, list[list[Packed]]()

    def frames() -> Iterator[IndexedFrame]:
        segments[:] = segments or _chosen(job)
        for segment in segments:
            shown = Image.new("L", size)
            for packed, seconds in segment:
                difference = Image.frombytes("L", size, zlib.decompress(packed))
                shown = ImageChops.add_modulo(shown, difference)
                yield [shown.tobytes()], seconds

    return Remapping(job.color_map.entries, frames)


def _chosen(job: RemapJob) -> list[list[Packed]]:
    picture, lookup = job.picture, IndexLookup(job.color_map)
    frames, position = changed_frames(picture), 0  # Each process advances its own copy.
    frame_pixels, counted = picture.size[0] * picture.size[1], 0

    def remap_segment(segment: tuple[int, int]) -> list[Packed]:
        nonlocal position, counted
        screen, before, packed = Screen(job, lookup), Image.new("L", picture.size), []
        (start, end), skipped = segment, position
        for image, box, seconds in islice(frames, start - skipped, end - skipped):
            shown = screen.show(image, box)
            difference, before = ImageChops.subtract_modulo(shown, before), shown
            packed.append((zlib.compress(difference.tobytes(), 1), seconds))
            if cores.is_first_process():
                counted += 1
                job.progress(frame_pixels)
        position = end
        return packed

    segments = []
    for end, packed in zip(
        ends := _segment_ends(picture),
        cores.parallel_map(remap_segment, list(pairwise([0, *ends]))),
        strict=True,
    ):
        segments.append(packed)
        job.progress((end - counted) * frame_pixels)  # For the frames that other cores did.
        counted = end
    return segments


def _segment_ends(picture: Picture) -> list[int]:
    ends, before, pixels = [0], None, picture.size[0] * picture.size[1]
    last_start = picture.frame_count - SEGMENT_FRAMES // 2
    for number, (image, box, _) in enumerate(
        changed_frames(picture) if last_start > SEGMENT_FRAMES else ()
    ):
        is_due = ends[-1] + SEGMENT_FRAMES <= number <= last_start
        if before and is_due and area(box) > KEY_FRAME_SHARE * pixels:
            moved = masks.moved(image.convert("RGBA"), before.convert("RGBA"), pixels)
            ends += [number] * (moved.histogram()[255] > KEY_FRAME_SHARE * pixels)
        before = image
    return [*ends[1:], picture.frame_count]
