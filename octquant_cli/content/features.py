"""What the perceptual method needs to know about a picture, found on first use."""

from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING

from ..engine.color import Color
from ..picture import Picture

if TYPE_CHECKING:  # Every run makes a Features, but only the perceptual method uses it.
    from .flat_colors import Survey
    from .sample_grid import SampleGrid

EDGE = 16  # A pixel that differs this much from a neighbour is on an edge.
CALM = 5  # One that differs from none by more than this lies where nothing hides its error.


class Features:
    def __init__(self, picture: Picture, survey: "Survey | None" = None) -> None:
        """An animation's features come from its survey, and a still's from its samples."""
        self._picture, self.survey = picture, survey

    @cached_property
    def grid(self) -> "SampleGrid":
        """The samples of a still."""
        from .sample_grid import SampleGrid

        return SampleGrid(self._picture.first_image())

    @cached_property
    def flat_colors(self) -> list[Color]:
        from . import flat_colors

        return self.survey.flat_areas.colors() if self.survey else flat_colors.of_still(self.grid)

    def importance(self, calm_weight: int) -> dict[Color, int]:
        """The importance map, summed by colour: the extra weight of pixels where error shows."""
        if self.survey:
            return {}
        weight = calm_weight * self.grid.step**2
        return {color: weight * count for color, count in self.grid.count_colors(CALM).items()}

    @cached_property
    def solid_colors(self) -> Collection[Color]:
        """The colours that occur inside shapes, and not only on their edges."""
        return self.survey.flat_areas.solid_colors if self.survey else self.grid.count_colors(EDGE)
