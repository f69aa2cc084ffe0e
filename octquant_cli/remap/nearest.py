"""Nearest-colour remapping: every pixel takes the entry that the colour map gives its colour."""

import struct
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import repeat
from operator import setitem
from typing import Any

from PIL import Image

from .. import parallel
from ..engine import arrays
from ..engine.color import (
    OPAQUE,
    TRANSPARENT,
    Color,
    ColorMap,
    as_keys,
    as_seen,
    from_rgb_bytes,
    opaque_table,
    transparent_index,
)
from ..picture import STILL, Box, Frame, IndexedFrame, Picture, Progress, StoredImage, unobserved
from ..pixels import strips
from ..pixels.frames import ChangedFrame, Layer, area, changed_frames, composed, gif_layer
from .remapper import RemapJob, Remapping

# Up to this many colours a dictionary stays in the processor's cache, and beats the large table.
SMALL_DICTIONARY = 2048
BATCH = 2048  # Pixels looked up at a time: their Python integers stay in the cache too.
# Screenshots, drawings and animations repeat themselves. Tiles of these many pixels in a row are
# looked up only once, if a sample of them holds enough repeats.
TILE_PIXELS = (256, 16)
SAMPLE_TILES = 128
MOST_DISTINCT = 0.85
MOST_TILE_BYTES = 1 << 23  # Remembered for each size.
PARALLEL_PIXELS = 1 << 20  # With fewer, compressing keeps a second core busy enough.


class IndexLookup:
    """From pixels to indices, by looking every colour up in a colour map."""

    def __init__(self, color_map: ColorMap) -> None:
        assignments, transparent = color_map.assignments, transparent_index(color_map.entries)
        table: Any = {} if transparent is None else {TRANSPARENT: transparent}
        is_opaque = not table and all(assignment.colors[0] >= OPAQUE for assignment in assignments)
        if (
            is_opaque
            and sum(len(assignment.colors) for assignment in assignments) > SMALL_DICTIONARY
        ):
            table = opaque_table()
        for assignment in assignments:
            deque(
                map(setitem, repeat(table), as_keys(assignment.colors), assignment.indices),
                maxlen=0,
            )
        self._table: Sequence[int] = table
        self._tiles: dict[int, dict[bytes, bytes]] = {size: {} for size in TILE_PIXELS}

    def strips(self, image: Image.Image, progress: Progress) -> Iterator[bytes]:
        def of_box(box: Box) -> bytes:
            return self._by_tiles(strips.rgba_bytes(image.crop(box)), TILE_PIXELS)

        apply = parallel.parallel_map if image.width * image.height >= PARALLEL_PIXELS else map
        for indices in apply(of_box, strips.boxes(image.size)):
            yield indices
            progress(len(indices))

    def indices(self, image: Image.Image) -> Image.Image:
        """The indices as an image in mode L."""
        return Image.frombytes("L", image.size, b"".join(self.strips(image, unobserved)))

    def _by_tiles(self, pixels: bytes, sizes: Sequence[int]) -> bytes:
        if not sizes:
            return self.of_pixels(pixels)
        known, length, smaller = self._tiles[sizes[0]], 4 * sizes[0], sizes[1:]
        count = len(pixels) // length
        starts = range(0, length * count, length * (count // SAMPLE_TILES | 1))
        sample = {pixels[start : start + length] for start in starts}
        if len(sample.difference(known)) >= MOST_DISTINCT * len(starts):
            return self._by_tiles(pixels, smaller)
        if len(known) * length > MOST_TILE_BYTES:
            known.clear()
        tiles = _cutter(length, count)(pixels)
        new = set(tiles).difference(known)
        indices = self._by_tiles(b"".join(new) + pixels[length * count :], smaller)
        known.update(zip(new, _cutter(sizes[0], len(new))(indices), strict=True))
        return b"".join(map(known.__getitem__, tiles)) + indices[sizes[0] * len(new) :]

    def of_pixels(self, pixels: bytes) -> bytes:
        """The indices for RGBA bytes, each looked up by itself."""
        count = len(pixels) // 4
        batches = (
            struct.unpack_from(f"{min(BATCH, count - start)}i", pixels, 4 * start)
            for start in range(0, count, BATCH)
        )
        return b"".join([bytearray(arrays.gather(self._table, batch)) for batch in batches])


@lru_cache(maxsize=8)
def _cutter(length: int, count: int) -> Callable[[bytes], tuple[bytes, ...]]:
    return struct.Struct(f"{length}s" * count).unpack_from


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
        frame._replace(image=strips.cropped(frame.image, frame.box or (0, 0, 1, 1)))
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
