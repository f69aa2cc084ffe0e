"""Distinct colours and their pixel counts. Histograms add up, over strips, frames and files."""

from array import array
from collections.abc import Iterator
from itertools import compress, repeat
from operator import getitem

from . import arrays
from .color import Color, Colors, as_keys, opaque_table

# Past this many colours a dictionary outgrows the CPU's cache, and a flat table is twice as fast.
DICTIONARY_LIMIT = 1 << 17
LARGE = 255  # In the table, this marks a count that is too large for a byte.

IS_OPAQUE = bytes(alpha == 255 for alpha in range(256))
_IS_NOT_OPAQUE = bytes(alpha < 255 for alpha in range(256))


class Histogram:
    """`counts[i]` pixels have `colors[i]`. All fully transparent pixels count as TRANSPARENT."""

    def __init__(self, colors: Colors, counts: "array[int]") -> None:
        self.colors = colors
        self.counts = counts

    @classmethod
    def of(cls, counts: dict[Color, int]) -> "Histogram":
        return cls(array("I", counts), array("Q", counts.values()))

    def __len__(self) -> int:
        return len(self.colors)

    def __iter__(self) -> Iterator[tuple[Color, int]]:
        return zip(self.colors, self.counts, strict=True)

    def alphas(self) -> bytes:
        return memoryview(self.colors).cast("B")[3::4].tobytes()

    def select(self, wanted: bytes) -> "Histogram":
        """The colours whose byte in `wanted` is not zero."""
        if 0 not in wanted:
            return self
        if not wanted.strip(b"\0"):
            return Histogram.of({})
        return Histogram(
            array("I", compress(self.colors, wanted)), array("Q", compress(self.counts, wanted))
        )


class Tally:
    """A running sum of histograms. Its memory grows only with the number of distinct colours."""

    def __init__(self) -> None:
        self._only: Histogram | None = None  # A single histogram, the usual case, needs no sum.
        self._sparse: dict[Color, int] = {}
        self._table: _OpaqueCounts | None = None

    def add(self, histogram: Histogram) -> None:
        if self._only is None and not self._sparse and self._table is None:
            self._only = histogram
            return
        if self._only is not None:
            self._add(self._only)
            self._only = None
        self._add(histogram)

    def _add(self, histogram: Histogram) -> None:
        if self._table is None and max(len(self._sparse), len(histogram)) > DICTIONARY_LIMIT:
            so_far, self._sparse, self._table = Histogram.of(self._sparse), {}, _OpaqueCounts()
            self._add(so_far)
        if self._table is not None:
            alphas = histogram.alphas()
            self._table.add(histogram.select(alphas.translate(IS_OPAQUE)))
            histogram = histogram.select(alphas.translate(_IS_NOT_OPAQUE))
        sparse = self._sparse
        for color, count in histogram:
            sparse[color] = sparse.get(color, 0) + count

    def total(self) -> Histogram:
        if self._only is not None:
            return self._only
        total = Histogram.of({}) if self._table is None else self._table.total()
        total.colors.extend(self._sparse)
        total.counts.extend(self._sparse.values())
        return total


class _OpaqueCounts:
    """Pixel counts of opaque colours: a byte for each, and a dictionary for the large counts."""

    def __init__(self) -> None:
        self._table, self._keys = opaque_table(), array("i")
        self._large: dict[int, int] = {}  # The whole count, wherever the table says LARGE.

    def add(self, histogram: Histogram) -> None:
        table, large, add_key = self._table, self._large, self._keys.append
        for key, count in zip(as_keys(histogram.colors), histogram.counts, strict=True):
            before = table[key]
            if not before:
                add_key(key)
            if before + count < LARGE:
                table[key] = before + count
            else:
                table[key], large[key] = LARGE, large.get(key, before) + count

    def total(self) -> Histogram:
        small = bytes(map(getitem, repeat(self._table), self._keys))
        counts, at = array("Q", arrays.widen(small, 8)), -1
        while (at := small.find(LARGE, at + 1)) >= 0:
            counts[at] = self._large[self._keys[at]]
        return Histogram(array("I", self._keys.tobytes()), counts)
