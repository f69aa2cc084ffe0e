"""Find the smallest file whose measured look reaches a target.

Drawings and screenshots are smallest with the nearest entries of the fewest colours. Photos and
filmed clips often do better dithered. So there are two ladders of candidates, and the second is
tried where the picture has continuous tone, or the first falls short.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from heapq import nlargest

from ...look.accents import missing_entries
from ...remap import floyd_steinberg
from ...remap.nearest import is_lossless
from ...tuning import Tuning
from ..analysis import Analysis
from ..candidate import Candidate
from ..encoding import trial_size
from .judge import Judge
from .ladder import Ladder
from .repair import repaired

# For a clip, the distortion budgets from the coarsest to the finest.
CLIP_BUDGETS = [6 * 0.8**step for step in range(20)]
# For a still, the factors on the rate costs, and the strength of the dither on the top rung.
RATE_COST_SHARES, STRONG_DITHER = (1, 0.7, 0.45, 0.25, 0.1), 0.75
PHOTO_PIXELS = 100_000  # In fewer pixels, dithering was not seen to pay.
PHOTO_SHARE = 0.35  # If the commonest colours cover less, the picture is taken for a photo or film.
COMMONEST = 4
SIZE_EXPONENT = 0.45  # The size falls about as the distance of the look from 100 to this power.


class LookSearch:
    def __init__(
        self, analysis: Analysis, judge: Judge, of: Callable[[int], Candidate], colors: range
    ) -> None:
        """`of(n)` is the candidate with n colours."""
        self._analysis, self._judge, self._of, self._all_colors = analysis, judge, of, colors
        designer, self._is_still = analysis.designer, analysis.picture.frame_count == 1
        self._most = colors[-1]
        if not (self._is_still or designer.has_transparent or self._most < analysis.options.colors):
            self._most = max(self._most - 1, colors[0])  # One entry marks the unchanged pixels.
        commonest = sum(nlargest(COMMONEST, analysis.histogram.counts))
        self._is_photo = commonest < PHOTO_SHARE * analysis.picture.pixels
        self._size = cache(trial_size)
        self._repaired = cache(self._with_accents)

    def _with_accents(self, count: int) -> Candidate:
        if self._analysis.options.palette is not None:
            return self._of(count)
        solid, frames = self._analysis.features.solid_colors, self._analysis.picture.frame_count
        find = partial(missing_entries, solid=solid, frames=frames, is_photo=self._is_photo)
        return repaired(self._of, count, self._most, find)

    def ladders(self, least: int) -> Iterator[Ladder]:
        """Undithered, dithered, and on a coarse grid Floyd-Steinberg, which dithers alpha too."""
        colors, tuning = range(min(least, self._most), self._most + 1), self._analysis.method.tuning
        yield Ladder(self._repaired, colors, [tuning.undithered()])
        yield Ladder(self._repaired, colors, _dithered(tuning, self._is_still))
        if self._is_still and self._analysis.options.bits is not None:
            diffused = cache(lambda n: self._repaired(n).remapped_by(floyd_steinberg.remap, tuning))
            yield Ladder(diffused, colors, [tuning, tuning._replace(dither_strength=1)])

    def smallest(self, target: float, least: int = 0) -> Candidate:
        """The smallest candidate of at least `least` colours that will do, or else the best."""
        judge, found = self._judge, list[Candidate]()
        start, least = least or None, max(least, self._analysis.designer.fewest_with_flat_colors)
        for ladder in self.ladders(least):
            to_beat = next((each for each in found if judge.look(each).assured >= target), None)
            if to_beat and not self._may_beat(to_beat, ladder.at(start or least), target):
                break
            if found and not to_beat:  # All colours were too few, so go on in the finer tunings.
                start = (self._most + ladder.rungs[-1]) // 2
            found.append(ladder.at(start := ladder.lowest(target, judge, start)))
        enough = [each for each in found if judge.look(each).assured >= target]
        whole = self._of(self._all_colors[-1]) if self._fits else None
        if whole and (not enough or self._is_still):
            enough.insert(0, whole.tuned(whole.tuning.undithered()))
        if not enough:
            return max(
                [*found, self._repaired(self._most)], key=lambda each: judge.look(each).assured
            )
        return enough[0] if len(enough) == 1 else min(enough, key=self._size)

    @property
    def _fits(self) -> bool:
        most = self._all_colors[-1]
        return len(self._analysis.histogram) <= most and is_lossless(self._of(most).color_map)

    def _may_beat(self, undithered: Candidate, dithered: Candidate, target: float) -> bool:
        """Whether dithering is worth a search. For a still, one trial at the same colours tells."""
        picture, effort = self._analysis.picture, undithered.tuning.effort
        if is_lossless(undithered.color_map) or effort == "high":
            return not is_lossless(undithered.color_map)
        if self._is_still:
            if picture.pixels < PHOTO_PIXELS or not undithered.remapping.suits_row_filters:
                return False
            distance_ratio = (100 - self._judge.estimate(dithered).assured) / max(100 - target, 1)
            return bool(
                self._size(dithered) * distance_ratio**SIZE_EXPONENT < self._size(undithered)
            )
        return self._is_photo


def _dithered(tuning: Tuning, is_still: bool) -> list[Tuning]:
    if not is_still:
        return [tuning._replace(distortion_budget=budget) for budget in CLIP_BUDGETS]
    # Coarser edges and longer runs cost more look than the bytes that they save would buy.
    usual = tuning._replace(edge_rate_cost=0, run_slack=0, least_dithered_error=0)
    return [
        usual._replace(
            calm_rate_cost=share * usual.calm_rate_cost, busy_rate_cost=share * usual.busy_rate_cost
        )
        for share in RATE_COST_SHARES
    ] + [usual._replace(calm_rate_cost=0, busy_rate_cost=0, dither_strength=STRONG_DITHER)]
