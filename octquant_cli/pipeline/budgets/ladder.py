"""A ladder of candidates, ordered by size and look, and the search for the lowest that will do."""

from collections.abc import Callable, Sequence
from functools import cache
from math import log
from typing import NamedTuple

from ...tuning import Tuning
from ..candidate import Candidate
from .judge import Judge

# The distance of a look from 100 falls about as the number of colours to this power.
SLOPE = -0.42
FIRST_COLORS = 32  # The first guess, for a target of 85.
TUNING_STEP = 0.1  # A step of the tuning counts as this much of the logarithm of the colours.
MARGIN = 0.3  # After each failure on the whole picture, the search aims this much higher.
MOST_CONFIRMATIONS = 2  # Checks of the whole picture; three times as many while none has passed.


class Precision(NamedTuple):
    excess: float  # The search stops at a look that is at most this far above the target,
    width: float  # or once a rung that fails lies this close, as a ratio of colours.


PRECISIONS = {"low": Precision(2, 1.3), "normal": Precision(0.7, 1.1), "high": Precision(0, 1.02)}


class Ladder:
    """The lower rungs add colours under the first tuning. The rest go through the other tunings."""

    def __init__(
        self, of: Callable[[int], Candidate], colors: range, tunings: Sequence[Tuning]
    ) -> None:
        self._of, self._colors, self._tunings = of, colors, tunings
        self.rungs = range(colors[0], colors[-1] + len(tunings))
        self.at = cache(self._at)

    def _at(self, rung: int) -> Candidate:
        most = self._colors[-1]
        return self._of(min(rung, most)).tuned(self._tunings[max(rung - most, 0)])

    def _height(self, rung: int) -> float:
        most = self._colors[-1]
        return log(min(rung, most)) + TUNING_STEP * max(rung - most, 0)

    def lowest(self, target: float, judge: Judge, start: int | None = None) -> int:
        """The lowest rung that reaches the target, or else the top one.

        It searches by the judge's estimates. If the whole picture then disagrees, it corrects the
        estimates by that much and searches again.
        """
        precision = PRECISIONS[self._tunings[0].effort]
        least, enough, correction = self.rungs[0], self.rungs[-1] + 1, 0.0
        for attempt in range(3 * MOST_CONFIRMATIONS):
            is_last = attempt == 3 * MOST_CONFIRMATIONS - 1
            margin = MARGIN * attempt * (enough not in self.rungs)
            rungs = range(least, min(enough + 1, self.rungs.stop))
            rung = start = (
                rungs[-1]
                if is_last
                else self._search(target - correction + margin, rungs, judge, precision, start)
            )
            look = judge.look(self.at(rung)).assured
            if look >= target:
                enough = rung
            else:
                above = self._height(rung) + log(precision.width) / 2
                least = next(
                    (r for r in self.rungs if self._height(r) > above),
                    max(self.rungs[-1], rung + 1),
                )
            is_close = target <= look <= target + 2 * precision.excess
            is_settled = enough in self.rungs and (attempt + 1 >= MOST_CONFIRMATIONS or is_close)
            if not judge.uses_samples or is_settled or least >= enough:
                break
            judge.learn_from(judge.look(self.at(rung)))
            correction = look - judge.estimate(self.at(rung)).assured
        return min(enough, self.rungs[-1])

    def _search(
        self, target: float, rungs: range, judge: Judge, precision: Precision, start: int | None
    ) -> int:
        """A secant search, on the logarithm of the distance from 100 against the height."""
        goal = _distance(target + precision.excess / 3)
        fails, passes = rungs[0] - 1, rungs[-1] + 1
        seen: dict[int, float] = {}
        height = (
            self._height(start) if start else log(FIRST_COLORS) + (goal - _distance(85)) / SLOPE
        )
        while passes - fails > 1:
            rung = min(range(fails + 1, passes), key=lambda r: abs(self._height(r) - height))
            look = judge.estimate(self.at(rung)).assured
            seen[rung] = _distance(look)
            if look >= target:
                passes = rung
            else:
                fails = rung
            if target <= look <= target + precision.excess:
                break
            if (
                passes in seen
                and self._height(passes) - self._height(rungs[0]) <= log(precision.width) / 2
            ):
                break
            if fails in seen and passes in seen:
                low, high = self._height(fails), self._height(passes)
                if high - low <= log(precision.width):
                    break
                # The look is noisy, so a guess stays clear of the ends.
                share = (seen[fails] - goal) / (seen[fails] - seen[passes])
                height = low + min(max(share, 0.25), 0.75) * (high - low)
            else:  # Each step that fails to bracket the target is made bolder than the last.
                height = self._height(rung) + len(seen) * (goal - seen[rung]) / SLOPE
        return min(passes, rungs[-1])


def _distance(look: float) -> float:
    return log(max(100 - look, 0) + 0.1)
