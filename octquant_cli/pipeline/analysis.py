"""One picture, prepared and counted, and the quantizer that suits the options."""

from dataclasses import replace
from functools import cached_property

from ..engine import spaces
from ..engine.color import as_seen, pack
from ..engine.color_map import ColorMap
from ..engine.histogram import Histogram
from ..engine.quantizer import NoRoomError, Quantizer
from ..engine.refined import Refined
from ..errors import OctquantError
from ..options import Options
from ..picture import Picture, Progress, unobserved
from ..pixels import counting, preparation


class Analysis:
    """A picture, counted once, from which results of any number of colours can be made."""

    def __init__(self, picture: Picture, options: Options, progress: Progress = unobserved):
        self.original, self.options, self.progress = picture, options, progress
        self.picture, self.histogram = picture, counting.count(picture, progress)
        self._input_alphas, self.input_colors = self.histogram.alphas(), len(self.histogram)
        if convert := preparation.needed(options, self._input_alphas):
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
        convert = preparation.needed(asked, self._input_alphas)
        return self.original.map(convert) if convert else self.original


def quantizer_for(histogram: Histogram, options: Options) -> Quantizer:
    space = spaces.RGB if preparation.turns_gray(options) else spaces.SPACES[options.colorspace]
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
