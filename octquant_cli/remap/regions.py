"""Find the parts of a picture that have continuous tone: photos, shading and gradients.

Text, lines and icons lie on flat colour, so they never fill a few tiles on end without it.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from PIL import Image, ImageChops, ImageFilter

from ..engine.color import OPAQUE, TRANSPARENT, Color, to_bytes
from ..picture import Box
from ..pixels import strips
from ..pixels.difference import largest_channel
from .remapper import RemapJob

TILE = 4  # Samples to a side.
LEAST_FILL = 0.7  # The share of a tile's samples that must be free.
# In fewer pixels than these, bands are too narrow to be worth the bytes of dither.
LEAST_DITHERED, LEAST_DITHERED_IN_SPRITE = 128 * 128, 320 * 320
# A gradient is clean if this share of its samples are within a level of their neighbours. Then it
# packs far better without dither, and gets none unless its bands would show.
CLEAN_SHARE = 0.9
PHOTO_SHARE = 1 / 4  # With more of its area in continuous tone, a picture packs as a photo does.


class Region(NamedTuple):
    box: Box  # In tiles.
    tiles: Image.Image  # A mask of the box.

    def mask(self, box: Box, step: int) -> Image.Image:
        """The mask within a box of a grid that has `step` points to each sample."""
        scale = 1 / (TILE * step)
        mapping = scale, 0, box[0] * scale - self.box[0], 0, scale, box[1] * scale - self.box[1]
        size = box[2] - box[0], box[3] - box[1]
        return self.tiles.transform(size, Image.Transform.AFFINE, mapping)

    def extent(self, size: tuple[int, int], step: int) -> Box:
        """The region's box on a grid that has `step` points to each sample."""
        left, top, right, bottom = (edge * TILE * step for edge in self.box)
        return left, top, min(right, size[0]), min(bottom, size[1])


class Layout:
    """Which pixels may leave their nearest entry, and which regions of them need dither."""

    def __init__(self, job: RemapJob, indices: Image.Image) -> None:
        features, palette, exact = job.features, job.color_map.entries, job.exact_colors
        self._least_error = job.tuning.least_dithered_error
        self._grid = grid = features.grid
        sampled = grid.sampled(indices)
        taken, place_of = strips.to_bytes(sampled), grid.colors.index
        # For some entries, the flat or pinned colour whose pixels must keep that entry.
        self.held = {palette[taken[place_of(color)]]: color for color in features.flat_colors[::-1]}
        self.held.update(zip(exact, exact, strict=True))
        self._free_samples = self.free(grid.sample, sampled, palette)
        self._errors = _apart(grid.sample, sampled, palette)
        self._is_sprite = grid.sample.mode == "RGBA" and TRANSPARENT in grid.colors
        self.dithered: list[Region] = []
        self.smooth: list[Region] = []
        for region in find(self._free_samples):
            (self.dithered if self._needs_dither(region) else self.smooth).append(region)
        self.is_photo = self._cover_much(self.dithered)
        self.suits_row_filters = self.is_photo or (
            not self._is_sprite and self._cover_much(self.dithered + self.smooth)
        )

    def free(
        self, image: Image.Image, nearest: Image.Image, palette: Sequence[Color]
    ) -> Image.Image:
        """A mask of the pixels that are opaque, and of no colour that is held."""
        free = nearest.point([255 * (entry >= OPAQUE) for entry in [*palette, *[0] * 256][:256]])
        if not any(color >= OPAQUE for color in self.held.values()):
            return free
        apart = _apart(image, nearest, [self.held.get(entry, TRANSPARENT) for entry in palette])
        return ImageChops.darker(free, apart.point(strips.NOT_ZERO))

    def samples_in(self, some: list[Region]) -> Image.Image:
        """A mask of the free samples in those regions."""
        mask = Image.new("L", self._grid.size)
        for region in some:
            box = region.extent(mask.size, 1)
            mask.paste(255, box, region.mask(box, 1))
        return ImageChops.darker(mask, self._free_samples)

    def _cover_much(self, some: list[Region]) -> bool:
        return self.samples_in(some).histogram()[255] > PHOTO_SHARE * len(self._grid.colors)

    def _needs_dither(self, region: Region) -> bool:
        grid, box = self._grid, region.extent(self._grid.size, 1)
        mask = ImageChops.darker(region.mask(box, 1), self._free_samples.crop(box))
        samples, least = mask.histogram()[255], min(LEAST_DITHERED, len(grid.colors) // 2)
        if samples * grid.step**2 < (LEAST_DITHERED_IN_SPRITE if self._is_sprite else least):
            return False
        if sum(grid.contrast.crop(box).histogram(mask)[:2]) < CLEAN_SHARE * samples:
            return True
        errors = self._errors.crop(box).histogram(mask)
        return (
            sum(error * count for error, count in enumerate(errors)) >= self._least_error * samples
        )


def _apart(image: Image.Image, indices: Image.Image, colors: Sequence[Color]) -> Image.Image:
    """How far each pixel lies from the colour that its index names, in the furthest channel."""
    named = indices.copy()
    named.putpalette(to_bytes(colors), "RGBA")
    return largest_channel(ImageChops.difference(image.convert("RGBA"), named.convert("RGBA")))


def find(free: Image.Image) -> Iterator[Region]:
    """The connected regions in a mask of the samples that are opaque and not of a flat colour."""
    filled = free.reduce(TILE).point([255 * (level >= 255 * LEAST_FILL) for level in range(256)])
    # A morphological opening drops what is small, and one more dilation takes in the partly filled
    # rim.
    tiles = filled.filter(ImageFilter.MinFilter(3)).filter(ImageFilter.MaxFilter(5))
    row = tiles.width + 2
    waiting = bytearray(strips.to_bytes(tiles.crop((-1, -1, row - 1, tiles.height + 1))))
    start = 0
    while (start := waiting.find(255, start)) >= 0:
        members, waiting[start] = [start], 0
        for tile in members:
            for neighbor in (tile - row, tile - 1, tile + 1, tile + row):
                if waiting[neighbor]:
                    waiting[neighbor] = 0
                    members.append(neighbor)
        yield _region([(tile % row - 1, tile // row - 1) for tile in members])


def _region(members: list[tuple[int, int]]) -> Region:
    columns, rows = zip(*members, strict=True)
    left, top, right, bottom = box = min(columns), min(rows), max(columns) + 1, max(rows) + 1
    mask = bytearray((right - left) * (bottom - top))
    for x, y in members:
        mask[(y - top) * (right - left) + x - left] = 255
    return Region(box, Image.frombuffer("L", (right - left, bottom - top), mask))
