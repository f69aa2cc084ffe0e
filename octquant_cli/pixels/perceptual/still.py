"""A still picture under the perceptual method: from the nearest entries to those written."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeAlias, cast

from PIL import Image, ImageChops

from ...engine.color import OPAQUE, Color, as_seen
from ...engine.color_map import ColorMap
from ...engine.spaces import Point
from ...picture import Box, Progress
from .. import cores, paeth, strips
from ..mapping import Mapper
from . import edges, grain, ordering, pricing, runs
from .regions import Layout, Region
from .space import SPACE
from .survey import Survey

# The share of the error that is carried on. A given palette may lie far from the picture's
# colours, and needs more to keep the tone.
STRENGTH, GIVEN_STRENGTH = 0.6, 0.9
# What a bit is worth, in squared gaps. More saves bytes, but draws streaks where no texture hides
# them. Wide gaps make streaks plain, so there a calm pixel pays at most this length over the gap.
BUSY_BIT_PRICE, CALM_BIT_PRICE, UNSEEN_STREAK = 0.3, 0.2, 0.7
# Where the file gains only from repeats, any other index is taken to be so many times as rare.
BREAK_RARITY = 4
RUN_SLACK = 0.1  # In squared gaps.
BAND_ROWS = 512  # Bands are independent, which bounds memory and lets cores share them.
RUN_UP = 8  # Rows that a band repeats of the one before, so that no seam shows.
WORTH_SPREADING = 1 << 17  # Pixels.
MAPPING_SHARE = 0.2  # Of the time, for the progress bar.

# From a band's pixels, their nearest indices and a mask of those that may change, to indices.
Treatment: TypeAlias = Callable[[Image.Image, Image.Image, Image.Image], Image.Image]


class Demands(NamedTuple):
    exact: Sequence[Color]  # Pixels of these colours keep their nearest entry. Pins are among them.
    may_reorder: bool
    is_given: bool  # Whether the palette was made without regard to the picture.
    is_gif: bool


class Rendering(NamedTuple):
    palette: Sequence[Color]
    indices: bytes
    is_plain: bool  # Whether every pixel has its nearest entry.
    suits_a_filter: bool


def render(survey: Survey, color_map: ColorMap, demands: Demands, progress: Progress) -> Rendering:
    left = survey.image.width * survey.image.height

    def report(pixels: float) -> None:
        nonlocal left
        pixels = min(int(pixels), left)
        left -= pixels
        progress(pixels)

    plain = Mapper(color_map).strips(survey.image, lambda pixels: report(MAPPING_SHARE * pixels))
    still = _Still(survey, color_map.entries, b"".join(plain), demands)
    suits_a_filter = still.layout.suits_a_filter and not demands.is_gif
    if suits_a_filter and demands.may_reorder:
        still.order_by_touch()
    fits = sum(len(share.colors) for share in color_map.assignments) <= len(
        color_map.entries
    ) and all(
        color in color_map.entries for share in color_map.assignments for color in share.colors
    )
    if not fits:
        still.treat(lambda pixels: report((1 - MAPPING_SHARE) * pixels))
        if demands.may_reorder:
            still.drop_unused()
    report(left)
    return Rendering(still.palette, strips.to_bytes(still.indices), fits, suits_a_filter)


class _Still:
    def __init__(
        self, survey: Survey, palette: Sequence[Color], indices: bytes, demands: Demands
    ) -> None:
        self._survey, self._demands, self.palette = survey, demands, list(palette)
        self.indices = Image.frombuffer("L", survey.image.size, indices)
        self.layout = Layout(survey, self.indices, palette, demands.exact)

    def order_by_touch(self) -> None:
        """Entries with alpha stay in front: the transparent one first, and tRNS short."""
        here, *others = (self._survey.sampled(self.indices, *at) for at in ((0, 0), (1, 0), (0, 1)))
        pairs = (Image.merge("LA", (here, other)).getcolors(1 << 16) or () for other in others)
        touches = sorted((n, *cast("tuple[int, int]", two)) for some in pairs for n, two in some)
        first = sum(entry < OPAQUE for entry in self.palette)
        self._keep([*range(first), *ordering.by_touch(range(first, len(self.palette)), touches)])

    def drop_unused(self) -> None:
        counts, exact = self.indices.histogram(), set(map(as_seen, self._demands.exact))
        used = [i for i, entry in enumerate(self.palette) if counts[i] or as_seen(entry) in exact]
        if len(used) < len(self.palette):
            self._keep(used)

    def _keep(self, order: list[int]) -> None:
        places = {index: place for place, index in enumerate(order)}
        self.indices = self.indices.point([places.get(index, 0) for index in range(256)])
        self.palette = [self.palette[index] for index in order]

    def treat(self, progress: Progress) -> None:
        """Give each region its grain or its longer runs, and a drawing coarser edges."""
        layout, bands = self.layout, list[tuple[Treatment, Region, Box]]()
        for some, treatment_for in ((layout.grainy, self._grain), (layout.smooth, self._runs)):
            if some:
                treatment = treatment_for(layout.samples_in(some))
                bands += [
                    (treatment, region, box) for region in some for box in self._bands(region)
                ]
        if layout.is_photo or self._demands.is_given:
            result = self.indices.copy()
        else:
            held = {index for index, entry in enumerate(self.palette) if entry in layout.held}
            result = edges.coarsened(self.indices, self.palette, held)
        spread = (
            cores.parallel_map if sum(_area(box) for *_, box in bands) > WORTH_SPREADING else map
        )
        for (_, region, box), indices in zip(bands, spread(self._treated, bands), strict=True):
            mask = region.mask(box, self._survey.step)
            result.paste(Image.frombuffer("L", mask.size, indices), box, mask)
            progress(len(indices))
        self.indices = result

    def _bands(self, region: Region) -> list[Box]:
        left, top, right, bottom = region.extent(self.indices.size, self._survey.step)
        count = -(-(bottom - top) // BAND_ROWS)
        borders = [top + (bottom - top) * number // count for number in range(count + 1)]
        return [(left, start, right, end) for start, end in pairwise(borders)]

    def _treated(self, band: tuple[Treatment, Region, Box]) -> bytes:
        treatment, region, (left, top, right, bottom) = band
        run_up = min(top - region.extent(self.indices.size, self._survey.step)[1], RUN_UP)
        box = left, top - run_up, right, bottom
        image, plain = self._survey.image.crop(box), self.indices.crop(box)
        free = self.layout.free(image, plain, self.palette)
        free = ImageChops.darker(free, region.mask(box, self._survey.step))
        return strips.to_bytes(treatment(image, plain, free))[run_up * (right - left) :]

    def _points(self) -> dict[int, Point]:
        return {i: SPACE.point(entry) for i, entry in enumerate(self.palette) if entry >= OPAQUE}

    def _gap(self, mask: Image.Image) -> float:
        counts, points = self._survey.sampled(self.indices).histogram(mask), self._points()
        used = [point for index, point in points.items() if counts[index]]
        return pricing.typical_gap(used, list(points.values()))

    def _runs(self, mask: Image.Image) -> Treatment:
        return partial(runs.lengthen, palette=self.palette, slack=RUN_SLACK * self._gap(mask) ** 2)

    def _grain(self, mask: Image.Image) -> Treatment:
        """A picture that is mostly drawing will not be filtered, and a GIF cannot be."""
        by_paeth, gap = self.layout.is_photo and not self._demands.is_gif, self._gap(mask)
        counts = self._residuals(mask) if by_paeth else [1000 * BREAK_RARITY] + [1000] * 255
        calm = pricing.prices(counts, min(CALM_BIT_PRICE, UNSEEN_STREAK / gap))
        chooser = pricing.Chooser(self._points(), gap, calm, pricing.prices(counts, BUSY_BIT_PRICE))
        strength = GIVEN_STRENGTH if self._demands.is_given else STRENGTH
        return partial(grain.diffuse, chooser=chooser, strength=strength, by_paeth=by_paeth)

    def _residuals(self, mask: Image.Image) -> list[int]:
        """How often each would occur among those samples if the plain indices were filtered."""
        here, *around = (
            strips.to_bytes(self._survey.sampled(self.indices, *offset))
            for offset in ((0, 0), (-1, 0), (0, -1), (-1, -1))
        )
        residuals = paeth.differences(here, paeth.predictions(*around))
        return Image.frombuffer("L", mask.size, residuals).histogram(mask)


def _area(box: Box) -> int:
    return (box[2] - box[0]) * (box[3] - box[1])
