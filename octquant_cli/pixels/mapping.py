"""From pixels to indices, by looking every colour up in a colour map."""

import mmap
import struct
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import repeat
from operator import setitem
from typing import Any

from PIL import Image

from ..engine import lanes
from ..engine.assignment import ColorMap
from ..engine.color import TRANSPARENT
from . import strips

# Up to this many colours a dictionary stays in the processor's cache, and beats the large table.
SMALL_DICTIONARY = 2048
BATCH = 4096  # Pixels looked up at a time: their Python integers stay in the cache too.
# Screenshots and drawings repeat themselves. Runs of these many pixels are looked up only once.
TILE_PIXELS = (128, 16)
SAMPLE_TILES = 256
WORTHWHILE = 0.8  # Tiles are used if no more than this share of a sample is distinct.


class Mapper:
    def __init__(self, color_map: ColorMap) -> None:
        # Keys are colours read as signed integers. An opaque one is then from -2²⁴ to -1: small
        # enough to be quick, and an index from the end into a table of all opaque colours.
        shares = color_map.shares
        transparent = color_map.transparent_index
        is_opaque = transparent is None and all(s.colors[0] >> 24 == 255 for s in shares)
        many = sum(len(share.colors) for share in shares) > SMALL_DICTIONARY
        table: Any = {} if transparent is None else {TRANSPARENT: transparent}
        if is_opaque and many:
            table = mmap.mmap(-1, 1 << 24)  # Unlike a bytearray, only the pages used are cleared.
        for share in shares:
            keys = memoryview(share.colors).cast("B").cast("i")
            deque(map(setitem, repeat(table), keys, share.indices), maxlen=0)
        self._table: Sequence[int] = table

    def strips(self, image: Image.Image, progress: Callable[[int], None]) -> Iterator[bytes]:
        for strip in strips.of_image(image):
            yield self._by_tiles(strips.rgba_bytes(strip), TILE_PIXELS)
            progress(strip.width * strip.height)

    def _by_tiles(self, pixels: bytes, tile_sizes: Sequence[int]) -> bytes:
        if not tile_sizes:
            return self._by_pixels(pixels)
        size, *smaller = tile_sizes
        count = len(pixels) // (4 * size)
        starts = range(0, 4 * size * count, 4 * size * (count // SAMPLE_TILES + 1))
        if len({pixels[start : start + 4 * size] for start in starts}) >= WORTHWHILE * len(starts):
            return self._by_tiles(pixels, smaller)
        tiles = _cut(pixels, 4 * size, count)
        distinct = dict.fromkeys(tiles)
        indices = self._by_tiles(b"".join(distinct), smaller)
        mapped = dict(zip(distinct, _cut(indices, size, len(distinct)), strict=True))
        return b"".join(map(mapped.__getitem__, tiles)) + self._by_pixels(
            pixels[4 * size * count :]
        )

    def _by_pixels(self, pixels: bytes) -> bytes:
        words, table = memoryview(pixels).cast("i"), self._table
        return b"".join(
            [
                bytes(lanes.gather(table, words[start : start + BATCH].tolist()))
                for start in range(0, len(words), BATCH)
            ]
        )


def _cut(data: bytes, length: int, count: int) -> tuple[bytes, ...]:
    return struct.Struct(f"{length}s" * count).unpack_from(data)
