"""The nearest entries for the frames of an animation, without looking up unchanged pixels."""

from collections.abc import Iterator
from functools import cache

from PIL import Image

from ...engine.color import Color, pack, transparent_index
from ...engine.color_map import ColorMap
from ...picture import Frame, Picture, StoredImage
from ...pixels import cores
from ...pixels.compositing import Layer, composed, gif_layer
from ...pixels.frame_changes import ChangedFrame, area, changed_frames
from ...pixels.lookup import IndexLookup
from ...pixels.strips import cropped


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

    for part, indices in cores.map_in_batches(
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
        table = table.ljust(768, b"\0")
        return bytes(index_of.get(c, 0) for c in map(pack, table[0::3], table[1::3], table[2::3]))

    def layer(stored: StoredImage) -> Layer:
        decoded = gif_layer(stored, picture.size)
        indices = decoded.image.tobytes().translate(indices_for(stored.table))
        return decoded._replace(image=Image.frombytes("L", decoded.image.size, indices))

    clear = transparent_index(color_map.entries) or 0
    return composed(Image.new("L", picture.size, clear), map(layer, picture.stored), clear)
