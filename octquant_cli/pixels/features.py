"""What the perceptual method needs to know about a picture, found on first use."""

from functools import cached_property

from ..engine.color import Color
from ..picture import Picture
from . import flat_colors
from .sampling import SampleGrid

EDGE = 16  # A pixel that differs this much from a neighbour is on an edge, which hides its error.
CALM_IMPORTANCE = 12  # A pixel that is on no edge counts as this many extra pixels.


class Features:
    def __init__(self, picture: Picture) -> None:
        self._picture = picture

    @cached_property
    def grid(self) -> SampleGrid:
        """The samples of a still."""
        return SampleGrid(self._picture.first_image())

    @cached_property
    def flat_colors(self) -> list[Color]:
        if self._picture.frame_count == 1:
            return flat_colors.of_still(self.grid)
        return flat_colors.of_frames(image for image, _ in self._picture.frames())

    def importance(self) -> dict[Color, int]:
        """The importance map, summed by colour: the extra weight of pixels where error shows."""
        if self._picture.frame_count > 1:
            return {}
        weight = CALM_IMPORTANCE * self.grid.step**2
        return {color: weight * count for color, count in self.grid.count_colors(EDGE).items()}
