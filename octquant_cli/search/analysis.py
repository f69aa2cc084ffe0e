"""Prepare a picture and count its colours, once for any number of candidates."""

from dataclasses import replace
from functools import cached_property, partial

from ..content.features import Features, Kind
from ..engine.color import MAX_COLORS, ColorMap, Colors
from ..engine.designer import NoRoomError, PaletteDesigner
from ..engine.grid import Grid
from ..errors import OctquantError
from ..options import Options
from ..picture import OutputFormat, Picture, Progress, unobserved
from ..pixels import counting, preparation
from ..pixels.frames import changed_frames
from . import method

CLIP_FRAMES = 12
FILM_COLORS = 2000  # A camera gives more. With fewer, the grain is an earlier dither.


class Analysis:
    """`original` is the picture as it came in, and `picture` the one that is quantized."""

    def __init__(
        self,
        picture: Picture,
        options: Options,
        output_format: OutputFormat,
        pacer: "Pacer | None" = None,
        seeks_look: bool = False,
    ) -> None:
        self.original, self.picture, self.format = picture, picture, output_format
        self.pacer = pacer or Pacer(unobserved, 1)
        choose = partial(method.choose, is_animation=picture.frame_count > 1, seeks_look=seeks_look)
        self.options, self.method = options, choose(options)
        self.pacer.begin(self.method.tuning.counting_share, picture.pixels)
        self._count(self.pacer)
        self._input_alphas, self.input_colors = self.histogram.alphas(), len(self.histogram)
        self.has_alpha = bool(self._input_alphas.strip(b"\xff")) and options.background is None
        self.few_input_colors = self.histogram.colors if self.input_colors <= MAX_COLORS else None
        if _is_gray_on_grid(self.few_input_colors, options):
            options = replace(options, colorspace="rgb")  # Graying it again would move its colours.
            self.options, self.method = options, choose(options)
        if convert := preparation.needed(
            options, self._input_alphas, self.method.tuning.grays_first
        ):
            self.picture = picture.map(convert)
            self._count(unobserved)

    def _count(self, progress: Progress) -> None:
        frames, survey = changed_frames(self.picture), None
        if self.method.needs_survey:
            from ..content.flat_colors import Survey

            frames = (survey := Survey()).noting(frames)
        self.histogram = counting.count(frames, progress)
        self.features = Features(self.picture, survey)

    @cached_property
    def designer(self) -> PaletteDesigner:
        return self.method.make_designer(self.histogram, self.features)

    @property
    def has_soft_alpha(self) -> bool:
        return bool(self.histogram.alphas().strip(b"\0\xff"))

    @cached_property
    def is_clip(self) -> bool:
        """Whether it has continuous tone, and is too long for a search to remap often."""
        return self.picture.frame_count > CLIP_FRAMES and self.features.kind is not Kind.DRAWING

    @property
    def is_filmed(self) -> bool:
        """Whether it is a clip with grain, most of which changes in every frame."""
        survey = self.features.survey
        is_moving = survey is not None and 2 * survey.changed_pixels > self.picture.pixels
        is_moving = is_moving and len(self.histogram) > FILM_COLORS
        return is_moving and self.is_clip and self.features.kind is Kind.PHOTO

    @cached_property
    def as_asked_on_grid(self) -> Picture:
        """`as_asked`, rounded to the levels of --bits, which does not count against --quality."""
        if min((bits := self.options.channel_bits)[:3]) < 8:
            return self.as_asked.map(lambda image: preparation.on_grid(image, bits))
        return self.as_asked

    @cached_property
    def as_asked(self) -> Picture:
        """The picture with the changes that the user asked for, but none that a format forces."""
        bits, gray = self.options.channel_bits, self.options.colorspace == "gray"
        threshold = self.options.alpha_threshold if bits[3] == 1 else None
        if (threshold, gray) == (self.options.alpha_threshold, self.method.tuning.grays_first):
            return self.picture
        asked = replace(self.options, alpha_threshold=threshold)
        convert = preparation.needed(asked, self._input_alphas, gray)
        return self.original.map(convert) if convert else self.original


def _is_gray_on_grid(colors: "Colors | None", options: Options) -> bool:
    """Whether an earlier run has left the colours as grey as a grid of unequal bits allows."""
    if options.colorspace != "gray" or len(set(options.channel_bits[:3])) == 1 or colors is None:
        return False
    return len(colors) <= options.colors and all(map(Grid(options.channel_bits).is_gray, colors))


def design(designer: PaletteDesigner, colors: int) -> ColorMap:
    try:
        return designer.color_map(colors)
    except NoRoomError:
        remedy = ", or flatten it with --background" if designer.has_transparent else ""
        raise OctquantError(
            f"no room for both {'a transparent entry' if remedy else 'the kept colours'} and the "
            f"visible pixels; ask for {designer.fewest_colors} colours or more{remedy}"
        ) from None


class Pacer:
    """Each stage takes a share of the work that is left, so it never stalls or overruns."""

    def __init__(self, report: Progress, total: int) -> None:
        self._report, self._total = report, total
        self._done = self._end = self._per_pixel = 0.0

    def begin(self, share: float, pixels: int) -> None:
        """Start a stage that will report this many pixels. What the last one left out is added."""
        self._move_to(self._end)
        self._end = self._done + share * (self._total - self._done)
        self._per_pixel = (self._end - self._done) / pixels

    def __call__(self, pixels: int) -> None:
        self._move_to(min(self._done + pixels * self._per_pixel, self._end))

    def finish(self) -> None:
        self._move_to(self._total)

    def _move_to(self, done: float) -> None:
        if amount := int(done) - int(self._done):
            self._report(amount)
        self._done = done
