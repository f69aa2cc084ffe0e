"""Error measures (mean squared error and PSNR), and the quality scale derived from them."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from math import log10
from operator import add, mul, sub
from typing import NamedTuple

from . import arrays
from .color import OPAQUE, Assignment, Color, ColorMap, channels
from .spaces import RGB

MAX_SQUARED_DISTANCE = 3 * 255**2  # From black to white, squared.

# PSNR in decibels, and the quality there; straight lines join them. From 32.7 to 43.5 dB they
# follow pngquant's scale. Only a lossless result has quality 100.
_QUALITY_SCALE = (
    (20.0, 0), (28.0, 20), (32.7, 50), (34.6, 65), (35.3, 70), (37.3, 80), (40.4, 90), (43.5, 95),
    (50.0, 99),
)  # fmt: skip

_SQUARES = [value * value for value in (*range(256), *range(-255, 0))]


class Error(NamedTuple):
    """Squared RGB distances between pixels and their replacements."""

    total: float = 0
    largest: float = 0
    pixels: int = 0

    def plus(self, other: "Error") -> "Error":
        largest = max(self.largest, other.largest)
        return Error(self.total + other.total, largest, self.pixels + other.pixels)

    @property
    def mean(self) -> float:
        return self.total / self.pixels

    @property
    def normalized_mean(self) -> float:
        return self.mean / MAX_SQUARED_DISTANCE

    @property
    def normalized_maximum(self) -> float:
        return self.largest / MAX_SQUARED_DISTANCE

    @property
    def psnr(self) -> float | None:
        return -10 * log10(self.normalized_mean) if self.total else None

    @property
    def quality(self) -> int:
        psnr = self.psnr
        return 100 if psnr is None else int(interpolate(_QUALITY_SCALE, psnr) + 1e-9)


def mean_error_for(quality: int) -> float:
    """The largest mean squared error that still has this quality."""
    if quality == 100:
        return 0.0
    psnr = interpolate([(level, decibels) for decibels, level in _QUALITY_SCALE], quality)
    return float(MAX_SQUARED_DISTANCE / 10 ** (psnr / 10)) if quality else MAX_SQUARED_DISTANCE


def interpolate(table: Sequence[tuple[float, float]], x: float) -> float:
    after = bisect_right(table, x, key=lambda row: row[0])
    if after in (0, len(table)):
        return table[after and -1][1]
    (x0, y0), (x1, y1) = table[after - 1], table[after]
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)


def measure(color_map: ColorMap, pixels: int) -> Error:
    """The error over that many pixels; those that the colour map leaves out are transparent."""
    error = Error(pixels=pixels)
    for assignment in color_map.assignments:
        distances = squared_distances(assignment, color_map.entries)
        error = error.plus(Error(sum(map(mul, distances, assignment.counts)), max(distances)))
    return error


def squared_distances(assignment: Assignment, entries: Sequence[Color]) -> Sequence[float]:
    if min(assignment.colors) < OPAQUE:
        replacements = arrays.gather(list(map(RGB.point, entries)), assignment.indices)
        return [
            (x - a) ** 2 + (y - b) ** 2 + (z - c) ** 2 + (w - d) ** 2
            for (x, y, z, w), (a, b, c, d) in zip(
                map(RGB.point, assignment.colors), replacements, strict=True
            )
        ]
    total: Iterable[int] = bytes(len(assignment.indices))
    for shift, plane in zip((0, 8, 16), channels(assignment.colors), strict=False):
        table = bytes([entry >> shift & 255 for entry in entries]).ljust(256)
        replaced = assignment.indices.translate(table)
        total = map(add, total, arrays.gather(_SQUARES, list(map(sub, plane, replaced))))
    return list(total)
