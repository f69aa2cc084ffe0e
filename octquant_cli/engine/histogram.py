"""Distinct colours and their pixel counts. Histograms add up, over strips, frames and files."""

from array import array
from collections.abc import Iterator
from itertools import compress

from .color import OPAQUE, Color, Colors

# A dictionary costs about 100 bytes a colour. Past this many, a table of all opaque ones is less.
DICTIONARY_LIMIT = 1 << 20
OPAQUE_COLORS = 1 << 24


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
        return Histogram(
            array("I", compress(self.colors, wanted)), array("Q", compress(self.counts, wanted))
        )


class Tally:
    """A running sum of histograms, whose memory is bounded by the colours that exist."""

    def __init__(self) -> None:
        self._only: Histogram | None = None  # Most pictures give one, which needs no summing.
        self._sparse: dict[Color, int] = {}
        self._opaque: array[int] | None = None

    def add(self, histogram: Histogram) -> None:
        if self._only is None and not self._sparse and self._opaque is None:
            self._only = histogram
            return
        if self._only is not None:
            self._add(self._only)
            self._only = None
        self._add(histogram)
        if self._opaque is None and len(self._sparse) > DICTIONARY_LIMIT:
            so_far, self._sparse = Histogram.of(self._sparse), {}
            self._opaque = array("Q", [0]) * OPAQUE_COLORS
            self._add(so_far)

    def _add(self, histogram: Histogram) -> None:
        sparse, opaque = self._sparse, self._opaque
        for color, count in histogram:
            if opaque is not None and color >= OPAQUE:
                opaque[color - OPAQUE] += count
            else:
                sparse[color] = sparse.get(color, 0) + count

    def total(self) -> Histogram:
        if self._only is not None:
            return self._only
        total = Histogram.of(self._sparse)
        if self._opaque is not None:
            total.colors.extend(compress(range(OPAQUE, OPAQUE + OPAQUE_COLORS), self._opaque))
            total.counts.extend(filter(None, self._opaque))
        return total
