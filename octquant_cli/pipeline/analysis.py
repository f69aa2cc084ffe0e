"""One picture, prepared and counted, and the quantizer that suits the options."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from ..engine import spaces
from ..engine.color import MAX_COLORS, Color, Colors, pack, unpack
from ..engine.color_map import ColorMap
from ..engine.designer import NoRoomError, PaletteDesigner
from ..engine.histogram import Histogram
from ..engine.refined.refined_designer import RefinedDesigner
from ..errors import OctquantError
from ..options import Options
from ..picture import Picture, Progress, unobserved
from ..pixels import cores, counting, preparation
from ..read.limits import DEFAULT_MAX_PIXELS

if TYPE_CHECKING:
    from ..pixels.perceptual.survey import Survey

FLAT_SHARE, MOST_FLAT = 0.75, 64  # Of the palette, flat areas get at most so many entries.


class Analysis:
    """A picture, counted once, from which results of any number of colours can be made."""

    def __init__(
        self,
        picture: Picture,
        options: Options,
        progress: Progress = unobserved,
        max_pixels: int = DEFAULT_MAX_PIXELS,
    ) -> None:
        if options.resize is not None:
            from .resizing import resized

            picture, progress = resized(picture, options.resize, progress, max_pixels)
        self.original, self.options, self.progress = picture, options, progress
        self.picture, self.histogram = picture, counting.count(picture, progress)
        self._input_alphas, self.input_colors = self.histogram.alphas(), len(self.histogram)
        self.few_input_colors = self.histogram.colors if self.input_colors <= MAX_COLORS else None
        if _is_gray_on_grid(self.few_input_colors, options):
            self.options = replace(options, colorspace="rgb")  # Its luma would round elsewhere.
        if convert := preparation.needed(self.options, self._input_alphas):
            self.picture = picture.map(convert)
            self.histogram = counting.count(self.picture, unobserved)

    @cached_property
    def designer(self) -> PaletteDesigner:
        options = self.options
        if options.palette is None and self.flat_colors:
            room = min(int(options.colors * FLAT_SHARE), MOST_FLAT) - len(options.keep_colors)
            flat = [unpack(color) for color in self.flat_colors if color][: max(room, 0)]
            options = replace(options, keep_colors=[*options.keep_colors, *flat])
        return designer_for(self.histogram, options, self.survey)

    @cached_property
    def flat_colors(self) -> list[Color]:
        """Only of an animation, and for the perceptual method."""
        if self.options.method != "perceptual" or self.picture.frame_count == 1:
            return []
        from ..pixels import flat_colors

        return flat_colors.of_frames(image for image, _ in self.picture.frames())

    @cached_property
    def survey(self) -> "Survey | None":
        """Only of a still, and for the perceptual method."""
        if self.options.method != "perceptual" or self.picture.frame_count > 1:
            return None
        from ..pixels.perceptual.survey import Survey

        return Survey(self.picture.first_image())

    @cached_property
    def as_asked(self) -> Picture:
        """With the changes that were asked for, but not those that a format or a method forces."""
        bits = self.options.channel_bits
        threshold = self.options.alpha_threshold if bits[3] == 1 else None
        method = "refined" if self.options.method == "classic" else self.options.method
        asked = replace(self.options, alpha_threshold=threshold, method=method)
        picture = self.picture
        if asked != self.options:
            convert = preparation.needed(asked, self._input_alphas)
            picture = self.original.map(convert) if convert else self.original
        if min(bits[:3]) < 8:
            return picture.map(lambda image: preparation.on_grid(image, bits))
        return picture


def _is_gray_on_grid(colors: "Colors | None", options: Options) -> bool:
    """Whether an earlier run has left them as grey as a grid of unequal bits allows."""
    if options.colorspace != "gray" or len(set(options.channel_bits[:3])) == 1 or colors is None:
        return False
    from ..engine.bits.grid import Grid

    return len(colors) <= options.colors and all(map(Grid(options.channel_bits).is_gray, colors))


def designer_for(
    histogram: Histogram, options: Options, survey: "Survey | None" = None
) -> PaletteDesigner:
    free = _free_quantizer(histogram, options, survey)
    free.parallel_map = cores.parallel_map
    if min(options.channel_bits) == 8:
        return free
    from ..engine.bits.grid import Grid
    from ..engine.bits.grid_designer import GridDesigner

    return GridDesigner(free, Grid(options.channel_bits))


def pins_of(options: Options) -> list[Color]:
    """A fully transparent one keeps its colour here, and names the transparent entry's."""
    pins = [pack(*color) for color in options.keep_colors]
    if options.bits is None:
        return pins
    from ..engine.bits.grid import Grid

    return list(map(Grid(options.channel_bits).rounded, pins))


def _free_quantizer(
    histogram: Histogram, options: Options, survey: "Survey | None"
) -> PaletteDesigner:
    space = spaces.RGB if preparation.turns_gray(options) else spaces.SPACES[options.colorspace]
    pins = pins_of(options)
    if options.method == "classic":
        from ..engine.classic.classic_designer import ClassicDesigner

        return ClassicDesigner(histogram, space, options.tree_depth, pins)
    if options.method == "perceptual":
        from ..engine.refined.perceptual_designer import PerceptualDesigner
        from ..pixels.perceptual.space import SPACE

        designer = PerceptualDesigner(histogram, SPACE, options.tree_depth, pins, options.effort)
        designer.importance = survey.importance() if survey else {}
        return designer
    return RefinedDesigner(histogram, space, options.tree_depth, pins, options.effort)


def design(designer: PaletteDesigner, colors: int) -> ColorMap:
    try:
        return designer.color_map(colors)
    except NoRoomError:
        remedy = ", or flatten it with --background" if designer.has_transparent else ""
        raise OctquantError(
            f"no room for both {'a transparent entry' if remedy else 'the kept colours'} and the "
            f"visible pixels; ask for {designer.fewest_colors} colours or more{remedy}"
        ) from None
