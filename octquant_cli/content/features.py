"""What the perceptual method needs to know about a picture's content, found on first use."""

from enum import Enum, auto
from functools import cached_property
from typing import TYPE_CHECKING

from PIL.Image import Image

from ..engine.color import Color
from ..picture import Picture

if TYPE_CHECKING:  # Every run makes a Features, but only the perceptual method uses it.
    from .activity import ActivityMap
    from .flat_colors import Survey

SHADED_SHARE, PHOTO_SHARE = 1 / 4, 1 / 2  # Of a picture's area; see `Kind`.
GRAIN = 2  # A sample that differs from a neighbour by this many levels has noise or texture.


class Kind(Enum):
    DRAWING = auto()  # Text, lines and flat areas. It packs by its repeats.
    SHADED = auto()  # Much of it has continuous tone. It packs by a row filter.
    PHOTO = auto()  # Most of it has continuous tone and grain, beside which a dither costs little.


class Features:
    def __init__(self, picture: Picture, survey: "Survey | None" = None) -> None:
        """An animation's flat colours come from its survey, and the rest from one frame."""
        self._picture, self.survey = picture, survey

    @cached_property
    def activity(self) -> "ActivityMap":
        from .activity import ActivityMap

        return ActivityMap(self.survey.busiest if self.survey else self._picture.first_image())

    @cached_property
    def flat_colors(self) -> list[Color]:
        from . import flat_colors

        return self.survey.colors() if self.survey else flat_colors.of_still(self.activity)

    @cached_property
    def continuous_tone(self) -> tuple[Image, Image]:
        """A mask of the activity map's tiles, and one of its samples."""
        return self.activity.continuous_tone(self.flat_colors)

    @cached_property
    def kind(self) -> Kind:
        """The one place that tells a photo from a drawing."""
        counts = self.activity.contrast.histogram(self.continuous_tone[1])
        samples = len(self.activity.colors)
        if sum(counts[GRAIN:]) > PHOTO_SHARE * samples:
            return Kind.PHOTO
        return Kind.SHADED if sum(counts) > SHADED_SHARE * samples else Kind.DRAWING
