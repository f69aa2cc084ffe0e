"""Find the smallest file of an animation that reaches a look, and has no spot too high for it.

Screen recordings are smallest with the nearest entries of the fewest colours, and clips with the
lossy LZW. Each of the two has a ladder, which is searched by estimates and then confirmed.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from math import log
from typing import NamedTuple, TypeAlias

from ..content.features import Kind
from ..remap.nearest import is_lossless
from ..remap.remapper import Remapper, Tuning
from .analysis import Analysis
from .candidate import Candidate
from .judge import SAMPLED_FRAMES, Judge, Look
from .ladder import Ladder, Measure, excess
from .merged_palettes import MergedPalettes
from .repair import LOOK_PER_SPOT, Repair, limits_for

# A look's distance from 100 grows about as the distortion to this power. A look of 85 typically has
# this distortion.
SLOPE, DISTORTION_AT_85 = 0.45, 0.9
# In the logarithm of the distortion: what a finer tuning is worth, and what a dither lets a photo
# bear. A clip's coarsest dither loses look instead.
TUNING_STEP, CLIP_GAIN = 0.12, -0.7
FILM_STEPS = 4  # A look of 75 typically takes a film all the colours, and this many finer tunings.
# By effort: how close to the target is close enough, as a share of its distance from 100, and after
# how many measurements any candidate that reaches it will do.
PRECISIONS = {"low": (0.13, 2), "normal": (0.05, 4), "high": (0.005, 12)}
# Once the repair adds this share to a palette, the spots decide its colours. Merging on would only
# have it add more.
MOST_ADDED = 0.3
# Over many frames the lossy LZW leaves this much more error than on a sample, at most. Allowing for
# it spares a clip a second pass.
DRIFT = 0.035
FEW_COLORS = 16  # With more, an animation gives one up for its spare entry without a trial.
PHOTO_PIXELS = 100_000  # In fewer pixels, dithering was not seen to pay.

# For an animation, how much the lossy LZW may lose, from the most to the least.
LOSSINESSES = [6 * 0.8**step for step in range(20)]

Setting: TypeAlias = tuple[int, int]  # A number of colours, and the number of a tuning.


class Style(NamedTuple):
    """A remapper, and its tunings from the coarsest to the finest."""

    remapper: Remapper
    tunings: Sequence[Tuning]


class AnimationSearch:
    def __init__(
        self, analysis: Analysis, judge: Judge, most: int, size: Callable[[Candidate], int]
    ) -> None:
        self.analysis, self.judge, self._all_colors, self._size = analysis, judge, most, size
        designer = analysis.designer
        has_spare = designer.has_transparent or most < analysis.options.colors
        if not has_spare and most > FEW_COLORS:
            most = max(most - 1, designer.fewest_colors)
        images = [frame.image for frame in judge.frames.values()]
        step = -(-len(images) // SAMPLED_FRAMES)
        self.palettes = MergedPalettes(analysis, most, images[::step])
        remapper, tuning = analysis.method.remapper, analysis.method.tuning
        self.undithered = Style(remapper, [tuning.undithered()])
        lossy = [tuning._replace(lossiness=lossiness) for lossiness in LOSSINESSES]
        self._styles = [self.undithered, Style(remapper, lossy)]
        self._remapped = cache(Candidate.remapped_by)
        self._ladders = cache(self._estimated_ladders)

    def smallest(self, target: float, least: int = 0, is_confirmed: bool = True) -> Candidate:
        """The smallest candidate of at least `least` colours that will do, or else the best."""
        ladders = self._ladders(target, least)
        best = self._best(ladders)
        if is_confirmed and not best.is_confirmed:
            best.confirm()
            if not best.is_enough and best.candidate.is_by_color:  # Its samples promised too much.
                best = self._best(
                    [best, _LadderSearch(self, self._styles[1], least, best).confirm()]
                )
        found = best.candidate
        return found if best.is_enough or is_lossless(found.color_map) else self._exact or found

    def _estimated_ladders(self, target: float, least: int) -> list["_LadderSearch"]:
        """A clip's styles are compared by estimates alone, so that only one remaps all of it."""
        ladders: list[_LadderSearch] = []
        for style in self._styles[self.analysis.is_filmed :]:  # Film is always dithered.
            if (
                ladders
                and ladders[0].is_enough
                and not self._may_gain_by_dither(ladders[0].candidate)
            ):
                break
            ladders.append(_LadderSearch(self, style, least, ladders[-1] if ladders else target))
            if not self.analysis.is_clip:
                ladders[-1].confirm()
        return ladders

    def _best(self, ladders: Sequence["_LadderSearch"]) -> "_LadderSearch":
        enough = [ladder for ladder in ladders if ladder.is_enough]
        if len(enough) < 2:
            return max(enough or ladders, key=lambda ladder: ladder.look.assured)
        holding = [each for each in enough if not each.is_confirmed or each.holds_spot()]
        return min(holding or enough, key=lambda ladder: self._size(ladder.candidate))

    @cached_property
    def _exact(self) -> Candidate | None:
        if len(self.analysis.histogram) > self._all_colors:
            return None
        whole = Candidate.of(self.analysis, self._all_colors)
        return whole.tuned(whole.tuning.undithered()) if is_lossless(whole.color_map) else None

    def _may_gain_by_dither(self, undithered: Candidate) -> bool:
        analysis = self.analysis
        is_photo = analysis.picture.pixels >= PHOTO_PIXELS and analysis.features.kind is Kind.PHOTO
        return (is_photo or analysis.options.effort == "high") and not is_lossless(
            undithered.color_map
        )

    def rungs(self, style: Style, least: int, most: int) -> list[Setting]:
        counts = self.palettes.counts
        most = max(min(most, counts[-1]), counts[0])
        rungs = [(count, 0) for count in range(min(max(least, counts[0]), most), most + 1)]
        return rungs + [(most, finer) for finer in range(1, len(style.tunings))]

    def candidate(self, style: Style, repair: Repair | None, count: int, finer: int) -> Candidate:
        palette = self.palettes.candidate(count, repair)
        found: Candidate = self._remapped(palette, style.remapper, style.tunings[finer])
        return found

    def by_size(
        self, most: int, varies_tuning: bool
    ) -> list[tuple[list[Setting], Callable[[int, int], Candidate]]]:
        """For --max-size, each style's rungs from the top down, and their unrepaired candidates."""
        usual = Style(self.undithered.remapper, [self.analysis.method.tuning])
        return [
            (self.rungs(style, 0, most)[::-1], partial(self.candidate, style, None))
            for style in (self._styles if varies_tuning else [self.undithered, usual])
        ]


