"""Find the smallest file that reaches a look, and has no spot too high for it.

Drawings and screenshots are smallest with the nearest entries of the fewest colours, and photos
and filmed clips often dithered. Each way of remapping is a ladder. Its lower rungs add colours, and
the rest refine the dither. Every rung's palette has been through the repair.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from math import log
from typing import NamedTuple

from ..remap.nearest import is_lossless
from ..remap.remapper import Remapper, Tuning
from .analysis import Analysis
from .bisection import Ladder, excess
from .candidate import Candidate
from .judge import SAMPLED_FRAMES, Judge, Look
from .merged_palettes import MergedPalettes
from .repair import LOOK_PER_SPOT, Repair, limits_for

# A look's distance from 100 grows about as the distortion to this power. A look of 85 typically has
# this distortion, and less than the last figure makes no difference.
SLOPE, DISTORTION_AT_85, BASE_DISTORTION = 0.45, 0.9, 0.05
TUNING_STEP = 0.12  # A finer tuning counts as this much of the logarithm of the distortion.
DITHER_GAIN = 0.3  # With a dither, a photo can bear about this much more of it.
# By effort: how close to the target is close enough, as a share of its distance from 100, and after
# how many measurements any candidate that reaches it will do.
PRECISIONS = {"low": (0.13, 2), "normal": (0.05, 4), "high": (0.005, 12)}
# Once the repair adds this share to a palette, the spots decide its colours. Merging on would only
# have it add more.
MOST_ADDED = 0.3
LEAST_SAVING = 0.1  # A still that fits stays exact unless loss saves this share of its file.

# For a clip, how much the lossy LZW may lose, from the most to the least.
CLIP_LOSSINESS = [6 * 0.8**step for step in range(20)]
# For a still, the factors on the rate costs, and the strength of the dither on the top rung.
RATE_COST_SHARES, STRONG_DITHER = (1, 0.7, 0.45, 0.25, 0.1), 0.75
PHOTO_PIXELS = 100_000  # In fewer pixels, dithering was not seen to pay.


class Way(NamedTuple):
    """A way of remapping, and its tunings from the coarsest to the finest."""

    remapper: Remapper
    tunings: Sequence[Tuning]


class LookSearch:
    def __init__(
        self, analysis: Analysis, judge: Judge, most: int, size: Callable[[Candidate], int]
    ) -> None:
        self._analysis, self._judge, self._all_colors = analysis, judge, most
        self._size = size
        designer, self._is_still = analysis.designer, analysis.picture.frame_count == 1
        if not (self._is_still or designer.has_transparent or most < analysis.options.colors):
            most = max(most - 1, designer.fewest_colors)  # One entry marks the unchanged pixels.
        images = [frame.image for frame in judge.frames.values()]
        self._palettes = MergedPalettes(
            analysis, most, images[:: -(-len(images) // SAMPLED_FRAMES)]
        )
        _, remapper, _, tuning, _ = analysis.method
        self._undithered = Way(remapper, [tuning.undithered()])
        self._dithered = Way(remapper, _dithered(tuning, self._is_still))
        self._remapped: Callable[[Candidate, Remapper, Tuning], Candidate] = cache(
            Candidate.remapped_by
        )
        self._repairs = cache(lambda target: Repair(analysis, judge, limits_for(target)))

    @cached_property
    def _ways(self) -> list[Way]:
        """On a coarse grid Floyd-Steinberg joins them, because it dithers alpha too."""
        ways = [self._undithered, self._dithered]
        if self._is_still and self._analysis.options.bits is not None:
            from ..remap import floyd_steinberg

            tuning = self._analysis.method.tuning
            ways.append(Way(floyd_steinberg.remap, [tuning, tuning._replace(dither_strength=1)]))
        return ways

    def smallest(self, target: float, least: int = 0, is_confirmed: bool = True) -> Candidate:
        """The smallest candidate of at least `least` colours that will do, or else the best."""
        lowest = partial(self._lowest, target=target, least=least, is_confirmed=is_confirmed)
        measure = self._judge.look if is_confirmed else self._judge.estimate
        found: list[Candidate] = []
        for way in self._ways[self._analysis.is_filmed :]:
            enough = [each for each in found if measure(each).assured >= target]
            if enough and not self._may_gain_by_dither(enough[0]):
                break
            found.append(lowest(way, after=found[-1] if found else None))
        enough = [each for each in found if measure(each).assured >= target]
        if len(enough) > 1:
            enough = [each for each in enough if self._holds_spot(each, target)] or enough
        best = (
            max(found, key=lambda each: measure(each).assured)
            if not enough
            else enough[0]
            if len(enough) == 1
            else min(enough, key=self._size)
        )
        exact = self._exact
        if exact is None or is_lossless(best.color_map) or (enough and not self._is_still):
            return best
        return (
            best if enough and self._size(best) <= (1 - LEAST_SAVING) * self._size(exact) else exact
        )

    def _holds_spot(self, candidate: Candidate, target: float) -> bool:
        return max(self._judge.spot(candidate).readings) <= (100 - target) / LOOK_PER_SPOT

    @cached_property
    def _exact(self) -> Candidate | None:
        if len(self._analysis.histogram) > self._all_colors:
            return None
        whole = Candidate.of(self._analysis, self._all_colors)
        return whole.tuned(whole.tuning.undithered()) if is_lossless(whole.color_map) else None

    def _may_gain_by_dither(self, undithered: Candidate) -> bool:
        analysis = self._analysis
        if is_lossless(undithered.color_map) or analysis.options.effort == "high":
            return not is_lossless(undithered.color_map)
        return (
            analysis.picture.pixels >= PHOTO_PIXELS
            and self._is_still
            and analysis.features.is_grainy
        )

    def _rungs(self, way: Way, least: int, most: int) -> list[tuple[int, int]]:
        """Each has a number of colours, and the number of a tuning."""
        counts = self._palettes.counts
        most = max(min(most, counts[-1]), counts[0])
        rungs = [(count, 0) for count in range(min(max(least, counts[0]), most), most + 1)]
        return rungs + [(most, finer) for finer in range(1, len(way.tunings))]

    def _lowest(
        self, way: Way, target: float, least: int, is_confirmed: bool, after: Candidate | None
    ) -> Candidate:
        palettes, judge, repair = self._palettes, self._judge, self._repairs(target)
        rungs = self._rungs(way, max(least, palettes.fewest_with_flat_colors), palettes.most)

        def position(count: int, finer: int = 0) -> float:
            return TUNING_STEP * finer - log(palettes.distortion(count) + BASE_DISTORTION)

        def by_color(rung: int) -> Candidate:
            candidate = palettes.candidate(rungs[rung][0], repair)
            return self._remapped(candidate, self._undithered.remapper, *self._undithered.tunings)

        def at(rung: int) -> Candidate:
            return self._remapped(by_color(rung), way.remapper, way.tunings[rungs[rung][1]])

        def settle(rung: int) -> None:
            repair.settled(partial(by_color, rung), partial(palettes.make_room_for, rungs[rung][0]))

        def over(rung: int, look: Look) -> float:
            by_look = excess(100 - look.assured, 100 - target)
            is_bound = len(at(rung).color_map.entries) > (1 + MOST_ADDED) * rungs[rung][0] + 1
            return max(by_look, 0) if is_bound else by_look

        def estimate(rung: int) -> float:
            return over(rung, judge.estimate(at(rung)))

        def trial(rung: int) -> float:
            settle(rung)
            judge.learn_from(look := judge.look(at(rung)))
            if (
                self._is_still
                and way is not self._undithered
                and self._holds_spot(by_color(rung), target)
            ):
                # The palette has the colours, so the dither is to blame for any spot.
                spot = LOOK_PER_SPOT * max(judge.spot(at(rung)).readings)
                return max(over(rung, look), excess(spot, 100 - target))
            return over(rung, look)

        slack, attempts = PRECISIONS[self._analysis.options.effort]
        ladder = Ladder([position(*rung) for rung in rungs], SLOPE, slack, slack / SLOPE, attempts)
        guess = -log(DISTORTION_AT_85) - excess(100 - target, LOOK_PER_SPOT) / SLOPE
        if after:  # Go on from where the last way ended.
            guess = position(min(len(after.color_map.entries), rungs[-1][0]))
            guess += excess(100 - judge.estimate(after).assured, 100 - target) / SLOPE - DITHER_GAIN
        settle(ladder.nearest(guess))
        if not is_confirmed:
            return at(ladder.first_within(estimate, guess))
        trials = 1 if self._analysis.is_clip and self._analysis.options.effort != "high" else 2
        return at(ladder.confirmed(estimate, trial, guess, trials))

    def by_size(
        self, most: int, varies_tuning: bool
    ) -> list[tuple[list[tuple[int, int]], Callable[[int, int], Candidate]]]:
        """For --max-size, the unrepaired rungs of each way, from the top down."""
        usual = Way(self._dithered.remapper, [self._analysis.method.tuning])

        def at(way: Way, count: int, finer: int) -> Candidate:
            return self._remapped(self._palettes.candidate(count), way.remapper, way.tunings[finer])

        return [
            (self._rungs(way, 0, most)[::-1], partial(at, way))
            for way in (self._ways if varies_tuning else [self._undithered, usual])
        ]


def _dithered(tuning: Tuning, is_still: bool) -> list[Tuning]:
    if not is_still:
        return [tuning._replace(lossiness=lossiness) for lossiness in CLIP_LOSSINESS]
    # Coarser edges and longer runs cost more look than the bytes that they save would buy.
    usual = tuning._replace(edge_rate_cost=0, run_slack=0, least_dithered_error=0)
    return [
        usual._replace(
            calm_rate_cost=share * usual.calm_rate_cost, busy_rate_cost=share * usual.busy_rate_cost
        )
        for share in RATE_COST_SHARES
    ] + [usual._replace(calm_rate_cost=0, busy_rate_cost=0, dither_strength=STRONG_DITHER)]
