"""Rate-distortion remapping of a still (-p): spend error where it saves bytes and does not show.

Every pixel starts at its nearest entry. Then each kind of area gets its own treatment:

- photos, and gradients that would band, are dithered (`diffusion`);
- clean gradients get longer runs of one index, and sharp edges use fewer entries (`undithered`);
- flat areas stay as they are.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from heapq import heapify, heappop, heappush
from itertools import pairwise
from typing import TypeAlias, cast

from PIL import Image, ImageChops

from .. import parallel
from ..content.activity import Region
from ..engine import swar
from ..engine.color import OPAQUE, TRANSPARENT, Color, as_seen, to_bytes
from ..engine.spaces import Point
from ..picture import STILL, Box, Progress
from ..pixels import strips
from ..pixels.difference import largest_channel
from ..pixels.frames import area
from ..pixels.perceptual_space import PerceptualSpace
from . import diffusion, undithered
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
LOOKUP_SHARE = 0.2  # The share of the time that finding the nearest entries takes.

# From a band's pixels, their nearest indices and a mask of those that may change, to indices.
Treatment: TypeAlias = Callable[[Image.Image, Image.Image, Image.Image], Image.Image]


def remap(job: RemapJob) -> Remapping:
    size, unreported = job.picture.size, job.picture.pixels

    def report(pixels: float) -> None:
        nonlocal unreported
        pixels = min(int(pixels), unreported)
        unreported -= pixels
        job.progress(pixels)

    still = _Still(job, job.nearest(job.features.activity.image))
    report(LOOKUP_SHARE * unreported)
    suits_filters = still.layout.suits_row_filters and job.format.has_row_filters
    if suits_filters and job.owns_palette:
        still.order_by_cooccurrence()
    if not (is_nearest := job.tuning.is_undithered or is_lossless(job.color_map)):
        still.treat(lambda done: report((1 - LOOKUP_SHARE) * done))
        if job.owns_palette:
            still.drop_unused()
    if job.owns_palette and job.format.has_row_filters and not suits_filters:
        still.put_commonest_first()
    report(unreported)
    indices = strips.to_bytes(still.indices)
    frames = lambda: iter([(strips.of_indices(indices, size), STILL)])  # noqa: E731
    return Remapping(still.palette, frames, is_nearest, suits_filters)


class Layout:
    """Which pixels may leave their nearest entry, and which regions need dither."""

    def __init__(self, job: RemapJob, indices: Image.Image) -> None:
        self._features = features = job.features
        palette, exact, grid = job.color_map.entries, job.exact_colors, features.activity
        sampled = grid.sampled(indices)
        taken, place_of = strips.to_bytes(sampled), grid.colors.index
        # For some entries, the flat or pinned colour whose pixels must keep that entry.
        self.held = {palette[taken[place_of(color)]]: color for color in features.flat_colors[::-1]}
        self.held.update(zip(exact, exact, strict=True))
        self._is_sprite = grid.sample.mode == "RGBA" and TRANSPARENT in grid.colors
        self.dithered: list[Region] = []
        self.smooth: list[Region] = []
        errors, least = _apart(grid.sample, sampled, palette), job.tuning.least_dithered_error
        for region in features.regions:
            needs_dither = self._needs_dither(region, errors, least)
            (self.dithered if needs_dither else self.smooth).append(region)
        self.is_photo = features.is_photo(self.dithered)
        self.suits_row_filters = self.is_photo or (not self._is_sprite and features.is_photo())

    def free(
        self, image: Image.Image, nearest: Image.Image, palette: Sequence[Color]
    ) -> Image.Image:
        """A mask of the pixels that are opaque, and of no colour that is held."""
        free = nearest.point([255 * (entry >= OPAQUE) for entry in [*palette, *[0] * 256][:256]])
        if not any(color >= OPAQUE for color in self.held.values()):
            return free
        apart = _apart(image, nearest, [self.held.get(entry, TRANSPARENT) for entry in palette])
        return ImageChops.darker(free, apart.point(strips.NOT_ZERO))

    def _needs_dither(self, region: Region, errors: Image.Image, least_error: float) -> bool:
        grid = self._features.activity
        box = region.extent(grid.size, 1)
        mask = ImageChops.darker(region.mask(box, 1), self._features.continuous_tone.crop(box))
        samples, least = mask.histogram()[255], min(LEAST_DITHERED, len(grid.colors) // 2)
        if samples * grid.step**2 < (LEAST_DITHERED_IN_SPRITE if self._is_sprite else least):
            return False
        if sum(grid.contrast.crop(box).histogram(mask)[:2]) < CLEAN_SHARE * samples:
            return True
        counts = errors.crop(box).histogram(mask)
        return sum(error * count for error, count in enumerate(counts)) >= least_error * samples


def _apart(image: Image.Image, indices: Image.Image, colors: Sequence[Color]) -> Image.Image:
    """How far each pixel lies from the colour that its index names, in the furthest channel."""
    named = indices.copy()
    named.putpalette(to_bytes(colors), "RGBA")
    return largest_channel(ImageChops.difference(image.convert("RGBA"), named.convert("RGBA")))


class _Still:
    def __init__(self, job: RemapJob, nearest: Image.Image) -> None:
        self._job, self._grid, self.palette = (
            job,
            job.features.activity,
            list(job.color_map.entries),
        )
        assert isinstance(job.space, PerceptualSpace)
        self._space, self.indices = job.space, nearest
        self.layout = Layout(job, self.indices)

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

    def treat(self, progress: Progress) -> None:
        """Give each region its dither or its longer runs, and a drawing coarser edges."""
        layout, bands = self.layout, list[tuple[Treatment, Region, Box]]()
        for some, treatment_for in (
            (layout.dithered, self._diffusion),
            (layout.smooth, self._runs),
        ):
            if some:
                treatment = treatment_for(self._job.features.samples_in(some))
                bands += [
                    (treatment, region, box) for region in some for box in self._bands(region)
                ]
        if layout.is_photo or self._job.palette_is_given or not self._job.tuning.edge_rate_cost:
            result = self.indices.copy()
        else:
            held = {index for index, entry in enumerate(self.palette) if entry in layout.held}
            result = undithered.coarsened(
                self.indices, self.palette, held, self._job.tuning.edge_rate_cost
            )
        is_long = sum(area(box) for *_, box in bands) > PARALLEL_PIXELS
        treated = (parallel.parallel_map if is_long else map)(self._treated, bands)
        for (_, region, box), indices in zip(bands, treated, strict=True):
            mask = region.mask(box, self._grid.step)
            result.paste(Image.frombuffer("L", mask.size, indices), box, mask)
            progress(len(indices))
        self.indices = result

    def _bands(self, region: Region) -> list[Box]:
        left, top, right, bottom = region.extent(self.indices.size, self._grid.step)
        count = -(-(bottom - top) // BAND_ROWS)
        borders = [top + (bottom - top) * number // count for number in range(count + 1)]
        return [(left, start, right, end) for start, end in pairwise(borders)]

    def _treated(self, band: tuple[Treatment, Region, Box]) -> bytes:
        treatment, region, (left, top, right, bottom) = band
        overlap = min(top - region.extent(self.indices.size, self._grid.step)[1], OVERLAP_ROWS)
        box = left, top - overlap, right, bottom
        image, nearest = self._grid.image.crop(box), self.indices.crop(box)
        free = self.layout.free(image, nearest, self.palette)
        free = ImageChops.darker(free, region.mask(box, self._grid.step))
        return strips.to_bytes(treatment(image, nearest, free))[overlap * (right - left) :]

    def _points(self) -> dict[int, Point]:
        return {
            i: self._space.point(entry) for i, entry in enumerate(self.palette) if entry >= OPAQUE
        }

    def _gap(self, mask: Image.Image) -> float:
        counts, points = self._grid.sampled(self.indices).histogram(mask), self._points()
        used = [point for index, point in points.items() if counts[index]]
        return typical_gap(used, list(points.values()))

    def _runs(self, mask: Image.Image) -> Treatment:
        return partial(
            undithered.lengthen,
            palette=self.palette,
            slack=self._job.tuning.run_slack * self._gap(mask) ** 2,
        )

    def _diffusion(self, mask: Image.Image) -> Treatment:
        """A picture that is mostly drawing will not be filtered, even in a PNG."""
        tuning, gap = self._job.tuning, self._gap(mask)
        if self._job.owns_palette:
            gap = max(CALM_GAP * gap, diffusion.LEAST_GAP)
        by_paeth = self.layout.is_photo and self._job.format.has_row_filters
        counts = self._residuals(mask) if by_paeth else [1000 * BREAK_RARITY] + [1000] * 255
        calm = rate_costs(counts, min(tuning.calm_rate_cost, UNSEEN_STREAK / gap))
        chooser = Chooser(self._points(), gap, calm, rate_costs(counts, tuning.busy_rate_cost))
        return partial(
            diffusion.diffuse,
            space=self._space,
            chooser=chooser,
            strength=tuning.dither_strength,
            by_paeth=by_paeth,
        )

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
