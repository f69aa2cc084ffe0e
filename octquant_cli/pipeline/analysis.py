"""One picture: count its colours, design a palette, map the pixels, measure the error."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from ..engine import figures, spaces
from ..engine.color import MAX_COLORS, TRANSPARENT, Color, alpha_of, as_seen, pack
from ..engine.color_map import ColorMap
from ..engine.figures import Error
from ..engine.histogram import Histogram
from ..engine.quantizer import NoRoomError, Quantizer
from ..engine.refined import Refined
from ..errors import OctquantError
from ..options import Options
from ..picture import STILL, IndexedFrame, IndexedPicture, Picture, Progress, unobserved
from ..pixels import conversion, counting, strips
from ..pixels.mapping import Mapper


class Analysis:
    """A picture, counted once, from which results of any number of colours can be made."""

    def __init__(self, picture: Picture, options: Options, progress: Progress = unobserved):
        self.original, self.options, self.progress = picture, options, progress
        self.picture, self.histogram = picture, counting.count(picture, progress)
        self._input_alphas, self.input_colors = self.histogram.alphas(), len(self.histogram)
        if convert := conversion.needed(options, self._input_alphas):
            self.picture = picture.map(convert)
            self.histogram = counting.count(self.picture, unobserved)

    @cached_property
    def quantizer(self) -> Quantizer:
        return quantizer_for(self.histogram, self.options)

    @cached_property
    def as_asked(self) -> Picture:
        """Flattened or grey if that was asked for, but without what a format or a method forces."""
        asked = replace(self.options, alpha_threshold=None, method="refined")
        if asked == self.options:
            return self.picture
        convert = conversion.needed(asked, self._input_alphas)
        return self.original.map(convert) if convert else self.original

    def reduce(self, colors: int) -> "Reduction":
        """With the palette that the options give, or else with one designed for the picture."""
        if self.options.palette is None:
            return Reduction(self, design(self.quantizer, colors), colors)
        entries = [pack(*color) for color in self.options.palette]
        if self.quantizer.has_transparent and all(map(alpha_of, entries)):
            if len(entries) == MAX_COLORS:
                raise OctquantError(
                    "the palette is full and has no transparent entry; "
                    "flatten the picture with --background"
                )
            entries.append(TRANSPARENT)
        return self.reduce_to(entries)

    def reduce_to(self, entries: Sequence[Color]) -> "Reduction":
        try:
            return Reduction(self, self.quantizer.onto(entries), len(entries))
        except NoRoomError:
            raise OctquantError("the palette has no opaque entry for the opaque pixels") from None


def quantizer_for(histogram: Histogram, options: Options) -> Quantizer:
    space = spaces.RGB if conversion.turns_gray(options) else spaces.SPACES[options.colorspace]
    pins = [as_seen(pack(*color)) for color in options.keep_colors]
    if options.method == "classic":
        from ..engine.classic import Classic

        return Classic(histogram, space, options.tree_depth, pins)
    return Refined(histogram, space, options.tree_depth, pins, options.effort)


def design(quantizer: Quantizer, colors: int) -> ColorMap:
    try:
        return quantizer.color_map(colors)
    except NoRoomError:
        remedy = ", or flatten it with --background" if quantizer.has_transparent else ""
        raise OctquantError(
            f"no room for both {'a transparent entry' if remedy else 'the kept colours'} and the "
            f"visible pixels; ask for {quantizer.fewest_colors} colours or more{remedy}"
        ) from None


class Reduction:
    """A picture under one palette. Pixels are mapped, and error is measured, only on demand."""

    def __init__(self, analysis: Analysis, color_map: ColorMap, colors_allowed: int) -> None:
        self._analysis, self._color_map = analysis, color_map
        self._has_room = len(color_map.entries) < colors_allowed
        self.palette = color_map.entries
        options = analysis.options
        self.dithered = options.dither != "none" and options.dither_strength != 0
        self._dithered_still: bytes | None = None  # Worth keeping, as it takes so long to make.

    def indexed(self) -> IndexedPicture:
        picture = self._analysis.picture
        return IndexedPicture(
            picture.size,
            self.palette,
            self._frames(),
            picture.frame_count,
            picture.plays,
            self._has_room,
        )

    def _frames(self) -> Iterator[IndexedFrame]:
        analysis = self._analysis
        if self._dithered_still is not None:
            yield strips.of_indices(self._dithered_still, analysis.picture.size), STILL
            return
        mapper = Mapper(self._color_map)
        if not self.dithered:
            for image, seconds in analysis.picture.frames():
                yield mapper.strips(image, analysis.progress), seconds
            return
        from ..pixels.dither import Dither

        dither = Dither(self.palette, analysis.quantizer.space, analysis.options)
        for image, seconds in analysis.picture.frames():
            indices = dither(image, mapper, analysis.progress)
            if analysis.picture.frame_count == 1:
                self._dithered_still = indices
            yield strips.of_indices(indices, image.size), seconds

    @cached_property
    def error(self) -> Error:
        """Against the picture as it came in, before any conversion."""
        return self._error_against(self._analysis.original)

    @cached_property
    def loss(self) -> Error:
        """What a budget judges: the error, less the changes that the user asked for."""
        as_asked = self._analysis.as_asked
        return self.error if as_asked is self._analysis.original else self._error_against(as_asked)

    def _error_against(self, original: Picture) -> Error:
        if not self.dithered and self._analysis.picture is original:
            return figures.measure(self._color_map, original.pixels)
        from ..pixels import difference

        total = Error()
        for (image, _), (indices, _) in zip(original.frames(), self._frames(), strict=True):
            result = strips.paletted(b"".join(indices), image.size, self.palette)
            total = total.plus(difference.measure(image, result))
        return total
