"""What the perceptual method needs to know about a picture, found on first use."""

from collections.abc import Collection
from functools import cached_property

from ..engine.color import Color
from ..picture import Picture, Progress, unobserved
from . import flat_colors
from .sampling import SampleGrid

EDGE = 16  # A pixel that differs this much from a neighbour is on an edge.
CALM = 5  # One that differs from none by more than this lies where nothing hides its error.


class Features:
    def __init__(self, picture: Picture, progress: Progress = unobserved) -> None:
        self._picture, self._progress = picture, progress
        self._is_still = picture.frame_count == 1

    @cached_property
    def grid(self) -> SampleGrid:
        """The samples of a still."""
        return SampleGrid(self._picture.first_image())

    @cached_property
    def flat_colors(self) -> list[Color]:
        return flat_colors.of_still(self.grid) if self._is_still else self._of_animation[0]

    def importance(self, calm_weight: int) -> dict[Color, int]:
        """The importance map, summed by colour: the extra weight of pixels where error shows."""
        if not self._is_still:
            return {}
        weight = calm_weight * self.grid.step**2
        return {color: weight * count for color, count in self.grid.count_colors(CALM).items()}

    @cached_property
    def solid_colors(self) -> Collection[Color]:
        """The colours that occur inside shapes, and not only on their edges."""
        return self.grid.count_colors(EDGE) if self._is_still else self._of_animation[1]

    @cached_property
    def _of_animation(self) -> tuple[list[Color], set[Color]]:
        return flat_colors.of_animation(self._picture, self._progress)
