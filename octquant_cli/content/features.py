"""What the perceptual method needs to know about a picture's content, found on first use."""

from functools import cached_property
from typing import TYPE_CHECKING

from PIL.Image import Image

from ..engine.color import Color
from ..picture import Picture

if TYPE_CHECKING:  # Every run makes a Features, but only the perceptual method uses it.
    from .activity import ActivityMap, Region
    from .flat_colors import Survey

CALM = 5  # A pixel that differs from no neighbour by more lies where nothing hides its error.
PHOTO_SHARE = 1 / 4  # With more of its area in continuous tone, a picture packs as a photo does.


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

    def importance(self, calm_weight: int) -> dict[Color, int]:
        """The importance map, summed by colour: the extra weight of pixels where error shows."""
        if self.survey:
            return {}
        weight = calm_weight * self.activity.step**2
        return {color: weight * count for color, count in self.activity.count_colors(CALM).items()}

    @cached_property
    def continuous_tone(self) -> Image:
        """A mask of the samples."""
        return self.activity.continuous_tone(self.flat_colors)

    @cached_property
    def regions(self) -> "list[Region]":
        from .activity import regions_in

        return list(regions_in(self.continuous_tone))

    def samples_in(self, regions: "list[Region]") -> Image:
        """A mask of the samples that have continuous tone in those regions."""
        mask = self.continuous_tone.point([0] * 256)
        for region in regions:
            box = region.extent(mask.size, 1)
            mask.paste(self.continuous_tone.crop(box), box, region.mask(box, 1))
        return mask

    @property
    def is_grainy(self) -> bool:
        """Whether most of it has continuous tone and noise, beside which a dither costs little."""
        contrast, half = self.activity.contrast, len(self.activity.colors) / 2
        if sum(contrast.histogram()[2:]) <= half:  # This spares a drawing the search for regions.
            return False
        return sum(contrast.histogram(self.samples_in(self.regions))[2:]) > half

    def is_photo(self, regions: "list[Region] | None" = None) -> bool:
        """Whether much of it has continuous tone, in all its regions or in the given ones."""
        mask = self.samples_in(self.regions if regions is None else regions)
        return mask.histogram()[255] > PHOTO_SHARE * mask.width * mask.height
