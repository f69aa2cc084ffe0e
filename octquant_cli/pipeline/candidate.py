"""A possible result: the pixels mapped to one palette, and the error that leaves."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Self

from ..engine import figures
from ..engine.color import MAX_COLORS, TRANSPARENT, Color, alpha_of, pack
from ..engine.color_map import ColorMap
from ..engine.designer import NoRoomError
from ..engine.figures import Error
from ..errors import OctquantError
from ..picture import STILL, IndexedFrame, IndexedPicture, Picture
from ..pixels import strips
from ..pixels.mapping import Mapper
from .analysis import Analysis, design

if TYPE_CHECKING:
    from ..pixels.perceptual.still import Rendering


class Candidate:
    """A picture under one palette. Pixels are mapped, and error is measured, only on demand."""

    def __init__(self, analysis: Analysis, color_map: ColorMap, designed: bool = True) -> None:
        self.analysis, self.color_map = analysis, color_map
        self.designed = designed  # For this picture alone, so that the order is ours to choose.
        options = analysis.options
        self.dithered = options.dither != "none" and options.dither_strength != 0
        self._dithered_still: bytes | None = None  # Worth keeping, as it takes so long to make.

    @classmethod
    def of(cls, analysis: Analysis, colors: int) -> Self:
        """With the palette that the options give, or else with one designed for the picture."""
        if analysis.options.palette is None:
            return cls(analysis, design(analysis.designer, colors))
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
        try:
            return cls(analysis, analysis.designer.onto(entries), designed=False)
        except NoRoomError:
            raise OctquantError("the palette has no opaque entry for the opaque pixels") from None

    def with_map(self, color_map: ColorMap) -> Self:
        return type(self)(self.analysis, color_map)

    @property
    def has_room(self) -> bool:
        """Whether a writer may add an entry."""
        return self.designed and len(self.color_map.entries) < self.analysis.options.colors

    def falls_short_of(self, other: "Candidate", qualities: Sequence[int]) -> bool:
        """Whether it misses one of the qualities that the other reaches."""
        return any(self.loss.quality < mark <= other.loss.quality for mark in qualities)

    @property
    def palette(self) -> Sequence[Color]:
        """As it is written. The perceptual method has to map the pixels to know its order."""
        return self._rendering.palette if self._rendering else self.color_map.entries

    @cached_property
    def _rendering(self) -> "Rendering | None":
        analysis, options = self.analysis, self.analysis.options
        if analysis.survey is None:
            return None
        from ..pixels.perceptual import still

        demands = still.Demands(
            exact=analysis.designer.reserved,
            may_reorder=self.designed,
            is_given=options.palette is not None,
            is_gif=options.alpha_threshold is not None and options.channel_bits[3] > 1,
        )
        return still.render(analysis.survey, self.color_map, demands, analysis.progress)

    def indexed(self) -> IndexedPicture:
        picture = self.analysis.picture
        return IndexedPicture(
            picture.size,
            self.palette,
            self._frames(),
            picture.frame_count,
            picture.plays,
            self.has_room,
            pack_freely=self._rendering is not None,
            suits_a_filter=self._rendering is not None and self._rendering.suits_a_filter,
        )

    def _frames(self) -> Iterator[IndexedFrame]:
        if self._rendering is None:
            return self._mapped_frames()
        return iter(
            [(strips.of_indices(self._rendering.indices, self.analysis.picture.size), STILL)]
        )

    def _mapped_frames(self) -> Iterator[IndexedFrame]:
        analysis = self.analysis
        if self._dithered_still is not None:
            yield strips.of_indices(self._dithered_still, analysis.picture.size), STILL
            return
        mapper = Mapper(self.color_map)
        if not self.dithered:
            for image, seconds in analysis.picture.frames():
                yield mapper.strips(image, analysis.progress), seconds
            return
        from ..pixels.dither import Dither

        dither = Dither(self.palette, analysis.designer.space, analysis.options)
        for image, seconds in analysis.picture.frames():
            indices = dither(image, mapper, analysis.progress)
            if analysis.picture.frame_count == 1:
                self._dithered_still = indices
            yield strips.of_indices(indices, image.size), seconds

    @cached_property
    def error(self) -> Error:
        """Against the picture as it came in, before any conversion."""
        original = self.analysis.original
        if self._rendering and not self._rendering.is_plain:
            return _measured(original, self._frames(), self.palette)
        return self._error_against(original)

    @cached_property
    def loss(self) -> Error:
        """What a budget judges: the error, less the changes that the user asked for.

        Under the perceptual method it is that of the nearest entries, before any grain.
        """
        as_asked = self.analysis.as_asked
        if as_asked is self.analysis.original and self.analysis.options.method != "perceptual":
            return self.error
        return self._error_against(as_asked)

    @cached_property
    def plain_error(self) -> Error:
        """Of the palette alone: against the prepared picture, and without dithering."""
        return figures.measure(self.color_map, self.analysis.picture.pixels)

    def _error_against(self, original: Picture) -> Error:
        if not self.dithered and self.analysis.picture is original:
            return self.plain_error
        return _measured(original, self._mapped_frames(), self.color_map.entries)


def _measured(original: Picture, frames: Iterator[IndexedFrame], palette: Sequence[Color]) -> Error:
    from ..pixels import difference

    total = Error()
    for (image, _), (indices, _) in zip(original.frames(), frames, strict=True):
        result = strips.paletted(b"".join(indices), image.size, palette)
        total = total.plus(difference.measure(image, result))
    return total
