"""A possible result: the pixels mapped to one palette, and the error that leaves."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

from ..engine import figures
from ..engine.color import MAX_COLORS, TRANSPARENT, Color, alpha_of, pack
from ..engine.color_map import ColorMap
from ..engine.figures import Error
from ..engine.quantizer import NoRoomError
from ..errors import OctquantError
from ..picture import STILL, IndexedFrame, IndexedPicture, Picture
from ..pixels import strips
from ..pixels.mapping import Mapper
from .analysis import Analysis, design


class Candidate:
    """A picture under one palette. Pixels are mapped, and error is measured, only on demand."""

    def __init__(self, analysis: Analysis, color_map: ColorMap, colors_allowed: int) -> None:
        self.analysis, self.color_map = analysis, color_map
        self._has_room = len(color_map.entries) < colors_allowed
        self.palette = color_map.entries
        options = analysis.options
        self.dithered = options.dither != "none" and options.dither_strength != 0
        self._dithered_still: bytes | None = None  # Worth keeping, as it takes so long to make.

    @classmethod
    def of(cls, analysis: Analysis, colors: int) -> Self:
        """With the palette that the options give, or else with one designed for the picture."""
        if analysis.options.palette is None:
            return cls(analysis, design(analysis.quantizer, colors), analysis.options.colors)
        entries = [pack(*color) for color in analysis.options.palette]
        if analysis.quantizer.has_transparent and all(map(alpha_of, entries)):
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
            return cls(analysis, analysis.quantizer.onto(entries), len(entries))
        except NoRoomError:
            raise OctquantError("the palette has no opaque entry for the opaque pixels") from None

    def with_map(self, color_map: ColorMap) -> Self:
        return type(self)(self.analysis, color_map, self.analysis.options.colors)

    def indexed(self) -> IndexedPicture:
        picture = self.analysis.picture
        return IndexedPicture(
            picture.size,
            self.palette,
            self._frames(),
            picture.frame_count,
            picture.plays,
            self._has_room,
        )

    def _frames(self) -> Iterator[IndexedFrame]:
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

        dither = Dither(self.palette, analysis.quantizer.space, analysis.options)
        for image, seconds in analysis.picture.frames():
            indices = dither(image, mapper, analysis.progress)
            if analysis.picture.frame_count == 1:
                self._dithered_still = indices
            yield strips.of_indices(indices, image.size), seconds

    @cached_property
    def error(self) -> Error:
        """Against the picture as it came in, before any conversion."""
        return self._error_against(self.analysis.original)

    @cached_property
    def loss(self) -> Error:
        """What a budget judges: the error, less the changes that the user asked for."""
        as_asked = self.analysis.as_asked
        return self.error if as_asked is self.analysis.original else self._error_against(as_asked)

    @cached_property
    def plain_error(self) -> Error:
        """Of the palette alone: against the prepared picture, and without dithering."""
        return figures.measure(self.color_map, self.analysis.picture.pixels)

    def _error_against(self, original: Picture) -> Error:
        if not self.dithered and self.analysis.picture is original:
            return self.plain_error
        from ..pixels import difference

        total = Error()
        for (image, _), (indices, _) in zip(original.frames(), self._frames(), strict=True):
            result = strips.paletted(b"".join(indices), image.size, self.palette)
            total = total.plus(difference.measure(image, result))
        return total
