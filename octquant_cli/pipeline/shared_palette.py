"""One palette for a set of pictures (--shared-palette)."""

from typing import NamedTuple

from ..engine.color import Color, Rgba
from ..engine.histogram import Histogram, Tally
from ..options import Options
from . import method, nine_patch
from .analysis import design


class Contribution(NamedTuple):
    """What one picture needs from a shared palette."""

    histogram: Histogram
    marks: list[Rgba]  # The colours in a nine-patch's frame, which must stay exact.


class SharedPalette:
    def __init__(self, options: Options) -> None:
        self._options, self._tally = options, Tally()
        self._marks: set[Rgba] = set()

    def add(self, contribution: Contribution) -> None:
        self._tally.add(contribution.histogram)
        self._marks.update(contribution.marks)

    def design(self) -> list[Color]:
        marks = [mark for mark in nine_patch.MARK_COLORS if mark in self._marks]
        options = nine_patch.with_pinned(marks, self._options)
        designer = method.choose(options, is_animation=False).make_designer(
            self._tally.total(), None
        )
        return list(design(designer, options.colors).entries)
