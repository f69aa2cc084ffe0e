"""What the perceptual method needs to know about a picture, found on first use."""

from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING

from ..engine.color import Color
from ..picture import Picture, Progress, unobserved

if TYPE_CHECKING:  # Every run makes a Features, but only the perceptual method uses it.
    from .sampling import SampleGrid

EDGE = 16  # A pixel that differs this much from a neighbour is on an edge.
CALM = 5  # One that differs from none by more than this lies where nothing hides its error.


class Features:
    def __init__(self, picture: Picture, progress: Progress = unobserved) -> None:
        self._picture, self._progress = picture, progress
        self._is_still = picture.frame_count == 1

    @cached_property
    def grid(self) -> "SampleGrid":
        """The samples of a still."""
        from .sampling import SampleGrid

        return SampleGrid(self._picture.first_image())

    @property
    def flat_colors(self) -> list[Color]:
        return self._flat_and_solid[0]

    def importance(self, calm_weight: int) -> dict[Color, int]:
        """The importance map, summed by colour: the extra weight of pixels where error shows."""
        if not self._is_still:
            return {}
        weight = calm_weight * self.grid.step**2
        return {color: weight * count for color, count in self.grid.count_colors(CALM).items()}

    @property
    def solid_colors(self) -> Collection[Color]:
        """The colours that occur inside shapes, and not only on their edges."""
        return self._solid if self._is_still else self._flat_and_solid[1]

    @cached_property
    def _solid(self) -> Collection[Color]:
        return self.grid.count_colors(EDGE)

    @cached_property
    def _flat_and_solid(self) -> tuple[list[Color], Collection[Color]]:
        from . import flat_colors

        if self._is_still:
            return flat_colors.of_still(self.grid), ()
        return flat_colors.of_animation(self._picture, self._progress)
