"""Distinct colours and their pixel counts. Histograms add up, over strips, frames and files."""

from array import array
from collections.abc import Iterator
from itertools import compress, repeat
from operator import getitem

from .color import Color, Colors

# Past this many colours a dictionary outgrows the processor's cache, and a table is twice as quick.
DICTIONARY_LIMIT = 1 << 17
OPAQUE_COLORS = 1 << 24
MOST_IN_TABLE = (1 << 32) - 1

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
    """A running sum of histograms, whose memory is bounded by the colours that exist."""

    def __init__(self) -> None:
        self._only: Histogram | None = None  # Most pictures give one, which needs no summing.
        self._sparse: dict[Color, int] = {}
        self._table: _OpaqueTable | None = None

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
            so_far, self._sparse, self._table = Histogram.of(self._sparse), {}, _OpaqueTable()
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
        total = Histogram.of(self._sparse)
        if self._table is not None:
            total.colors.frombytes(self._table.colors.tobytes())
            total.counts.extend(self._table.counts())
        return total


class _OpaqueTable:
    """Four bytes for every opaque colour, of which only the pages in use take memory.

    Read as a signed integer, such a colour is an index from the table's end.
    """

    def __init__(self) -> None:
        import mmap

        self._counts = memoryview(mmap.mmap(-1, 4 * OPAQUE_COLORS, access=mmap.ACCESS_COPY)).cast(
            "I"
        )
        self._excess: dict[int, int] = {}  # What four bytes do not hold.
        self.colors = array("i")

    def add(self, histogram: Histogram) -> None:
        counts, keys = self._counts, memoryview(histogram.colors).cast("B").cast("i")
        for key, count in zip(keys, histogram.counts, strict=True):
            before = counts[key]
            if not before:
                self.colors.append(key)
            if (after := before + count) > MOST_IN_TABLE:
                self._excess[key], after = self._excess.get(key, 0) + after - 1, 1
            counts[key] = after

    def counts(self) -> "array[int]":
        counts = array("Q", map(getitem, repeat(self._counts), self.colors))
        for key, excess in self._excess.items():
            counts[self.colors.index(key)] += excess
        return counts
