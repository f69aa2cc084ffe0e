"""The search stage: it makes every trial, and hands on one result."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from ..engine.color import TRANSPARENT, Color, as_seen
from ..engine.figures import Error
from ..picture import Warn
from .analysis import Analysis
from .candidate import Candidate
from .encode import EncodedCandidate
from .smallest_file import smallest_file

if TYPE_CHECKING:  # Most runs measure no look, and are spared the imports.
    from .judge import Judge


class Goals(NamedTuple):
    """At most one of `quality` and `look` is set, and `look` needs the perceptual method."""

    quality: tuple[int, int] | None = None
    look: float | None = None
    max_size: int | None = None  # Without the bytes that are added after the search.
    shared: Sequence[Color] | None = None  # The palette that a set of pictures shares.


class Appearance(NamedTuple):
    look: float
    spot: float
    spot_at: tuple[int, int, int] | None  # The middle of its window, and its frame from 0.


class Found:
    """The result of a search. Each figure is measured when it is first asked for."""

    def __init__(
        self, encoded: EncodedCandidate, gave_way_to_size: bool, judge: "Judge | None"
    ) -> None:
        self.data, self.palette = encoded.data, encoded.palette
        self.gave_way_to_size = gave_way_to_size
        self._candidate, self._judge = encoded.candidate, judge

    @property
    def error(self) -> Error:
        """Against the picture as it came in."""
        return self._candidate.error

    @property
    def judged_error(self) -> Error:
        """The error that --quality judges."""
        return self._candidate.judged_error

    @cached_property
    def appearance(self) -> Appearance:
        from .judge import Judge

        judge = self._judge or Judge(self._candidate.analysis)
        look, spot = judge.look(self._candidate), judge.spot(self._candidate)
        return Appearance(look.mean, max(spot.readings), spot.place)

    @property
    def is_blank(self) -> bool:
        """Whether all that is visible has one colour, although the picture had more."""
        before = self._candidate.analysis.histogram.colors
        after = self._candidate.color_map.used()
        return sum(map(bool, map(as_seen, after))) == 1 < len(before) - (TRANSPARENT in before)


def search(analysis: Analysis, goals: Goals, warn: Warn) -> Found:
    gave_way_to_size, judge = False, None
    if goals.shared is not None:
        encoded = smallest_file(Candidate.onto(analysis, goals.shared))
    elif goals == Goals() and not analysis.method.may_fail:
        encoded = smallest_file(Candidate.of(analysis, analysis.options.colors))
    else:
        from .targets import TargetSearch  # A plain run is spared these imports.

        targets = TargetSearch(analysis, goals.quality, goals.look)
        (encoded, gave_way_to_size), judge = targets.best(goals.max_size), targets.judge
    for warning in encoded.warnings:
        warn(warning)
    return Found(encoded, gave_way_to_size, judge)
