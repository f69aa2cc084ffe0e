"""Nearest-colour remapping: every pixel takes the entry that the colour map gives its colour."""

from collections.abc import Iterator
from functools import cache

from PIL import Image

from .. import parallel
from ..engine.color import Color, ColorMap, as_seen, from_rgb_bytes, transparent_index
from ..picture import STILL, Frame, IndexedFrame, Picture, StoredImage
from ..pixels.frames import ChangedFrame, Layer, area, changed_frames, composed, gif_layer
from ..pixels.lookup import IndexLookup
from ..pixels.strips import cropped
from .remapper import RemapJob, Remapping


def remap(job: RemapJob) -> Remapping:
    picture, color_map = job.picture, job.color_map

    def frames() -> Iterator[IndexedFrame]:
        if picture.frame_count == 1:
            yield IndexLookup(color_map).strips(picture.first_image(), job.progress), STILL
            return

        for screen, seconds in nearest_frames(picture, color_map):
            job.progress(screen.width * screen.height)
            yield [screen.tobytes()], seconds

    return Remapping(color_map.entries, frames, is_nearest=True)


def is_lossless(color_map: ColorMap) -> bool:
    """Whether the picture fits: every one of its colours is in the palette."""
    entries = set(map(as_seen, color_map.entries))
    return all(entries.issuperset(assignment.colors) for assignment in color_map.assignments)


def nearest_frames(picture: Picture, color_map: ColorMap) -> Iterator[Frame]:
    """The frames hold indices, in mode L. Each is valid only until the next is asked for."""
    return (_by_tables if picture.stored else _by_changes)(picture, color_map)


def _by_changes(picture: Picture, color_map: ColorMap) -> Iterator[Frame]:
    """Look up only the box in which each frame has changed."""
    lookup, screen = IndexLookup(color_map), Image.new("L", picture.size)
    parts = (
        frame._replace(image=cropped(frame.image, frame.box or (0, 0, 1, 1)))
        for frame in changed_frames(picture)
    )

    def indices_of(part: ChangedFrame) -> Image.Image:
        return lookup.indices(part.image)

    for part, indices in parallel.map_in_batches(
        indices_of, parts, lambda part: area(part.box), lambda part: 4 * area(part.box)
    ):
        if part.box:
            screen.paste(indices, part.box)
        yield screen, part.seconds


def _by_tables(picture: Picture, color_map: ColorMap) -> Iterator[Frame]:
    """Look up only a GIF's colour tables, and play its images as indices into the new palette."""
    index_of: dict[Color, int] = {color: index for color, _, index in color_map.rows()}

    @cache
    def indices_for(table: bytes) -> bytes:
        return bytes(index_of.get(color, 0) for color in from_rgb_bytes(table.ljust(768, b"\0")))

    def layer(stored: StoredImage) -> Layer:
        decoded = gif_layer(stored, picture.size)
        indices = decoded.image.tobytes().translate(indices_for(stored.table))
        return decoded._replace(image=Image.frombytes("L", decoded.image.size, indices))

    clear = transparent_index(color_map.entries) or 0
    return composed(Image.new("L", picture.size, clear), map(layer, picture.stored), clear)
