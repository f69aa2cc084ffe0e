"""Rate-distortion remapping of a still (-p): spend error where it saves bytes and does not show.

Every pixel starts at its nearest entry. Photos, and gradients that would band, are then dithered by
`diffusion`. Text, flat areas and clean gradients stay as they are. Last, the palette is put in the
order that packs best.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from heapq import heapify, heappop, heappush
from itertools import pairwise
from typing import TypeAlias, cast

from PIL import Image, ImageChops, ImageStat

from .. import parallel
from ..content.activity import TILE, enlarged
from ..content.features import GRAIN, Kind
from ..engine import swar
from ..engine.color import OPAQUE, TRANSPARENT, Color, as_seen, to_bytes
from ..picture import STILL, Box
from ..pixels import strips
from ..pixels.difference import largest_channel
from ..pixels.frames import area, grown
from ..pixels.perceptual_space import PerceptualSpace
from . import diffusion
from .diffusion import Chooser, rate_costs, typical_gap
from .nearest import is_lossless
from .remapper import RemapJob, Remapping

# Wide gaps make streaks easy to see, so the calm rate cost is at most this length over the gap.
UNSEEN_STREAK = 1.2
# Where streaks show, a designed palette has closer entries. The dither must tell those apart.
CALM_GAP = 0.7
# Without row filters only repeats are cheap. Any other index counts as this many times as rare.
BREAK_RARITY = 4
# In fewer pixels than these, bands are too narrow to be worth the bytes of dither.
LEAST_DITHERED, LEAST_DITHERED_IN_SPRITE = 128 * 128, 320 * 320
# A gradient is clean if this share of its samples are within a level of their neighbours. Then it
# packs far better without dither, and gets none unless its bands would show.
CLEAN_SHARE = 0.9

BAND_ROWS = 512  # Bands are independent, which bounds memory and lets cores share them.
OVERLAP_ROWS = 8  # A band repeats these rows of the one before, so that no seam shows.
PARALLEL_PIXELS = 1 << 17  # With fewer, another process does not pay.


def remap(job: RemapJob) -> Remapping:
    still = _Still(job)
    suits_filters = still.is_continuous and job.format.has_row_filters
    if suits_filters and job.owns_palette:
        still.order_by_cooccurrence()
    is_nearest = job.tuning.is_undithered or is_lossless(job.color_map) or not still.needs_dither
    if not is_nearest:
        still.dither(by_paeth=suits_filters)
        if job.owns_palette:
            still.drop_unused()
    if job.owns_palette and job.format.has_row_filters and not suits_filters:
        still.put_commonest_first()
    indices, size = strips.to_bytes(still.indices), job.picture.size
    frames = lambda: iter([(strips.of_indices(indices, size), STILL)])  # noqa: E731
    return Remapping(still.palette, frames, is_nearest, suits_filters)


def _apart(image: Image.Image, indices: Image.Image, colors: Sequence[Color]) -> Image.Image:
    """How far each pixel lies from the colour that its index names, in the furthest channel."""
    named = indices.copy()
    named.putpalette(to_bytes(colors), "RGBA")
    return largest_channel(ImageChops.difference(image.convert("RGBA"), named.convert("RGBA")))


class _Still:
    def __init__(self, job: RemapJob) -> None:
        self._job, self._grid = job, job.features.activity
        self.palette, self.indices = list(job.color_map.entries), job.nearest(self._grid.image)
        self._tiles, self._shaded = job.features.continuous_tone
        self._is_sprite = self._grid.sample.mode == "RGBA" and TRANSPARENT in self._grid.colors

    @cached_property
    def needs_dither(self) -> bool:
        grid, samples = self._grid, self._shaded.histogram()[255]
        least = min(LEAST_DITHERED, len(grid.colors) / 2)
        if samples * grid.step**2 < (LEAST_DITHERED_IN_SPRITE if self._is_sprite else least):
            return False
        if sum(grid.contrast.histogram(self._shaded)[:GRAIN]) < CLEAN_SHARE * samples:
            return True
        errors = _apart(grid.sample, grid.sampled(self.indices), self.palette)
        return ImageStat.Stat(errors, self._shaded).mean[0] >= self._job.tuning.least_dithered_error

    @property
    def is_continuous(self) -> bool:
        """Whether it packs as a photo does. A sprite's undithered shading packs as a drawing."""
        is_drawing = self._job.features.kind is Kind.DRAWING
        return not is_drawing and (not self._is_sprite or self.needs_dither)

    def order_by_cooccurrence(self) -> None:
        """Entries with alpha stay in front, which keeps index 0 transparent and tRNS short."""
        here, *others = (self._grid.sampled(self.indices, *at) for at in ((0, 0), (1, 0), (0, 1)))
        pairs = (Image.merge("LA", (here, other)).getcolors(1 << 16) or () for other in others)
        touches = sorted((n, *cast("tuple[int, int]", two)) for some in pairs for n, two in some)
        first = sum(entry < OPAQUE for entry in self.palette)
        self._keep([*range(first), *cooccurrence_order(range(first, len(self.palette)), touches)])

    def put_commonest_first(self) -> None:
        """Each row starts with a zero byte, which a background of index 0 joins in one long run."""
        if min(self.palette) >= OPAQUE:
            counts = self._grid.sampled(self.indices).histogram()
            first = counts.index(max(counts))
            self._keep(sorted(range(len(self.palette)), key=first.__ne__))

    def drop_unused(self) -> None:
        counts, exact = self.indices.histogram(), set(map(as_seen, self._job.exact_colors))
        used = [i for i, entry in enumerate(self.palette) if counts[i] or as_seen(entry) in exact]
        if len(used) < len(self.palette):
            self._keep(used)

    def _keep(self, order: list[int]) -> None:
        places = {index: place for place, index in enumerate(order)}
        self.indices = self.indices.point([places.get(index, 0) for index in range(256)])
        self.palette = [self.palette[index] for index in order]

    def dither(self, by_paeth: bool) -> None:
        """Unless `by_paeth`, the file is taken to predict each index from the one on its left."""
        job, side, space = self._job, TILE * self._grid.step, self._job.space
        assert isinstance(space, PerceptualSpace)
        chooser, held = self._chooser(by_paeth), self._held()
        opaque = [255 * (entry >= OPAQUE) for entry in [*self.palette, *[0] * 256][:256]]

        def dithered(band: Box) -> bytes:
            left, top, right, bottom = band
            overlap = min(top, OVERLAP_ROWS)
            box = left, top - overlap, right, bottom
            image, nearest = self._grid.image.crop(box), self.indices.crop(box)
            free = ImageChops.darker(nearest.point(opaque), enlarged(self._tiles, side, box))
            if max(held) >= OPAQUE:
                free = ImageChops.darker(free, _apart(image, nearest, held).point(strips.NOT_ZERO))
            strength = job.tuning.dither_strength
            found = diffusion.diffuse(image, nearest, free, space, chooser, strength, by_paeth)
            return strips.to_bytes(found)[overlap * (right - left) :]

        bands = list(self._bands(side))
        result = self.indices.copy()
        apply = parallel.parallel_map if sum(map(area, bands)) > PARALLEL_PIXELS else map
        for band, indices in zip(bands, apply(dithered, bands), strict=True):
            result.paste(
                Image.frombuffer("L", (band[2] - band[0], band[3] - band[1]), indices), band
            )
            job.progress(len(indices))
        self.indices = result

    def _held(self) -> list[Color]:
        """For each entry, the flat or pinned colour whose pixels must keep it, or TRANSPARENT."""
        taken, place_of = strips.to_bytes(self._grid.sampled(self.indices)), self._grid.colors.index
        held = {taken[place_of(color)]: color for color in self._job.features.flat_colors[::-1]}
        return [
            entry if entry in self._job.exact_colors else held.get(index, TRANSPARENT)
            for index, entry in enumerate(self.palette)
        ]

    def _bands(self, side: int) -> Iterator[Box]:
        """Boxes around the continuous tone. A tile has `side` pixels."""
        (columns, rows), size = self._tiles.size, self.indices.size
        count = -(-size[1] // BAND_ROWS)
        for top, bottom in pairwise(rows * number // count for number in range(count + 1)):
            if found := self._tiles.crop((0, top, columns, bottom)).getbbox():
                a, b, c, d = (edge * side for edge in found)
                yield grown((a, top * side + b, c, top * side + d), 0, size)

    def _chooser(self, by_paeth: bool) -> Chooser:
        job, mask = self._job, self._shaded
        points = {i: job.space.point(e) for i, e in enumerate(self.palette) if e >= OPAQUE}
        uses = self._grid.sampled(self.indices).histogram(mask)
        gap = typical_gap([points[i] for i in points if uses[i]], list(points.values()))
        if job.owns_palette:
            gap = max(CALM_GAP * gap, diffusion.LEAST_GAP)
        counts = self._residuals(mask) if by_paeth else [1000 * BREAK_RARITY] + [1000] * 255
        calm = rate_costs(counts, min(job.tuning.calm_rate_cost, UNSEEN_STREAK / gap))
        return Chooser(points, gap, calm, rate_costs(counts, job.tuning.busy_rate_cost))

    def _residuals(self, mask: Image.Image) -> list[int]:
        """Count the Paeth residuals of the nearest indices at the samples in the mask."""
        here, *around = (
            strips.to_bytes(self._grid.sampled(self.indices, *offset))
            for offset in ((0, 0), (-1, 0), (0, -1), (-1, -1))
        )
        residuals = swar.subtract(here, swar.paeth_predictions(*around))
        return Image.frombuffer("L", mask.size, residuals).histogram(mask)


# Co-occurrence order: entries that are neighbours in the picture get close indices.
#
# A filtered row then holds small differences. This modifies Zeng's reindexing method. Every entry
# starts as a chain of its own, and the two chains that touch most for their lengths are joined
# until one is left. Growing a single chain from one pair, as Zeng does, gave files 3% larger.

Ties: TypeAlias = dict[int, dict[int, int]]  # How often each entry touches each other one.


def cooccurrence_order(
    entries: Iterable[int], touches: Iterable[tuple[int, int, int]]
) -> list[int]:
    """`touches` holds a count and two entries. Those that touch no other stay in their order."""
    chains = {entry: [entry] for entry in entries}
    ties: Ties = {entry: defaultdict(int) for entry in chains}
    for count, one, other in touches:
        if one != other and one in chains and other in chains:
            ties[one][other] += count
            ties[other][one] += count
    between = {entry: dict(tied) for entry, tied in ties.items()}  # The same for chains.

    def pair(one: int, other: int) -> tuple[float, int, int]:
        return -between[one][other] / (len(chains[one]) * len(chains[other])), one, other

    heap = [pair(one, other) for one in chains for other in between[one] if one < other]
    heapify(heap)
    while heap:
        _, one, other = best = heappop(heap)
        if one not in chains or other not in chains or best != pair(one, other):
            continue  # One of them has grown since.
        chains[one] = _joined(chains[one], chains.pop(other), ties)
        for third, count in between.pop(other).items():
            del between[third][other]
            if third != one:
                between[one][third] = between[third][one] = between[one].get(third, 0) + count
        for third in between[one]:
            heappush(heap, pair(one, third))
    return [entry for chain in chains.values() for entry in chain]


def _joined(first: list[int], second: list[int], ties: Ties) -> list[int]:
    """Each chain is turned so that its entries which touch the other lie toward the join."""
    if len(first) > len(second):
        first, second = second, first
    places = {entry: place for place, entry in enumerate(second)}
    total = in_first = in_second = 0
    for place, entry in enumerate(first):
        for other in ties[entry].keys() & places.keys():
            count = ties[entry][other]
            total += count
            in_first += count * place
            in_second += count * places[other]
    if 2 * in_first < total * (len(first) - 1):
        first = first[::-1]
    if 2 * in_second > total * (len(second) - 1):
        second = second[::-1]
    return first + second
