"""Choose among the candidates by --quality, --look and --max-size."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import NamedTuple

from ..remap.nearest import is_lossless
from .analysis import Analysis
from .candidate import Candidate, Substitutes
from .encode import Encoded
from .judge import Judge
from .look_search import Ladder, LookSearch
from .quality import GOOD, most_within_size, reaching

LOOK_BELOW_QUALITY = 10  # Under -p, a quality target also demands a look of this much less.


class Goals(NamedTuple):
    quality: tuple[int, int] | None
    look: float | None
    max_size: int | None


class Search:
    def __init__(
        self,
        analysis: Analysis,
        judge: Judge,
        encode: Callable[[Candidate, Substitutes], Encoded],
        goals: Goals,
    ) -> None:
        self._analysis, self._judge, self._goals = analysis, judge, goals
        designer, most = analysis.designer, analysis.options.colors
        least = min(designer.fewest_colors, most)
        if not analysis.method.tuning.merges_colors_that_fit:
            most = max(min(most, len(designer.histogram) + len(designer.pins)), least)
        self._colors = range(most if analysis.options.palette else least, most + 1)
        self._of = cache(partial(Candidate.of, analysis))
        has_target = goals.quality is not None or goals.look is not None
        self._encoded = cache(
            lambda each: encode(each, self._may_substitute if has_target else None)
        )
        self._least_look = goals.look
        if goals.quality and goals.quality[1] >= GOOD and analysis.method.tuning.verifies_look:
            self._least_look = goals.quality[1] - LOOK_BELOW_QUALITY

    def best(self) -> tuple[Encoded, bool]:
        """The result, and whether it had to give way to --max-size."""
        wanted, max_size = self._wanted(), self._goals.max_size
        if max_size is None or len(self._encoded(wanted).data) <= max_size:
            return self._encoded(wanted), False
        least, tuning = self._colors[0], self._analysis.method.tuning
        most = len(wanted.color_map.entries) if self._goals.quality else self._colors[-1]
        colors = range(least, max(most, least) + 1)
        ladders = [Ladder(self._of, colors, [tuning])]
        if tuning.verifies_look:  # With few colours, a dither can cost more look than it gives.
            ladders.append(Ladder(self._of, colors, [tuning.undithered()]))
        if self._goals.look is not None:
            ladders[:1] = self._look_search.ladders(least)
        found = [self._largest_within(max_size, ladder.at, ladder.rungs) for ladder in ladders]
        fitting = [each for each in found if len(each.data) <= max_size]
        if len(fitting) > 1:
            return max(fitting, key=lambda each: self._judge.look(each.candidate).assured), True
        return min(found, key=lambda each: len(each.data)), True

    def _wanted(self) -> Candidate:
        quality, look = self._goals.quality, self._least_look
        if quality is None and look is None:
            return or_floyd_steinberg(self._of(self._colors[-1]), self._judge)
        if quality is None:
            return self._look_search.smallest(look or 0)
        found = reaching(quality, self._analysis, self._of, self._colors)
        is_hopeless = (
            len(found.color_map.entries) == self._colors[-1]
            and found.judged_error.quality < quality[0]
        )
        if look is None or is_hopeless or self._judge.look(found).assured >= look:
            return found
        better = self._look_search.smallest(look, least=len(found.color_map.entries))
        is_worse = self._judge.look(better) < self._judge.look(found)
        return found if is_worse or better.falls_short_of(found, quality[:1]) else better

    @cached_property
    def _look_search(self) -> LookSearch:
        return LookSearch(self._analysis, self._judge, self._of, self._colors)

    def _largest_within(self, limit: int, at: Callable[[int], Candidate], rungs: range) -> Encoded:
        size_of = lambda rung: len(self._encoded(at(rung)).data)  # noqa: E731
        return self._encoded(at(most_within_size(size_of, limit, rungs[0], rungs[-1])))

    def _may_substitute(self, other: Candidate, candidate: Candidate) -> bool:
        """Whether `other` reaches every target that the candidate does."""
        if other.falls_short_of(candidate, self._goals.quality or ()):
            return False
        look, least = self._judge.look, self._least_look
        return least is None or look(other).assured >= min(least, look(candidate).assured)


# On a coarse grid or a given palette, -p must not look worse than plain Floyd-Steinberg.
#
# Entries lie far apart there, and the rules that -p follows for close ones can fail badly.

ALLOWED_LOSS = 1.0  # The points of look that -p may give up for its smaller file.


def or_floyd_steinberg(candidate: Candidate, judge: Judge) -> Candidate:
    analysis = candidate.analysis
    if not analysis.may_need_floyd_steinberg or is_lossless(candidate.color_map):
        return candidate
    options = replace(analysis.options, method="refined", dither="floyd-steinberg")
    diffused = Candidate.of(Analysis(analysis.original, options, analysis.format), options.colors)
    if judge.look(candidate).mean >= judge.look(diffused).mean - ALLOWED_LOSS:
        return candidate
    return diffused