class _LadderSearch:
    """The search of one ladder for one target. It is made by estimates, and then confirmed."""

    def __init__(
        self, search: AnimationSearch, style: Style, least: int, start: "float | _LadderSearch"
    ) -> None:
        """`start` is the target, or the ladder of another style for it, from which this goes on."""
        analysis, palettes = search.analysis, search.palettes
        self._search, self._style, self._judge, self.is_confirmed = (
            search,
            style,
            search.judge,
            False,
        )
        self._rungs = search.rungs(
            style, max(least, palettes.fewest_with_flat_colors), palettes.most
        )
        positions = [
            TUNING_STEP * finer - log(palettes.distortion(count)) for count, finer in self._rungs
        ]
        slack, attempts = PRECISIONS[analysis.options.effort]
        self._ladder = Ladder(range(len(positions)), positions.__getitem__)
        self._measure = Measure(self._estimate, SLOPE, slack, attempts, slack / SLOPE)
        self._target: float
        self._repair: Repair
        if isinstance(start, _LadderSearch):
            self._target, self._repair = start._target, start._repair
            guess = start._position + excess(100 - start.look.assured, 100 - self._target) / SLOPE
            guess -= CLIP_GAIN
        else:
            self._target, self._repair = start, Repair(analysis, self._judge, limits_for(start))
            guess = -log(DISTORTION_AT_85) - excess(100 - start, 100 - 85) / SLOPE
            if analysis.is_filmed:
                guess = positions[-len(style.tunings)] + FILM_STEPS * TUNING_STEP
                guess -= excess(100 - start, 100 - 75) / SLOPE
            self._repair_at(self._ladder.nearest(guess))
        self._rung = self._ladder.first_within(self._measure, guess)
        self._position: float = positions[self._rung]
        self.candidate = self._at(self._rung, style)

    def confirm(self) -> "_LadderSearch":
        analysis = self._search.analysis
        trials = 1 if analysis.is_clip and analysis.options.effort != "high" else 2
        tried: dict[int, Candidate] = {}  # The repair goes on learning, and may change a rung.

        def trial(rung: int) -> float:
            self._repair_at(rung)
            tried[rung] = self._at(rung, self._style)
            return self._measured(rung, tried[rung])

        measure = self._measure._replace(excess=trial)
        self._rung = self._ladder.confirmed(measure, self._estimate, self._position, trials)
        self.candidate, self.is_confirmed = tried[self._rung], True
        return self

    @property
    def look(self) -> Look:
        return (self._judge.look if self.is_confirmed else self._judge.estimate)(self.candidate)

    @property
    def is_enough(self) -> bool:
        return self.look.assured >= self._target

    def holds_spot(self) -> bool:
        return self._spot_excess(self.candidate) <= 0

    def _at(self, rung: int, style: Style) -> Candidate:
        count, finer = self._rungs[rung]
        return self._search.candidate(
            style, self._repair, count, min(finer, len(style.tunings) - 1)
        )

    def _repair_at(self, rung: int) -> None:
        """The palette is repaired without its dither, which is quick to measure."""
        make_room = partial(self._search.palettes.make_room_for, self._rungs[rung][0])
        self._repair.until_it_holds(partial(self._at, rung, self._search.undithered), make_room)

    def _estimate(self, rung: int) -> float:
        candidate = self._at(rung, self._style)
        found = self._look_excess(rung, candidate, self._judge.estimate(candidate))
        return found + DRIFT * (self._search.analysis.is_clip and not candidate.is_by_color)

    def _measured(self, rung: int, candidate: Candidate) -> float:
        self._judge.learn_from(look := self._judge.look(candidate))
        found, analysis = self._look_excess(rung, candidate, look), self._search.analysis
        if candidate.is_by_color:
            return found
        if analysis.is_filmed:
            return found  # In film grain, one window of one frame is not seen.
        if self._spot_excess(self._at(rung, self._search.undithered)) > 0:
            return found  # The palette lacks the colours, and no dither is to blame.
        return max(found, self._spot_excess(candidate))

    def _look_excess(self, rung: int, candidate: Candidate, look: Look) -> float:
        """Where the spots decide the colours, a look that will do is 0, to end the search."""
        found = excess(100 - look.assured, 100 - self._target)
        is_bound = len(candidate.color_map.entries) > (1 + MOST_ADDED) * self._rungs[rung][0] + 1
        return max(found, 0) if is_bound else found

    def _spot_excess(self, candidate: Candidate) -> float:
        spot = max(self._judge.spot(candidate).readings)
        return excess(LOOK_PER_SPOT * spot, 100 - self._target)
