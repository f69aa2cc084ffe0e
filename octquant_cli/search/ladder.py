"""The one search: the first rung of a ladder that stays within a limit.

A ladder is any ordered set of choices: numbers of colours, tunings, or sizes in pixels. What is
limited, be it an error, a look's distance from 100 or a file's size, follows a power law closely.
So its logarithm is nearly a straight line over the rungs' positions, and interpolating between two
trials usually lands beside the answer.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from itertools import count
from math import inf, log
from typing import Generic, NamedTuple, TypeVar

Rung = TypeVar("Rung")

STOP = 0.0  # An excess that ends a search. It counts as a pass, so the caller checks the result.
LARGEST_EXCESS = 5  # A result without any error is not infinitely far from the limit.
CLEAR_OF_ENDS = 0.15  # A measure can be noisy, so a guess keeps this share away from both ends.
SLOPE_FACTORS = 0.4, 5  # A measured slope is believed only this far from the usual one.


def excess(value: float, limit: float) -> float:
    """The logarithm of their ratio. Up to 0, the value is within the limit."""
    if min(value, limit) <= 0:
        return LARGEST_EXCESS if value > limit else -LARGEST_EXCESS
    return min(max(log(value / limit), -LARGEST_EXCESS), LARGEST_EXCESS)


class Measure(NamedTuple, Generic[Rung]):
    """What a search limits, and how near to the limit it has to come."""

    excess: Callable[[Rung], float]  # A trial. To end the search on a rung, it returns STOP.
    slope: float  # How fast the excess usually falls with the position.
    slack: float = 0  # A rung that is at most this far within the limit ends the search,
    attempts: int = 24  # and so does any rung within it after this many trials.
    resolution: float = 0  # Positions closer than this are not worth telling apart.


class Ladder(Generic[Rung]):
    def __init__(self, rungs: Sequence[Rung], position: Callable[[Rung], float]) -> None:
        """The positions must rise."""
        self._rungs, self._positions = rungs, list(map(position, rungs))

    def first_within(self, measure: Measure[Rung], guess: float = -inf) -> Rung:
        """The first rung within the limit, or else the last. The first trial is at `guess`."""
        return self._rungs[self._bisect(measure, guess, -1, len(self._rungs))]

    def confirmed(
        self, measure: Measure[Rung], estimate: Callable[[Rung], float], guess: float, trials: int
    ) -> Rung:
        """`first_within` for a slow measure. Between its trials, a quick estimate leads the way.

        It makes that many trials, or more while none is within the limit.
        """
        fails, passes, at = -1, len(self._rungs), self.nearest(guess)
        for attempt in count(1):
            found = measure.excess(self._rungs[at])
            fails, passes = (fails, at) if found <= 0 else (at, passes)
            has_passed = passes < len(self._rungs)
            is_close = passes - fails == 1 or -2 * measure.slack <= found <= 0
            if is_close or (has_passed and attempt >= trials):
                break
            bias = found - estimate(self._rungs[at])
            if bias and not has_passed:  # An estimate that has misled gets an ever wider margin.
                bias += (2**attempt - 1) * measure.slack / 2
            guess = self._positions[at] + found / measure.slope
            corrected = measure._replace(excess=_plus(bias, estimate))
            if (at := self._bisect(corrected, guess, fails, passes)) == passes:
                break
        return self._rungs[min(passes, len(self._rungs) - 1)]

    def nearest(self, position: float) -> int:
        """The number of the first rung at or past that position, or else of the last."""
        return min(bisect_left(self._positions, position), len(self._rungs) - 1)

    def _bisect(self, measure: Measure[Rung], guess: float, fails: int, passes: int) -> int:
        """Search between the numbers of a rung that fails and one that passes, or the ends."""
        positions, seen = self._positions, dict[int, float]()
        aim = -measure.slack / 3  # A little within the limit, so that a near miss still passes.
        while passes - fails > 1 and (len(seen) < measure.attempts or passes == len(positions)):
            at, last = min(max(self.nearest(guess), fails + 1), passes - 1), [*seen][-1:]
            found = seen[at] = measure.excess(self._rungs[at])
            fails, passes = (fails, at) if found <= 0 else (at, passes)
            if -measure.slack <= found <= 0:
                break
            if fails in seen and passes in seen:
                if (span := positions[passes] - positions[fails]) <= measure.resolution:
                    break
                share = (seen[fails] - aim) / (seen[fails] - seen[passes])
                guess = positions[fails] + span * min(max(share, CLEAR_OF_ENDS), 1 - CLEAR_OF_ENDS)
                continue
            slope, (least, most) = measure.slope, SLOPE_FACTORS
            if last and (run := positions[at] - positions[last[0]]):
                slope = min(max((seen[last[0]] - found) / run, least * slope), most * slope)
            # From the third miss on, each step is bolder than the last.
            guess = positions[at] + max(len(seen) - 1, 1) * (found - aim) / slope
        return min(passes, len(positions) - 1)


def _plus(bias: float, estimate: Callable[[Rung], float]) -> Callable[[Rung], float]:
    return lambda rung: estimate(rung) + bias
