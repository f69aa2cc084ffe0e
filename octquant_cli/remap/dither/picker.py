"""Pick the nearest entry for each colour that a dither wants, with its error added.

Colours come as a SWAR vector of 16-bit lanes, four to a pixel, in quarters of a level above `BIAS`.
They may lie outside the RGB cube: clipping them would hide error that still has to be paid back.
"""

import struct
from collections.abc import Sequence
from functools import cached_property

from ...engine import lanes
from ...engine.nearest.inverse_color_map import PLACES, Cells, Vector
from ...engine.nearest.orchard import Neighbors
from .metric import Metric

Entry = tuple[int, ...]  # Premultiplied red, green and blue, and alpha.

BIAS = 1024  # More than the largest error, 255 levels. Adding it keeps every lane positive.
# Colours are looked up on a grid that is at least this many times finer than the typical gap
# between entries. What the grid gets wrong is carried on like any other error.
GRID_FINENESS = 2
SPACINGS = (1, 2, 4)  # In levels.


class Picker:
    def __init__(self, entries: Sequence[Entry], metric: Metric, gap: float) -> None:
        self._entries, self._metric = entries, metric
        self._spacing = 4 * max(s for s in SPACINGS if s == 1 or s * GRID_FINENESS <= gap)
        side = PLACES * self._spacing
        # A grid point stands for the whole quarters from it upwards, so their mean is 0.5 lower.
        opaque: dict[int, Sequence[float]] = {
            index: [(4 * level + BIAS + 0.5) / side for level in entry[:3]]
            for index, entry in enumerate(entries)
            if entry[3] == 255
        }
        self._cells = Cells(opaque, metric.of_color) if opaque else None

    def for_opaque(self, wanted: int, size: int, count: int) -> bytes:
        """Opaque entries for the first `count` of the vector's `size` pixels."""
        if self._cells is None:  # Then no pixel is opaque.
            return bytes(count)
        points = lanes.to_bytes(wanted * (256 // PLACES // self._spacing), 8 * size)
        return self._cells.indices(points[: 8 * count])

    def for_any(self, wanted: int, size: int, alphas: bytes) -> bytes:
        """Any entry for a pixel that is translucent by `alphas`, and opaque ones for the others."""
        count = len(alphas)
        indices = bytearray(self.for_opaque(wanted, size, count) if 255 in alphas else count)
        keys = lanes.to_bytes(wanted, 8 * size)
        neighbors, on_grid = self._neighbors, self._on_grid
        for at, (alpha, key) in enumerate(zip(alphas, memoryview(keys).cast("Q"), strict=False)):
            if 0 < alpha < 255:
                indices[at] = neighbors[key & on_grid]
        return bytes(indices)

    @cached_property
    def _on_grid(self) -> int:
        return (0x10000 - self._spacing) * 0x1_0001_0001 | 0xFFFC << 48

    @cached_property
    def _neighbors(self) -> Neighbors:
        measure, middle = self._metric.of_premultiplied, (self._spacing - 1) / 2 - BIAS

        def point_of(key: int) -> Vector:
            red, green, blue, alpha = struct.unpack("4H", key.to_bytes(8, "little"))
            return measure(
                (
                    (red + middle) / 4,
                    (green + middle) / 4,
                    (blue + middle) / 4,
                    (alpha + 1.5 - BIAS) / 4,
                )
            )

        return Neighbors(list(map(measure, self._entries)), point_of)
