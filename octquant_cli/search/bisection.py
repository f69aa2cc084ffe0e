"""The one bisection: it finds the first rung of a ladder that stays within a limit.

A ladder is any ordered set of choices: palettes, tunings, or sizes in pixels. What is limited, be
it an error, a look's distance from 100 or a file's size, follows a power law closely. So its
logarithm is nearly a straight line over the rungs' positions, and interpolating between two trials
usually lands beside the answer. Whatever is returned has been tried.
"""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from math import log
from typing import NamedTuple, TypeAlias

# For a rung's number, by how much it is over the limit, as `excess` gives it. Up to 0 will do.
Trial: TypeAlias = Callable[[int], float]

LARGEST_EXCESS = 5  # A result without any error is not infinitely far from the limit.
CLEAR_OF_ENDS = 0.15  # A measure can be noisy, so a guess keeps this share away from both ends.
SLOPE_FACTORS = 0.4, 5  # A measured slope is believed only this far from the usual one.


def excess(value: float, limit: float) -> float:
    if min(value, limit) <= 0:
        return LARGEST_EXCESS if value > limit else -LARGEST_EXCESS
    return min(max(log(value / limit), -LARGEST_EXCESS), LARGEST_EXCESS)


class Ladder(NamedTuple):
    positions: Sequence[float]  # One for each rung, rising.
    slope: float  # How fast the excess usually falls with the position.
    slack: float = 0  # A rung that is at most this far within the limit ends the search,
    width: float = 0  # and so does one that lies this close to a rung that fails,
    attempts: int = 24  # or any rung that will do after this many trials.

    def nearest(self, position: float) -> int:
        """The first rung at or past that position, or else the last."""
        return min(bisect_left(self.positions, position), len(self.positions) - 1)

    def first_within(self, trial: Trial, guess: float, rungs: range | None = None) -> int:
        """The first of those rungs that will do, or else the last. `guess` is a position."""
        positions, rungs = self.positions, rungs or range(len(self.positions))
        fails, passes = rungs.start - 1, rungs.stop
        aim = -self.slack / 3  # A little within the limit, so that a near miss still passes.
        seen: dict[int, float] = {}
        while passes - fails > 1 and (len(seen) < self.attempts or passes not in seen):
            rung = min(max(self.nearest(guess), fails + 1), passes - 1)
            last, seen[rung] = next(reversed(seen), None), trial(rung)
            fails, passes = (fails, rung) if seen[rung] <= 0 else (rung, passes)
            if -self.slack <= seen[rung] <= 0:
                break
            step = positions[rung] - positions[rung - 1]
            if self.width and rung and -self.slope * step < seen[rung] <= 0:
                break  # The rung below is so far down that it would most likely fail.
            if fails in seen and passes in seen:
                span = positions[passes] - positions[fails]
                if span <= self.width:
                    break
                share = (seen[fails] - aim) / (seen[fails] - seen[passes])
                guess = positions[fails] + span * min(max(share, CLEAR_OF_ENDS), 1 - CLEAR_OF_ENDS)
                continue
            factor = 1.0
            if last is not None and positions[rung] != positions[last]:
                factor = (
                    (seen[last] - seen[rung]) / (positions[rung] - positions[last]) / self.slope
                )
            slope = self.slope * min(max(factor, SLOPE_FACTORS[0]), SLOPE_FACTORS[1])
            # From the third miss on, each step is bolder than the last.
            guess = positions[rung] + max(len(seen) - 1, 1) * (seen[rung] - aim) / slope
        return min(passes, rungs[-1])

    def confirmed(self, estimate: Trial, trial: Trial, rung: int, trials: int) -> int:
        """Try a rung that was found by quick estimates. If it is off, correct them and search on.

        It makes that many trials, or more while none will do, each time with a wider margin.
        """
        fails, passes = -1, len(self.positions)
        for attempt in count(1):
            found = trial(rung)
            fails, passes = (fails, rung) if found <= 0 else (rung, passes)
            has_passed = passes < len(self.positions)
            is_close = passes - fails == 1 or -2 * self.slack <= found <= 0
            if is_close or (has_passed and attempt >= trials):
                break
            margin = 0 if has_passed else (2**attempt - 1) * self.slack / 2
            correction = found - estimate(rung) + margin
            rung = self.first_within(
                partial(_corrected, estimate, correction),
                self.positions[rung] + (found + margin) / self.slope,
                range(fails + 1, passes + has_passed),  # Up to a rung that is known to pass.
            )
            if rung == passes:
                break
        return min(passes, len(self.positions) - 1)


def _corrected(estimate: Trial, correction: float, rung: int) -> float:
    return estimate(rung) + correction
