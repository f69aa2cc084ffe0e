"""Phase 3 of the refined method: k-means over the leaves.

A round gives every leaf to its nearest centre, then moves each centre toward the mean of its
leaves. Pinned centres, which come first, stay where they are.
"""

from array import array
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import compress
from operator import add

from .. import lanes
from ..nearest.in_blocks import INDEX_BITS
from ..spaces import Point
from . import moments
from .cloud import Cloud

# Centres creep in one direction for many rounds. Stepping past the mean gets there in a few.
OVERSHOOT = 1.8


class Clusters:
    """Centres, and the moments of the leaves that are nearest to each."""

    def __init__(
        self, cloud: Cloud, centers: Sequence[Point], before: "Clusters | None" = None
    ) -> None:
        self.cloud, self.centers, self.pinned = cloud, centers, len(cloud.pins)
        self.opaque: list[int] = list(before.opaque) if before else [0] * len(centers)
        self.translucent: list[int] = list(before.translucent) if before else [0] * len(centers)
        self._results: list[bytes] = []
        for number, (part, search) in enumerate(cloud.searches(centers)):
            totals = self.opaque if part.opaque else self.translucent
            self._results.append(search.results(part.blocks))
            owners = self._results[number][::4]
            if before is None:
                for owner, leaf in zip(owners, part.moments, strict=True):
                    totals[owner] += leaf
                continue
            former = before._results[number][::4]  # Few leaves change hands: count only those.
            changed = lanes.from_bytes(owners) ^ lanes.from_bytes(former)
            for position in compress(part.positions, lanes.to_bytes(changed, len(owners))):
                leaf = part.moments[position]
                totals[former[position]] -= leaf
                totals[owners[position]] += leaf
        self.totals = list(map(add, self.opaque, self.translucent))

    @cached_property
    def means(self) -> list[Point]:
        return self.stepped(1.0)

    @cached_property
    def errors(self) -> list[float]:
        """Of each cluster, once its centre is at its mean."""
        return list(map(moments.error, self.totals, self.means))

    @property
    def error(self) -> float:
        return sum(self.errors)

    def stepped(self, step: float) -> list[Point]:
        """The centres, each moved `step` times the way to its mean."""
        centers, clamp = list(self.centers), self.cloud.clamp
        for index in range(self.pinned, len(centers)):
            if self.totals[index]:
                x, y, z, _ = centers[index]
                mx, my, mz, w = mean = moments.mean(self.totals[index])
                if w and self.opaque[index]:
                    mx, my, mz, w = self.cloud.made_opaque(mean)
                centers[index] = clamp(
                    (x + step * (mx - x), y + step * (my - y), z + step * (mz - z), w)
                )
        return centers

    def with_centers(self, centers: Sequence[Point]) -> "Clusters":
        return Clusters(self.cloud, centers, self)

    def next_round(self) -> "Clusters":
        return self.with_centers(self.stepped(OVERSHOOT))

    def strays(self, squared_distance: float) -> Iterator[tuple[int, Point]]:
        """The leaves that lie farther than that from every centre, and how far."""
        least = min(int(squared_distance) << INDEX_BITS, 1 << 31)
        for part, results in zip(self.cloud.parts, self._results, strict=True):
            values = array("I", results)
            for position in compress(part.positions, map(least.__lt__, values)):
                x, y, z, *rest = (axis[position] for axis in part.axes)
                yield values[position] >> INDEX_BITS, (x, y, z, rest[0] if rest else 0)
