"""The refined method: k-means on the octree's leaves, and then each colour's nearest entry.

The perceptual method designs its palettes in the same way, with other weights.
"""

from array import array
from collections.abc import Mapping, Sequence
from copy import copy
from functools import cached_property
from heapq import nlargest
from itertools import compress, repeat
from math import dist
from operator import add, ge
from typing import NamedTuple

from .color import Assignment, Color, ColorMap
from .designer import DOMINANT_SHARE, PaletteDesigner, in_order
from .histogram import Histogram
from .kmeans import Clusters, first_centers, improve, with_accents
from .octree import MAX_DEPTH, Batch
from .point_set import Leaves, PointSet, leaves_at_depth, leaves_within
from .spaces import Space

COLORS_FOR_DOMINANT = 16  # From this many entries up, a dominant colour stays exact.
SPARSE = 8  # With fewer colours than this per entry, as in an icon, half the rounds are enough.

# Up to this many entries, rounds are cheap and local optima matter: use fewer leaves, more rounds.
FEW_COLORS = 32
# With few entries, a mean error below SMOOTH_ERROR / entries^(2/3) marks soft gradients. Banding
# shows most there, and only finer leaves tell the local optima apart. So such a picture gets a
# second search, on SMOOTH_DETAIL times the leaves, for SMOOTH_WORK / entries rounds.
SMOOTH_ERROR = 720
SMOOTH_DETAIL = 3
SMOOTH_WORK = 672

# A leaf's weight is its pixel count to this power. Rare colours are matched better, which the eye
# notices, and common ones are split less finely, which saves bytes.
WEIGHT_POWER = 0.65
WEIGHT_STEPS = 4  # Weights are integers. This scale keeps those of 1 and 2 pixels different.


