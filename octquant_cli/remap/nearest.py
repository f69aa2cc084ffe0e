"""Nearest-colour remapping: every pixel takes the entry that the colour map gives its colour."""

from collections.abc import Iterator

from ..engine.color import as_seen
from ..engine.color_map import ColorMap
from ..picture import IndexedFrame
from ..pixels.lookup import IndexLookup
from .remapper import RemapJob, Remapping


def remap(job: RemapJob) -> Remapping:
    def frames() -> Iterator[IndexedFrame]:
        lookup = IndexLookup(job.color_map)
        for image, seconds in job.picture.frames():
            yield lookup.strips(image, job.progress), seconds

    return Remapping(job.color_map.entries, frames, is_nearest=True)


def is_lossless(color_map: ColorMap) -> bool:
    """Whether the picture fits: every one of its colours is in the palette."""
    entries = set(map(as_seen, color_map.entries))
    return all(entries.issuperset(assignment.colors) for assignment in color_map.assignments)
