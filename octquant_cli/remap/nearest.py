"""Nearest-colour remapping: every pixel takes the entry that the colour map gives its colour."""

from collections.abc import Iterator

from ..engine.color import as_seen
from ..engine.color_map import ColorMap
from ..picture import STILL, IndexedFrame
from ..pixels.lookup import IndexLookup
from .remapper import RemapJob, Remapping


def remap(job: RemapJob) -> Remapping:
    picture, color_map = job.picture, job.color_map

    def frames() -> Iterator[IndexedFrame]:
        if picture.frame_count == 1:
            yield IndexLookup(color_map).strips(picture.first_image(), job.progress), STILL
            return
        from .animation.nearest_frames import nearest_frames  # A still is spared these imports.

        for screen, seconds in nearest_frames(picture, color_map):
            job.progress(screen.width * screen.height)
            yield [screen.tobytes()], seconds

    return Remapping(color_map.entries, frames, is_nearest=True)


def is_lossless(color_map: ColorMap) -> bool:
    """Whether the picture fits: every one of its colours is in the palette."""
    entries = set(map(as_seen, color_map.entries))
    return all(entries.issuperset(assignment.colors) for assignment in color_map.assignments)
