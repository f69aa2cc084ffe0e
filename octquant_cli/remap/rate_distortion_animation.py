"""Rate-distortion remapping of an animation (-p): leave a pixel as it is while that is good enough.

`animation.screen` finds the pixels that need drawing, and `animation.lossy_lzw` picks their
indices.
"""

import zlib
from collections.abc import Iterator

from PIL import Image, ImageChops

from ..picture import IndexedFrame, Seconds, unobserved
from ..pixels import strips
from ..pixels.lookup import IndexLookup
from . import nearest
from .animation.screen import Screen
from .remapper import RemapJob, Remapping


def remap(job: RemapJob) -> Remapping:
    if nearest.is_lossless(job.color_map):
        return nearest.remap(job)
    size = job.picture.size
    # Frames take long to choose, so they are kept: as deflated differences, about the file's size.
    kept: list[tuple[bytes, Seconds]] = []

    def choose() -> Iterator[tuple[bytes, Seconds]]:
        screen = Screen(job.color_map, job.exact_colors, job.features.flat_colors)
        lookup, before, chosen = IndexLookup(job.color_map), Image.new("L", size), []
        for image, seconds in job.picture.frames():
            shown = screen.show(image, b"".join(lookup.strips(image, unobserved)))
            difference, before = ImageChops.subtract_modulo(shown, before), shown
            chosen.append((zlib.compress(difference.tobytes(), 1), seconds))
            job.progress(image.width * image.height)
            yield chosen[-1]
        kept[:] = chosen

    def frames() -> Iterator[IndexedFrame]:
        shown = Image.new("L", size)
        for packed, seconds in kept or choose():
            difference = Image.frombytes("L", size, zlib.decompress(packed))
            shown = ImageChops.add_modulo(shown, difference)
            yield strips.of_indices(shown.tobytes(), size), seconds

    return Remapping(job.color_map.entries, frames)
