"""Phase 3 of the refined method: weighted k-means (Lloyd's algorithm) with over-relaxation.

A round assigns every leaf to its nearest centre, then moves each centre toward the mean of its
leaves. Pinned centres come first in the list, and never move.
"""

from array import array
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import compress
from operator import add

from .. import bytewise
from ..nearest.block_search import INDEX_BITS
from ..spaces import Point
from . import moments
from .point_set import PointSet

# Centres creep in one direction for many rounds. Stepping past the mean gets there in a few.
RELAXATION = 1.8


class Clusters:
    """Centres, and the moments of the leaves that are nearest to each."""

    def __init__(
        self, points: PointSet, centers: Sequence[Point], before: "Clusters | None" = None
    ) -> None:
        self.points, self.centers, self.pinned = points, centers, len(points.pins)
        self.opaque: list[int] = list(before.opaque) if before else [0] * len(centers)
        self.translucent: list[int] = list(before.translucent) if before else [0] * len(centers)
        self._results: list[bytes] = []
        for number, (part, search) in enumerate(points.searches(centers)):
            totals = self.opaque if part.opaque else self.translucent
            self._results.append(search.results(part.blocks))
            owners = self._results[number][::4]
            if before is None:
                for owner, leaf in zip(owners, part.moments, strict=True):
                    totals[owner] += leaf
                continue
            former = before._results[number][::4]  # Update only for the few leaves that moved.
            for position in compress(part.positions, bytewise.xor(owners, former)):
                leaf = part.moments[position]
                totals[former[position]] -= leaf
                totals[owners[position]] += leaf
        self.totals = list(map(add, self.opaque, self.translucent))

    @cached_property
    def means(self) -> list[Point]:
        return self.stepped(1.0)

    @cached_property
    def errors(self) -> list[float]:
        """Each cluster's squared error, with its centre moved to its mean."""
        return list(map(moments.error, self.totals, self.means))

    @property
    def error(self) -> float:
        return sum(self.errors)

    def stepped(self, step: float) -> list[Point]:
        """The centres, each moved `step` times the way to its mean."""
        centers, clamp = list(self.centers), self.points.clamp
        for index in range(self.pinned, len(centers)):
            if self.totals[index]:
                x, y, z, _ = centers[index]
                mx, my, mz, w = mean = moments.mean(self.totals[index])
                if w and self.opaque[index]:
                    mx, my, mz, w = self.points.made_opaque(mean)
                centers[index] = clamp(
                    (x + step * (mx - x), y + step * (my - y), z + step * (mz - z), w)
                )
        return centers

    def with_centers(self, centers: Sequence[Point]) -> "Clusters":
        return Clusters(self.points, centers, self)

    def next_round(self) -> "Clusters":
        return self.with_centers(self.stepped(RELAXATION))

    def outliers(self, squared_distance: float) -> Iterator[tuple[int, Point]]:
        """The leaves farther than this from every centre, as (squared distance, leaf)."""
        least = min(int(squared_distance) << INDEX_BITS, 1 << 31)
        for part, results in zip(self.points.parts, self._results, strict=True):
            values = array("I", results)
            for position in compress(part.positions, map(least.__lt__, values)):
                x, y, z, *rest = (axis[position] for axis in part.axes)
                yield values[position] >> INDEX_BITS, (x, y, z, rest[0] if rest else 0)
