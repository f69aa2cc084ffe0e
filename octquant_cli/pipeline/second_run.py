"""What an earlier run means for this one, when the output replaces the input."""

from typing import NamedTuple, Self

from ..metadata.quality_mark import Mark, mark_of
from .input.source import Source
from .settings import Settings


class Targets(NamedTuple):
    """The targets that are still to be searched for, and the mark that the input has."""

    quality: tuple[int, int] | None
    look: float | None
    former: Mark | None

    @classmethod
    def of(cls, settings: Settings, source: Source, is_resized: bool) -> Self:
        """A file that was reduced to a target is not reduced again for the same or a higher one."""
        quality, look = settings.quality, settings.look and settings.look[1]
        former = mark_of(source.data()) if settings.replaces_input and not is_resized else None
        if former is None:
            return cls(quality, look, None)
        quality = quality if quality and quality[1] < former.target else None
        return cls(quality, look if look is not None and look < former.target else None, former)

    def mark(self, has_loss: bool) -> Mark | None:
        """The mark for the result."""
        if self.look is not None:
            return Mark("look", int(self.look))
        if self.quality and (self.former or has_loss):
            return Mark("quality", self.quality[1])
        return self.former
