"""One palette for a set of pictures (--shared-palette)."""

from typing import NamedTuple

from ..engine.color import Color, Rgba
from ..engine.histogram import Histogram, Tally
from ..options import Options
from ..search import method
from ..search.analysis import design
from . import nine_patch


class Contribution(NamedTuple):
    """What one picture needs from a shared palette."""

    histogram: Histogram
    guides: list[Rgba]  # The colours in a nine-patch's frame, which must stay exact.


class SharedPalette:
    def __init__(self, options: Options) -> None:
        self._options, self._tally = options, Tally()
        self._guides: set[Rgba] = set()

    def add(self, contribution: Contribution) -> None:
        self._tally.add(contribution.histogram)
        self._guides.update(contribution.guides)

    def design(self) -> list[Color]:
        guides = [guide for guide in nine_patch.GUIDE_COLORS if guide in self._guides]
        options = nine_patch.with_pinned(guides, self._options)
        designer = method.choose(options, is_animation=False).make_designer(
            self._tally.total(), None
        )
        return list(design(designer, options.colors).entries)
