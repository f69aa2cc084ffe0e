"""Nearest-colour remapping: every pixel takes the entry that the colour map gives its colour."""

from collections.abc import Iterator

from PIL import Image

from ..engine.color import as_seen
from ..engine.color_map import ColorMap
from ..picture import STILL, IndexedFrame
from ..pixels.frame_changes import changed_frames
from ..pixels.lookup import IndexLookup
from ..pixels.strips import cropped
from .remapper import RemapJob, Remapping


def remap(job: RemapJob) -> Remapping:
    def frames() -> Iterator[IndexedFrame]:
        lookup = IndexLookup(job.color_map)
        if job.picture.frame_count == 1:
            yield lookup.strips(job.picture.first_image(), job.progress), STILL
            return
        screen = Image.new("L", job.picture.size)
        for image, box, seconds in changed_frames(job.picture):
            if box:
                screen.paste(lookup.indices(cropped(image, box)), box)
            job.progress(image.width * image.height)
            yield [screen.tobytes()], seconds

    return Remapping(job.color_map.entries, frames, is_nearest=True)


def is_lossless(color_map: ColorMap) -> bool:
    """Whether the picture fits: every one of its colours is in the palette."""
    entries = set(map(as_seen, color_map.entries))
    return all(entries.issuperset(assignment.colors) for assignment in color_map.assignments)
