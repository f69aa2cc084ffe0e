"""From pixels to indices, by looking every colour up in a colour map."""

import struct
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import repeat
from operator import setitem
from typing import Any

from PIL import Image

from .. import parallel
from ..engine import arrays
from ..engine.color import OPAQUE, TRANSPARENT, ColorMap, as_keys, opaque_table, transparent_index
from ..picture import Box, Progress, unobserved
from . import strips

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