class Effort(NamedTuple):
    leaves: int  # The most leaves for up to FEW_COLORS entries. It doubles above that.
    colors_per_leaf: int  # It grows to the picture's colours divided by this, up to `max_leaves`.
    max_leaves: int
    work: int  # Rounds of k-means times entries.
    min_rounds: int
    max_rounds: int

    def rounds(self, colors: int) -> int:
        return min(max(self.work // colors, self.min_rounds), self.max_rounds)


EFFORTS = {
    "low": Effort(1000, 200, max_leaves=6000, work=64, min_rounds=0, max_rounds=8),
    "normal": Effort(2000, 50, max_leaves=12_000, work=336, min_rounds=2, max_rounds=12),
    "high": Effort(10_000, 10, max_leaves=100_000, work=6400, min_rounds=140, max_rounds=800),
}


class RefinedDesigner(PaletteDesigner):
    colors_for_accents = 128  # From this many entries up, some go to accents, by `with_accents`.

    def __init__(
        self,
        histogram: Histogram,
        space: Space,
        depth: int = 0,
        pins: Sequence[Color] = (),
        effort: str = "normal",
    ) -> None:
        super().__init__(histogram, space, depth, pins)
        self._effort = EFFORTS[effort]
        self._point_sets: dict[tuple[int, tuple[Color, ...]], PointSet] = {}

    def _reduce(self, colors: int) -> ColorMap:
        if len(self.histogram) <= colors and len({*self.histogram.colors, *self.pins}) <= colors:
            return self._lossless()
        fixed = self._fixed(colors)
        if self.depth:
            colors = min(colors, max(self._leaf_count() + len(self.reserved), len(fixed) + 1))
        clusters = self._cluster(colors, fixed)
        centers = with_accents(clusters) if colors >= self.colors_for_accents else clusters.means
        entries = [*fixed, *map(clusters.points.color, centers[len(fixed) :])]
        return self._fill(list(dict.fromkeys(entries)), fixed, colors)

    def _cluster(self, colors: int, fixed: list[Color]) -> Clusters:
        rounds = self._effort.rounds(colors)
        if len(self.histogram) < SPARSE * colors:
            rounds //= 2
        points = self._point_set(1 if colors <= FEW_COLORS else 2, fixed)
        centers = points.pins + first_centers(points, colors - len(fixed))
        clusters = improve(Clusters(points, centers), rounds)
        mean_error = clusters.error / points.weight / points.scale**2
        is_smooth = mean_error < SMOOTH_ERROR / colors ** (2 / 3)
        if colors <= FEW_COLORS and is_smooth and self._effort is EFFORTS["normal"]:
            finer = self._point_set(SMOOTH_DETAIL, fixed)
            free = [finer.point(points.color(center)) for center in clusters.means[len(fixed) :]]
            return improve(Clusters(finer, finer.pins + free), SMOOTH_WORK // max(colors, 8))
        return clusters

    def _lossless(self) -> ColorMap:
        colors, counts = self.histogram.colors, self.histogram.counts
        return ColorMap(colors, [Assignment(colors, counts, bytes(range(len(colors))))])

    def _fixed(self, colors: int) -> list[Color]:
        """The entries that refinement may not move."""
        if colors < COLORS_FOR_DOMINANT:
            return self.reserved
        return self.reserved + self._dominant_colors[: colors - self.fewest_colors]

    @cached_property
    def _dominant_colors(self) -> list[Color]:
        counts = self.histogram.counts
        least = -(-sum(counts) // DOMINANT_SHARE)
        if max(counts) < least:
            return []
        flat = compress(self.histogram.colors, map(ge, counts, repeat(least)))
        return sorted(set(flat).difference(self.reserved), reverse=True)

    def _leaf_count(self) -> int:
        shift = 4 * (MAX_DEPTH - self.depth)
        cubes = ({c >> shift for batch in t.batches for c in batch.codes} for t in self.trees)
        return sum(map(len, cubes))

    def _point_set(self, detail: int, fixed: list[Color]) -> PointSet:
        key = detail, tuple(fixed)
        if key not in self._point_sets:
            batches = [batch for tree in self.trees for batch in tree.batches]
            total = sum(map(len, batches))
            most = detail * max(self._effort.leaves, total // self._effort.colors_per_leaf)
            most = min(most, self._effort.max_leaves)
            found = [self._leaves(b, most * max(len(b), total // 32) // total) for b in batches]
            # Larger search blocks try more centres per leaf; smaller ones have more overhead.
            self._point_sets[key] = PointSet(found, self.space, fixed, 256 if detail == 2 else 1024)
        return self._point_sets[key]

    def _leaves(self, batch: Batch, most: int) -> Leaves:
        return leaves_at_depth(batch, self.depth) if self.depth else leaves_within(batch, most)

    def _fill(self, entries: list[Color], fixed: list[Color], colors: int) -> ColorMap:
        """Map the colours. While entries go unused, replace them by the worst matched colours."""
        tried: set[Color] = set()
        while True:
            color_map = self.nearest(in_order(entries))
            used = color_map.used()
            entries = [entry for entry in entries if entry in used or entry in fixed]
            tried.update(entries)
            if len(entries) >= colors:
                return color_map
            worst = self._worst_matched(color_map, colors - len(entries), tried)
            if not worst:
                return color_map
            entries += worst
            tried.update(worst)

    def _worst_matched(self, color_map: ColorMap, wanted: int, skip: set[Color]) -> list[Color]:
        """The colours of most error. Each cluster gives only one, as two might be nearly equal."""
        point = self.space.point
        entry_points = list(map(point, color_map.entries))
        worst: dict[int, tuple[float, Color]] = {}
        for color, count, index in color_map.rows():
            loss = count * dist(point(color), entry_points[index]) ** 2, color
            if loss > worst.get(index, (0.0, 0)) and color not in skip:
                worst[index] = loss
        return [color for _, color in nlargest(wanted, worst.values())]


class PerceptualDesigner(RefinedDesigner):
    colors_for_accents = 32
    extra_counts: Mapping[Color, int] = {}  # For the colours that lie where error shows most.

    def _fixed(self, colors: int) -> list[Color]:
        fixed = list(dict.fromkeys([*self.reserved, *self.flat_colors, *super()._fixed(colors)]))
        return fixed[: len(self.reserved) + colors - self.fewest_colors]

    def _leaves(self, batch: Batch, most: int) -> Leaves:
        if self.extra_counts:
            batch, extra = copy(batch), map(self.extra_counts.get, batch.colors, repeat(0))
            batch.counts = array("Q", map(add, batch.counts, extra))
        found = super()._leaves(batch, most)
        return found._replace(counts=[int(WEIGHT_STEPS * n**WEIGHT_POWER) for n in found.counts])
