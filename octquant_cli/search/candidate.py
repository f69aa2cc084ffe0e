"""A possible result: a palette and a remapper. Pixels are remapped and measured only on demand."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Self

from PIL.Image import Image

from ..engine import figures
from ..engine.color import MAX_COLORS, TRANSPARENT, Color, ColorMap, alpha_of, as_seen, pack
from ..engine.designer import NoRoomError
from ..engine.figures import Error
from ..errors import OctquantError
from ..picture import IndexedPicture, Picture
from ..remap import nearest
from ..remap.nearest import IndexLookup
from ..remap.remapper import RemapJob, Remapper, Remapping, Tuning
from .analysis import Analysis, design
from .method import pins_of

if TYPE_CHECKING:  # Most runs measure no spot.
    from ..metric.spot import Spot


class Candidate:
    def __init__(
        self,
        analysis: Analysis,
        color_map: ColorMap,
        remapper: Remapper,
        tuning: Tuning,
        owns_palette: bool = True,
        nearest: Callable[[Image], Image] | None = None,
    ) -> None:
        """`nearest` gives a frame's indices by the colour map, if there is a quick way."""
        self.analysis, self.color_map = analysis, color_map
        self.remapper, self.tuning = remapper, tuning
        self.owns_palette = owns_palette  # Whether it was designed for this picture alone.
        self._nearest = nearest
        self.spot: Spot | None = None  # Known if its frames were repaired as they were drawn.

    @classmethod
    def of(cls, analysis: Analysis, colors: int) -> Self:
        """With the palette that the options give, or else with one designed for the picture."""
        if analysis.options.palette is None:
            color_map = design(analysis.designer, colors)
            return cls(analysis, color_map, analysis.method.remapper, analysis.method.tuning)
        entries = [pack(*color) for color in analysis.options.palette]
        if analysis.designer.has_transparent and all(map(alpha_of, entries)):
            if len(entries) == MAX_COLORS:
                raise OctquantError(
                    "the palette is full and has no transparent entry; "
                    "flatten the picture with --background"
                )
            entries.append(TRANSPARENT)
        return cls.onto(analysis, entries)

    @classmethod
    def onto(cls, analysis: Analysis, entries: Sequence[Color]) -> Self:
        """With exactly these entries, in this order."""
        try:
            color_map, method = analysis.designer.onto(entries), analysis.method
        except NoRoomError:
            raise OctquantError("the palette has no opaque entry for the opaque pixels") from None
        return cls(analysis, color_map, method.remapper, method.tuning, owns_palette=False)

    def with_map(self, color_map: ColorMap) -> Self:
        return type(self)(self.analysis, color_map, self.remapper, self.tuning, self.owns_palette)

    def remapped_by(self, remapper: Remapper, tuning: Tuning) -> Self:
        if (remapper, tuning) == (self.remapper, self.tuning):
            return self
        return type(self)(
            self.analysis, self.color_map, remapper, tuning, self.owns_palette, self._nearest
        )

    def tuned(self, tuning: Tuning) -> Self:
        return self.remapped_by(self.remapper, tuning)

    @cached_property
    def nearest(self) -> Callable[[Image], Image]:
        return self._nearest or IndexLookup(self.color_map).indices

    @property
    def is_drawn(self) -> bool:
        """Whether its frames are at hand, repaired and measured as they were drawn."""
        return self.spot is not None

    @property
    def is_by_color(self) -> bool:
        """Whether each pixel's index depends on its colour alone, and not on its neighbours."""
        is_nearest = self.remapper is nearest.remap or self.tuning.is_undithered
        return is_nearest and not self.is_drawn

    @cached_property
    def undithered(self) -> "Candidate":
        return self if self.is_by_color else self.remapped_by(nearest.remap, self.tuning)

    @cached_property
    def baseline(self) -> "Candidate":
        """The same palette, with no dither but what the user asked for."""
        return self.remapped_by(self.analysis.method.baseline, self.tuning)

    @cached_property
    def remapping(self) -> Remapping:
        return self.remapper(self.job())

    def job(self) -> RemapJob:
        analysis = self.analysis
        return RemapJob(
            picture=analysis.picture,
            features=analysis.features,
            color_map=self.color_map,
            nearest=lambda image: self.nearest(image),  # Most remappers never build it.
            space=analysis.designer.space,
            exact_colors=[TRANSPARENT, *map(as_seen, pins_of(analysis.options))],
            owns_palette=self.owns_palette,
            palette_is_given=analysis.options.palette is not None,
            format=analysis.format,
            tuning=self.tuning,
            progress=analysis.pacer,
        )

    def indexed(self) -> IndexedPicture:
        picture, (palette, frames, *_) = self.analysis.picture, self.remapping
        return IndexedPicture(
            picture.size, palette, frames(), picture.frame_count, picture.plays, picture.metadata
        )

    @property
    def has_room(self) -> bool:
        """Whether a writer may add an entry."""
        return self.owns_palette and len(self.color_map.entries) < self.analysis.options.colors

    def falls_short_of(self, other: "Candidate", qualities: Sequence[int]) -> bool:
        """Whether it misses one of the qualities that the other reaches."""
        return any(
            self.judged_error.quality < least <= other.judged_error.quality for least in qualities
        )

    @cached_property
    def error(self) -> Error:
        """The error that is reported: against the picture as it came in."""
        return self._error_against(self.analysis.original)

    @cached_property
    def judged_error(self) -> Error:
        """The error that --quality judges: the baseline's, less the changes that were asked for."""
        as_asked = self.analysis.as_asked_on_grid
        is_original = as_asked is self.analysis.original
        return self.baseline.error if is_original else self.baseline._error_against(as_asked)

    @cached_property
    def nearest_error(self) -> Error:
        """The error of the nearest entries against the prepared picture, from its histogram."""
        if self.baseline is not self:
            return self.baseline.nearest_error
        return figures.measure(self.color_map, self.analysis.picture.pixels)

    def _error_against(self, picture: Picture) -> Error:
        if self.remapping.is_nearest and picture is self.analysis.picture:
            return self.nearest_error
        from ..pixels import difference  # Most runs need no error, or take it from the histogram.

        return difference.of_frames(picture, self.remapping.frames(), self.remapping.palette)
