"""Find the parts of a picture that have continuous tone: photos, shading and gradients.

Text, lines and icons lie on flat colour, so they never fill a few tiles on end without it.
"""

from collections.abc import Iterator
from typing import NamedTuple

from PIL import Image, ImageFilter

from .. import strips

TILE = 4  # Samples to a side.
LEAST_FILL = 0.7  # The share of a tile's samples that must be free.


class Region(NamedTuple):
    box: strips.Box  # In tiles.
    tiles: Image.Image  # A mask of the box.

    def mask(self, box: strips.Box, step: int) -> Image.Image:
        """For a box of a grid that has `step` points to each sample."""
        scale = 1 / (TILE * step)
        mapping = scale, 0, box[0] * scale - self.box[0], 0, scale, box[1] * scale - self.box[1]
        size = box[2] - box[0], box[3] - box[1]
        return self.tiles.transform(size, Image.Transform.AFFINE, mapping)

    def extent(self, size: tuple[int, int], step: int) -> strips.Box:
        """The box on such a grid."""
        left, top, right, bottom = (edge * TILE * step for edge in self.box)
        return left, top, min(right, size[0]), min(bottom, size[1])


def find(free: Image.Image) -> Iterator[Region]:
    """From a mask of the samples that are opaque and not of a flat colour."""
    filled = free.reduce(TILE).point([255 * (level >= 255 * LEAST_FILL) for level in range(256)])
    # Shrinking drops what is small. Growing one tile further takes in the partly filled rim.
    tiles = filled.filter(ImageFilter.MinFilter(3)).filter(ImageFilter.MaxFilter(5))
    row = tiles.width + 2
    waiting = bytearray(strips.to_bytes(tiles.crop((-1, -1, row - 1, tiles.height + 1))))
    start = 0
    while (start := waiting.find(255, start)) >= 0:
        members, waiting[start] = [start], 0
        for tile in members:
            for neighbor in (tile - row, tile - 1, tile + 1, tile + row):
                if waiting[neighbor]:
                    waiting[neighbor] = 0
                    members.append(neighbor)
        yield _region([(tile % row - 1, tile // row - 1) for tile in members])


def _region(members: list[tuple[int, int]]) -> Region:
    columns, rows = zip(*members, strict=True)
    left, top, right, bottom = box = min(columns), min(rows), max(columns) + 1, max(rows) + 1
    mask = bytearray((right - left) * (bottom - top))
    for x, y in members:
        mask[(y - top) * (right - left) + x - left] = 255
    return Region(box, Image.frombuffer("L", (right - left, bottom - top), mask))
