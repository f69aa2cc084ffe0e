"""The refined method: classification, reduction by error, refinement, nearest-entry assignment."""

from collections.abc import Sequence
from functools import cached_property
from heapq import nlargest
from itertools import compress, repeat
from math import dist
from operator import ge
from typing import NamedTuple

from ..color import Color
from ..color_map import Assignment, ColorMap
from ..designer import PaletteDesigner, in_order
from ..histogram import Histogram
from ..octree.classification import MAX_DEPTH, Run
from ..spaces import Space
from . import leaves
from .cloud import Cloud
from .kmeans import Clusters
from .relocation import with_accents
from .schedule import improve
from .splitting import split

# From this many colours up, one that covers a tenth of the picture keeps its exact value.
COLORS_FOR_FLAT_AREAS = 16
FLAT_AREA_SHARE = 10
# From this many up, an entry is cheap enough to spend on an accent of a few pixels.
COLORS_FOR_ACCENTS = 128
# With fewer colours than this to each entry, as in an icon, clusters settle in half the rounds.
SPARSE = 8

# Up to this many colours, rounds are quick and local optima deep: fewer leaves, more rounds.
FEW_COLORS = 32
# With few colours, a picture of soft gradients comes out with less mean error than this, divided by
# colours^(2/3). Its bands show the most, and its optima lie so close together that only finer
# leaves tell them apart; so it gets a second search, on more leaves and with more work.
SMOOTH_ERROR = 720
SMOOTH_DETAIL = 3
SMOOTH_WORK = 672


class Effort(NamedTuple):
    leaves: int  # For few colours. Twice as many for more.
    colors_per_leaf: int  # A very colourful picture gets more leaves than that.
    most_leaves: int  # However many colours there are.
    work: int  # Rounds times colours.
    least_rounds: int
    most_rounds: int

    def rounds(self, colors: int) -> int:
        return min(max(self.work // colors, self.least_rounds), self.most_rounds)


EFFORTS = {
    "low": Effort(1000, 200, most_leaves=6000, work=64, least_rounds=0, most_rounds=8),
    "normal": Effort(2000, 50, most_leaves=12_000, work=336, least_rounds=2, most_rounds=12),
    "high": Effort(10_000, 10, most_leaves=100_000, work=6400, least_rounds=140, most_rounds=800),
}


class RefinedDesigner(PaletteDesigner):
    colors_for_accents = COLORS_FOR_ACCENTS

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
        self._clouds: dict[tuple[int, tuple[Color, ...]], Cloud] = {}

    def _reduce(self, colors: int) -> ColorMap:
        if len(self.histogram) <= colors and len({*self.histogram.colors, *self.pins}) <= colors:
            return self._lossless()
        fixed = self._fixed(colors)
        if self.depth:
            colors = min(colors, max(self._leaf_count() + len(self.reserved), len(fixed) + 1))
        clusters = self._cluster(colors, fixed)
        centers = with_accents(clusters) if colors >= self.colors_for_accents else clusters.means
        entries = [*fixed, *map(clusters.cloud.color, centers[len(fixed) :])]
        return self._fill(list(dict.fromkeys(entries)), fixed, colors)

    def _cluster(self, colors: int, fixed: list[Color]) -> Clusters:
        rounds = self._effort.rounds(colors)
        if len(self.histogram) < SPARSE * colors:
            rounds //= 2
        cloud = self._cloud(1 if colors <= FEW_COLORS else 2, fixed)
        clusters = improve(Clusters(cloud, cloud.pins + split(cloud, colors - len(fixed))), rounds)
        mean_error = clusters.error / cloud.weight / cloud.scale**2
        is_smooth = mean_error < SMOOTH_ERROR / colors ** (2 / 3)
        if colors <= FEW_COLORS and is_smooth and self._effort is EFFORTS["normal"]:
            finer = self._cloud(SMOOTH_DETAIL, fixed)
            free = [finer.point(cloud.color(center)) for center in clusters.means[len(fixed) :]]
            return improve(Clusters(finer, finer.pins + free), SMOOTH_WORK // max(colors, 8))
        return clusters

    def _lossless(self) -> ColorMap:
        colors, counts = self.histogram.colors, self.histogram.counts
        return ColorMap(colors, [Assignment(colors, counts, bytes(range(len(colors))))])

    def _fixed(self, colors: int) -> list[Color]:
        """The entries that refinement may not move."""
        if colors < COLORS_FOR_FLAT_AREAS:
            return self.reserved
        return self.reserved + self._flat_colors[: colors - self.fewest_colors]

    @cached_property
    def _flat_colors(self) -> list[Color]:
        counts = self.histogram.counts
        least = -(-sum(counts) // FLAT_AREA_SHARE)
        if max(counts) < least:
            return []
        flat = compress(self.histogram.colors, map(ge, counts, repeat(least)))
        return sorted(set(flat).difference(self.reserved), reverse=True)

    def _leaf_count(self) -> int:
        shift = 4 * (MAX_DEPTH - self.depth)
        return sum(len({p >> shift for run in tree.runs for p in run.paths}) for tree in self.trees)

    def _cloud(self, detail: int, fixed: list[Color]) -> Cloud:
        key = detail, tuple(fixed)
        if key not in self._clouds:
            runs = [run for tree in self.trees for run in tree.runs]
            total = sum(map(len, runs))
            budget = detail * max(self._effort.leaves, total // self._effort.colors_per_leaf)
            budget = min(budget, self._effort.most_leaves)
            found = [
                self._leaves(run, budget * max(len(run), total // 32) // total) for run in runs
            ]
            # Larger blocks try more centres for each leaf; smaller ones pay more for each try.
            self._clouds[key] = Cloud(found, self.space, fixed, 256 if detail == 2 else 1024)
        return self._clouds[key]

    def _leaves(self, run: Run, budget: int) -> leaves.Leaves:
        if self.depth:
            return leaves.at_depth(run, self.depth, self.parallel_map)
        return leaves.within_budget(run, budget, self.parallel_map)

    def _fill(self, entries: list[Color], fixed: list[Color], colors: int) -> ColorMap:
        """Assign; and while entries go unused, spend them on the colours that are served worst."""
        tried: set[Color] = set()
        while True:
            color_map = self.nearest(in_order(entries))
            used = color_map.used()
            entries = [entry for entry in entries if entry in used or entry in fixed]
            tried.update(entries)
            if len(entries) >= colors:
                return color_map
            worst = self._worst_served(color_map, colors - len(entries), tried)
            if not worst:
                return color_map
            entries += worst
            tried.update(worst)

    def _worst_served(self, color_map: ColorMap, wanted: int, skip: set[Color]) -> list[Color]:
        """At most one colour for each entry: two of them might be much alike."""
        point = self.space.point
        entry_points = list(map(point, color_map.entries))
        worst: dict[int, tuple[float, Color]] = {}
        for share in color_map.assignments:
            for color, count, index in zip(*share, strict=True):
                loss = count * dist(point(color), entry_points[index]) ** 2, color
                if loss > worst.get(index, (0.0, 0)) and color not in skip:
                    worst[index] = loss
        return [color for _, color in nlargest(wanted, worst.values())]
