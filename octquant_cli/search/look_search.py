"""Find a still's smallest file that reaches a look, and has no spot too high for it.

The look decides how far the palette is merged, and the repair then adds the entries that the spot
needs. Drawings and screenshots are smallest without a dither. For a photo, or if the look is out of
reach, a second ladder is searched with one.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from math import inf, log
from typing import NamedTuple

from ..content.features import Kind
from ..remap.nearest import is_lossless
from ..remap.remapper import Tuning
from . import encode
from .analysis import Analysis
from .candidate import Candidate
from .judge import Judge
from .ladder import STOP, Ladder, Measure, excess
from .merged_palettes import MergedPalettes
from .repair import Repair, allowed_spot, limits_for

SLOPE = 0.45  # A look's distance from 100 grows about as the distortion to this power.
DISTORTION_AT_85 = 0.9  # That of a typical picture. It gives the first guess.
# By effort: how near to the target is near enough, as a share of its distance from 100, and after
# how many trials any candidate that reaches it will do.
PRECISIONS = {"low": (0.13, 2), "normal": (0.05, 4), "high": (0.005, 12)}
# If the repair adds more than this share, merging further only makes it add more.
MOST_ADDED = 0.15
LEAST_SAVING = 0.1  # A still that fits stays exact unless loss saves this share of its file.
SURE_SAVING = 0.3  # If a quick compression saves this share, a thorough one saves enough too.
PHOTO_PIXELS = 100_000  # In fewer pixels, dithering was not seen to pay.
# With all colours in use, a dither gets finer in steps, which keep these shares of the rate costs.
RATE_COST_SHARES = 1, 0.7, 0.45, 0.25, 0.1, 0
STRONG_DITHER = 0.75  # The strength of the last step.
# In the logarithm of the distortion: what such a step is worth, and what the dither itself is.
STEP_GAIN, DITHER_GAIN = 0.12, 0.3
DITHER_SPOT = 1.2  # By chance alone, a dither can have this many times the undithered spot.
SPOT_MISS = 0.03  # A dither's spot is much a matter of chance, so a bad one counts as a near miss.


class Rung(NamedTuple):
    colors: int  # Before the repair.
    step: int = 0  # Of the dither.


class LookSearch:
    def __init__(
        self, analysis: Analysis, judge: Judge, most: int, size: Callable[[Candidate], int]
    ) -> None:
        """`most` limits the colours, and `size` gives the bytes of a candidate's file."""
        self._analysis, self._judge, self._size = analysis, judge, size
        self._palettes = MergedPalettes(analysis, most, [analysis.features.activity.image])
        tuning = analysis.method.tuning
        self._undithered, self._dithered = [tuning.undithered()], _dither_steps(tuning)
        self._tuned = cache(Candidate.tuned)

    def smallest(self, target: float, least: int = 0, is_confirmed: bool = True) -> Candidate:
        """The smallest candidate of at least `least` colours that will do, or else the best.

        A still's is always confirmed by a whole measurement. Only a film's may be an estimate.
        """
        repair = Repair(self._analysis, self._judge, limits_for(target))
        least = max(least, self._palettes.fewest_with_flat_colors)
        rung, found = self._without_dither(target, repair, least)
        if self._look(found) < target or self._may_gain_by_dither():
            gap = excess(100 - self._look(found), 100 - target) / SLOPE
            guess = self._position(rung) + gap - DITHER_GAIN
            found = self._or_dithered(found, target, repair, least, guess)
        return self._or_exact(found, target)

    def _without_dither(self, target: float, repair: Repair, least: int) -> tuple[Rung, Candidate]:
        repaired: dict[Rung, Candidate] = {}

        def estimate(rung: Rung) -> float:
            """The palette is repaired only on the windows that are known so far."""
            candidate = self._candidate(self._undithered, repair, *rung)
            found = excess(100 - self._look(candidate), 100 - target)
            spots_decide = len(candidate.color_map.entries) > (1 + MOST_ADDED) * rung.colors + 1
            return STOP if spots_decide and found < 0 else found

        def trial(rung: Rung) -> float:
            """The whole picture is searched for bad windows first."""
            repaired[rung] = self._repaired(rung, repair)
            return estimate(rung)

        guess = -log(DISTORTION_AT_85) - excess(100 - target, 100 - 85) / SLOPE
        ladder = Ladder(self._rungs(self._undithered, least), self._position)
        rung = ladder.confirmed(self._measure(trial), estimate, guess, trials=2)
        return rung, repaired[rung]

    def _may_gain_by_dither(self) -> bool:
        analysis = self._analysis
        is_photo = analysis.features.kind is Kind.PHOTO and analysis.picture.pixels >= PHOTO_PIXELS
        return is_photo or analysis.options.effort == "high"

    def _or_dithered(
        self, undithered: Candidate, target: float, repair: Repair, least: int, guess: float
    ) -> Candidate:
        """Search the dithered ladder, and return the best of all that were tried."""
        tried = [undithered]
        size_to_beat = self._size(undithered) if self._look(undithered) >= target else inf

        def holds_spot(candidate: Candidate) -> bool:
            """If the palette lacks the colours, the dither is to blame only for far worse."""
            allowed, plain = allowed_spot(target), self._spot(undithered)
            return self._spot(candidate) <= (allowed if plain <= allowed else DITHER_SPOT * plain)

        def rank(candidate: Candidate) -> tuple[bool, bool, float]:
            if (look := self._look(candidate)) < target:
                return False, False, look
            return True, holds_spot(candidate), -self._size(candidate)

        def trial(rung: Rung) -> float:
            self._repaired(rung, repair)
            tried.append(candidate := self._candidate(self._dithered, repair, *rung))
            found = excess(100 - self._look(candidate), 100 - target)
            if found <= 0 and not holds_spot(candidate):
                found = SPOT_MISS
            # If it fails although its file is already the larger one, no higher rung can win.
            has_lost = found > 0 and self._size(candidate) >= size_to_beat
            return STOP if has_lost else found

        ladder = Ladder(self._rungs(self._dithered, least), self._position)
        ladder.first_within(self._measure(trial), guess)
        return max(tried, key=rank)

    def _or_exact(self, found: Candidate, target: float) -> Candidate:
        exact = self._candidate(self._undithered, None, self._palettes.most)
        if not is_lossless(exact.color_map) or is_lossless(found.color_map):
            return found
        saves = self._look(found) >= target and (
            encode.rough_size(found) <= (1 - SURE_SAVING) * encode.rough_size(exact)
            or self._size(found) <= (1 - LEAST_SAVING) * self._size(exact)
        )
        return found if saves else exact

    def by_size(
        self, most: int, varies_tuning: bool
    ) -> list[tuple[Sequence[tuple[int, int]], Callable[[int, int], Candidate]]]:
        """For --max-size, each ladder's rungs from the top down, and their candidates.

        The size comes first, so no spot is repaired.
        """
        dithered = self._dithered if varies_tuning else [self._analysis.method.tuning]
        return [
            (self._rungs(tunings, 0, most)[::-1], partial(self._candidate, tunings, None))
            for tunings in (self._undithered, dithered)
        ]

    def _rungs(self, tunings: Sequence[Tuning], least: int, most: float = inf) -> list[Rung]:
        """More and more colours, and then the finer tunings."""
        counts = [n for n in self._palettes.counts if n <= most] or self._palettes.counts[:1]
        fewer = [Rung(count) for count in counts[:-1] if count >= least]
        return fewer + [Rung(counts[-1], step) for step in range(len(tunings))]

    def _position(self, rung: Rung) -> float:
        """It rises as the expected distortion falls."""
        return STEP_GAIN * rung.step - log(self._palettes.distortion(rung.colors))

    def _measure(self, trial: Callable[[Rung], float]) -> Measure[Rung]:
        slack, attempts = PRECISIONS[self._analysis.options.effort]
        return Measure(trial, SLOPE, slack, attempts, resolution=slack / SLOPE)

    def _candidate(
        self, tunings: Sequence[Tuning], repair: Repair | None, colors: int, step: int = 0
    ) -> Candidate:
        found: Candidate = self._tuned(self._palettes.candidate(colors, repair), tunings[step])
        return found

    def _repaired(self, rung: Rung, repair: Repair) -> Candidate:
        """A palette is repaired without its dither, which is quick to measure."""
        return repair.mend(
            partial(self._candidate, self._undithered, repair, rung.colors),
            partial(self._palettes.make_room_for, rung.colors),
        )

    def _look(self, candidate: Candidate) -> float:
        return self._judge.look(candidate).mean

    def _spot(self, candidate: Candidate) -> float:
        return max(self._judge.spot(candidate).readings)


def _dither_steps(usual: Tuning) -> list[Tuning]:
    return [
        usual._replace(
            calm_rate_cost=share * usual.calm_rate_cost,
            busy_rate_cost=share * usual.busy_rate_cost,
            dither_strength=usual.dither_strength if share else STRONG_DITHER,
            least_dithered_error=0,
        )
        for share in RATE_COST_SHARES
    ]
