"""The perceptual method's palettes of every size, from one design and one pass over the pixels.

The picture is mapped once, to the *base* palette of all the colours that are allowed. Its entries
are then merged, so a smaller palette is only a new table for the same indices.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from operator import add

from PIL import Image

from ..content import flat_colors
from ..content.activity import LEAST_VISIBLE, ActivityMap
from ..engine import merging
from ..engine.color import OPAQUE, Color, ColorMap, as_seen, to_bytes
from ..engine.designer import in_order
from ..engine.spaces import nearest_of
from ..metric.spot import Window
from ..remap.nearest import IndexLookup, is_lossless
from .analysis import Analysis, design
from .candidate import Candidate
from .repair import Repair

# Greedy merging can waste a fifth of a file that has few entries. So up to this many get these
# rounds of k-means, on a palette that is so many times as large.
FEW_ENTRIES, KMEANS_ROUNDS, PARTS_PER_ENTRY = 24, 3, 5
LEAST_DISTORTION = 0.05  # It is added to every distortion, since less makes no difference.


class MergedPalettes:
    def __init__(self, analysis: Analysis, most: int, images: Sequence[Image.Image]) -> None:
        """The entries are weighed on `images`: the still, or some of the frames."""
        self._analysis, self._designer, self.most = analysis, analysis.designer, most
        self._point = cache(self._designer.space.point)
        self._base = base = _Base(design(self._designer, most))
        designer, first = self._designer, merging.Step(list(self._clusters(base, images)), 0.0)
        # Of flat colours that are nearly the same, one stays. The cost decides about the others.
        self._stand_ins = flat_colors.stand_ins(designer.flat_colors)
        self._fixed = {*designer.reserved, *self._stand_ins.values()}
        steps = merging.merged(first, self._fixed)
        self.fewest_with_flat_colors = max(len(steps[-1].clusters), designer.fewest_colors)
        steps += merging.merged(steps[-1], designer.reserved)[1:]
        self._steps = {len(step.clusters): step for step in steps}
        self.counts = range(max(min(self._steps), designer.fewest_colors), max(self._steps) + 1)
        # Unless the picture fits, the base has about the distortion that halving it adds.
        half = self._steps[max(self.counts[-1] // 2, self.counts[0])]
        self._own_distortion = 0 if is_lossless(base.color_map) else half.distortion
        self._entries, self._candidate = cache(self._merged_entries), cache(self._onto)
        self._repaired: dict[object, Candidate] = {}

    def _clusters(self, base: "_Base", images: Sequence[Image.Image]) -> Iterable[merging.Cluster]:
        pixels = [0] * 256
        for _, count, index in base.color_map.rows():
            pixels[index] += count
        # Each entry starts with one sample that lies on an edge, and cannot be predicted.
        sums = [[1, LEAST_VISIBLE, 1]] * 256
        for image in images:
            activity = self._analysis.features.activity
            activity = activity if activity.image is image else ActivityMap(image)
            tallies = zip(sums, activity.tallies(base.indices(image)), strict=True)
            sums = [list(map(add, *pair)) for pair in tallies]
        frames = self._analysis.picture.frame_count
        for index, entry in enumerate(base.entries):
            samples, visible, unpredicted = sums[index]
            per_sample = max(pixels[index], 1) / frames / samples
            weight, rate = per_sample * visible, per_sample * unpredicted
            yield merging.Cluster(self._point(entry), weight, rate, entry)

    def distortion(self, count: int) -> float:
        """The weighted squared error for each pixel."""
        width, height = self._analysis.picture.size
        total = self._steps[count].distortion + self._own_distortion
        return total / (width * height) + LEAST_DISTORTION

    def _merged_entries(self, count: int) -> list[Color]:
        color, attainable = self._designer.space.color, self._designer.attainable
        clusters = self._steps[min(max(count, self.counts[0]), self.counts[-1])].clusters
        if self.fewest_with_flat_colors < count <= min(FEW_ENTRIES, self.counts[-1] - 1):
            parts = self._steps[min(PARTS_PER_ENTRY * count, self.counts[-1])].clusters
            for _ in range(KMEANS_ROUNDS):
                clusters = merging.recentered(clusters, parts, self._fixed)
        found = (
            attainable(color(each.point)) if each.color is None else each.color for each in clusters
        )
        return list(dict.fromkeys(found))

    def candidate(self, count: int, repair: Repair | None = None) -> Candidate:
        """With that many entries and the repair's. Only `make_room_for` repairs a full one."""
        if count >= self.counts[-1]:
            return self._candidate(self._base, frozenset(self._base.entries))
        if repair is None:
            return self._candidate(self._base, frozenset(self._entries(count)))
        key = self._base, count, repair, len(repair.windows)  # More windows may need more entries.
        if key not in self._repaired:
            found = repair.entries(self._entries, count, self.most, self._base.entry_of)
            self._repaired[key] = self._candidate(self._base, frozenset(found))
        return self._repaired[key]

    def make_room_for(self, count: int, windows: Sequence[Window], repair: Repair) -> None:
        """If the base itself lacks a colour of these windows, no table can repair them.

        It gives up the entries that a palette of `count` does without anyway.
        """
        if repair.is_needed(windows, self._base.entry_of):
            spare = self.most - count
            found = repair.entries(self._entries, self.counts[-1], self.most, may_give_up=spare)
            if set(found) != set(self._base.entries):
                self._base.forget_indices()
                self._base = _Base(self._designer.onto_used(found))

    def _onto(self, base: "_Base", chosen: frozenset[Color]) -> Candidate:
        """Each of the base's entries takes the nearest of those, and an opaque one stays opaque."""
        entries = in_order(chosen)
        points, first_opaque = list(map(self._point, entries)), sum(e < OPAQUE for e in entries)

        def entry_for(own: Color) -> Color:
            first = first_opaque if own >= OPAQUE else 0
            found = entries[first + nearest_of(points[first:], self._point(own))]
            stand_in = self._stand_ins.get(own)
            return stand_in if stand_in in chosen and not flat_colors.is_near(own, found) else found

        taken = [own if own in chosen else entry_for(own) for own in base.entries]
        entries = in_order({*self._designer.reserved, *taken})
        table = bytes(map(entries.index, taken)).ljust(256, b"\0")
        color_map = ColorMap(
            [entry or self._designer.hidden_color for entry in entries],
            [
                each._replace(indices=each.indices.translate(table))
                for each in base.color_map.assignments
            ],
        )

        def nearest(image: Image.Image) -> Image.Image:
            return base.indices(image).point(table)

        method = self._analysis.method
        return Candidate(self._analysis, color_map, method.remapper, method.tuning, nearest=nearest)


class _Base:
    def __init__(self, color_map: ColorMap) -> None:
        self.color_map, self._lookup = color_map, IndexLookup(color_map)
        self.entries = list(map(as_seen, color_map.entries))
        self._indices: dict[int, tuple[Image.Image, Image.Image]] = {}
        self.entry_of = cache(self._entry_of)

    def indices(self, image: Image.Image) -> Image.Image:
        """An image cannot be hashed. It is kept beside its indices, so its id stays its own."""
        if id(image) not in self._indices:
            self._indices[id(image)] = image, self._lookup.indices(image)
        return self._indices[id(image)][1]

    def forget_indices(self) -> None:
        """Older candidates keep a replaced base alive, but seldom need its indices again."""
        self._indices.clear()

    def _entry_of(self, color: Color) -> Color:
        return self.entries[self._lookup.of_pixels(to_bytes([color]))[0]]
