"""A still picture under the perceptual method: from the nearest entries to those written."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple, TypeAlias, cast

from PIL import Image, ImageChops

from ...engine.color import OPAQUE, Color, as_seen, to_bytes
from ...engine.color_map import ColorMap
from ...picture import Progress
from .. import cores, paeth, strips
from ..mapping import Mapper
from . import grain, ordering, pricing, regions, runs
from .regions import Region
from .space import SPACE
from .survey import Survey, largest_channel

# The share of the error that is carried on. A given palette may lie far from the picture's
# colours, and needs more to keep the tone.
STRENGTH, GIVEN_STRENGTH = 0.6, 0.9
BIT_PRICE = 0.2  # In squared gaps. More saves bytes, but draws streaks.
# Where the file gains only from repeats, any other index is taken to cost so many bits more.
BREAK_BITS = 2.0
RUN_SLACK = 0.1  # In squared gaps.
# In fewer pixels than these, bands are too narrow to be worth the bytes of grain.
LEAST_GRAIN, LEAST_GRAIN_IN_SPRITE = 128 * 128, 320 * 320
# A gradient is clean if so many of its samples are within a level of their neighbours. Then it
# packs far better without grain, and gets none unless its mean error is of this many levels.
CLEAN_SHARE, VISIBLE_ERROR = 0.9, 1.2
BAND_ROWS = 512  # Bands are independent, which bounds memory and lets cores share them.
RUN_UP = 8  # Rows that a band repeats of the one before, so that no seam shows.
MAPPING_SHARE = 0.2  # Of the time, for the progress bar.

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


def render(survey: Survey, color_map: ColorMap, demands: Demands, progress: Progress) -> Rendering:
    left = survey.image.width * survey.image.height

    def report(pixels: float) -> None:
        nonlocal left
        pixels = min(int(pixels), left)
        left -= pixels
        progress(pixels)

    plain = Mapper(color_map).strips(survey.image, lambda pixels: report(MAPPING_SHARE * pixels))
    still = _Still(survey, color_map.entries, b"".join(plain), demands)
    if demands.may_reorder and not demands.is_gif:
        still.order_by_touch()
    fits = sum(len(share.colors) for share in color_map.shares) <= len(color_map.entries) and all(
        color in color_map.entries for share in color_map.shares for color in share.colors
    )
    is_treated = not fits and still.treat(lambda pixels: report((1 - MAPPING_SHARE) * pixels))
    if is_treated and demands.may_reorder:
        still.drop_unused()
    report(left)
    return Rendering(still.palette, strips.to_bytes(still.indices), not is_treated)


class _Still:
    def __init__(
        self, survey: Survey, palette: Sequence[Color], indices: bytes, demands: Demands
    ) -> None:
        self._survey, self._demands, self.palette = survey, demands, list(palette)
        self.indices = Image.frombuffer("L", survey.image.size, indices)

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

    def treat(self, progress: Progress) -> bool:
        """Give each region its grain or its longer runs. False if there are no regions."""
        grainy: list[Region] = []
        smooth: list[Region] = []
        for region in regions.find(self._free_samples):
            (grainy if self._needs_grain(region) else smooth).append(region)
        bands: list[tuple[Treatment, Region, strips.Box]] = []
        for some, treatment_for in ((grainy, self._grain_for), (smooth, self._runs_for)):
            if some and (mask := self._samples_in(some)).getbbox():
                treatment = treatment_for(mask)
                bands += [
                    (treatment, region, box) for region in some for box in self._bands(region)
                ]
        result = self.indices.copy()
        spread = cores.spread if sum(_area(box) for *_, box in bands) > LEAST_GRAIN * 8 else map
        for (_, region, box), indices in zip(bands, spread(self._treated, bands), strict=True):
            mask = region.mask(box, self._survey.step)
            result.paste(Image.frombuffer("L", mask.size, indices), box, mask)
            progress(len(indices))
        self.indices = result
        return bool(bands)

    def _bands(self, region: Region) -> list[strips.Box]:
        left, top, right, bottom = region.extent(self.indices.size, self._survey.step)
        count = -(-(bottom - top) // BAND_ROWS)
        edges = [top + (bottom - top) * number // count for number in range(count + 1)]
        return [(left, start, right, end) for start, end in pairwise(edges)]

    def _treated(self, band: tuple[Treatment, Region, strips.Box]) -> bytes:
        treatment, region, (left, top, right, bottom) = band
        run_up = min(top - region.extent(self.indices.size, self._survey.step)[1], RUN_UP)
        box = left, top - run_up, right, bottom
        image, plain = self._survey.image.crop(box), self.indices.crop(box)
        free = ImageChops.darker(self._free(image, plain), region.mask(box, self._survey.step))
        return strips.to_bytes(treatment(image, plain, free))[run_up * (right - left) :]

    @cached_property
    def _sampled_indices(self) -> Image.Image:
        return self._survey.sampled(self.indices)

    @cached_property
    def _free_samples(self) -> Image.Image:
        return self._free(self._survey.sample, self._sampled_indices)

    @cached_property
    def _held_colors(self) -> list[Color]:
        """For each entry, the one colour that may not leave it; or else a transparent one."""
        index_of = dict(
            zip(self._survey.colors, strips.to_bytes(self._sampled_indices), strict=True)
        )
        held = {index_of[color]: color for color in reversed(self._survey.flat_colors)}
        exact = set(self._demands.exact)
        return [e if e in exact else held.get(i, 0) for i, e in enumerate(self.palette)]

    def _free(self, image: Image.Image, plain: Image.Image) -> Image.Image:
        """A mask of the pixels that may take another entry."""
        free = plain.point([255 * (entry >= OPAQUE) for entry in self.palette + [0] * 256][:256])
        if any(color >= OPAQUE for color in self._held_colors):
            apart = ImageChops.difference(
                image.convert("RGBA"), _in_colors(plain, self._held_colors)
            )
            free = ImageChops.darker(free, largest_channel(apart).point(strips.NOT_ZERO))
        return free

    def _samples_in(self, some: list[Region]) -> Image.Image:
        mask = Image.new("L", self._survey.size)
        for region in some:
            box = region.extent(mask.size, 1)
            mask.paste(255, box, region.mask(box, 1))
        return ImageChops.darker(mask, self._free_samples)

    def _needs_grain(self, region: Region) -> bool:
        survey, box = self._survey, region.extent(self._survey.size, 1)
        mask = ImageChops.darker(region.mask(box, 1), self._free_samples.crop(box))
        samples = mask.histogram()[255]
        is_sprite = min(map(as_seen, self.palette)) == 0 and 0 in survey.colors
        least = LEAST_GRAIN_IN_SPRITE if is_sprite else min(LEAST_GRAIN, len(survey.colors) // 2)
        if samples * survey.step**2 < least:
            return False
        if sum(survey.contrast.crop(box).histogram(mask)[:2]) < CLEAN_SHARE * samples:
            return True
        mapped = _in_colors(self._sampled_indices.crop(box), self.palette)
        errors = largest_channel(
            ImageChops.difference(survey.sample.crop(box).convert("RGBA"), mapped)
        )
        total = sum(error * count for error, count in enumerate(errors.histogram(mask)))
        return total >= VISIBLE_ERROR * samples

    @cached_property
    def _points(self) -> dict[int, tuple[float, float, float, float]]:
        return {i: SPACE.point(entry) for i, entry in enumerate(self.palette) if entry >= OPAQUE}

    def _gap(self, mask: Image.Image) -> float:
        counts = self._sampled_indices.histogram(mask)
        used = [point for index, point in self._points.items() if counts[index]]
        return pricing.typical_gap(used, list(self._points.values()))

    def _runs_for(self, mask: Image.Image) -> Treatment:
        return partial(runs.lengthen, palette=self.palette, slack=RUN_SLACK * self._gap(mask) ** 2)

    def _grain_for(self, mask: Image.Image) -> Treatment:
        """A picture that is mostly drawing will not be filtered, and a GIF cannot be."""
        demands = self._demands
        by_paeth = not demands.is_gif and 4 * mask.histogram()[255] > len(self._survey.colors)
        counts = self._residuals(mask) if by_paeth else [int(1000 * 2**BREAK_BITS)] + [1000] * 255
        chooser = pricing.Chooser(self._points, self._gap(mask), pricing.prices(counts, BIT_PRICE))
        strength = GIVEN_STRENGTH if demands.is_given else STRENGTH
        return partial(grain.diffuse, chooser=chooser, strength=strength, by_paeth=by_paeth)

    def _residuals(self, mask: Image.Image) -> list[int]:
        """How often each would occur among those samples if the plain indices were filtered."""
        here, *around = (
            strips.to_bytes(self._survey.sampled(self.indices, *offset))
            for offset in ((0, 0), (-1, 0), (0, -1), (-1, -1))
        )
        residuals = paeth.differences(here, paeth.predictions(*around))
        return Image.frombuffer("L", mask.size, residuals).histogram(mask)


def _in_colors(indices: Image.Image, colors: Sequence[Color]) -> Image.Image:
    image = indices.copy()
    image.putpalette(to_bytes(colors), "RGBA")
    return image.convert("RGBA")


def _area(box: strips.Box) -> int:
    return (box[2] - box[0]) * (box[3] - box[1])
