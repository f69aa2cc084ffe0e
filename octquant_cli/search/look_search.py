"""Find a still's smallest file that reaches a look, and has no spot too high for it.

Drawings and screenshots are smallest with the nearest entries of the fewest colours, and photos
often dithered. So each style of remapping has a ladder, whose lower rungs add
colours, and whose upper ones refine the dither. Every rung's palette has been through the repair.
A ladder is searched by quick estimates, and the result is then confirmed on the whole picture.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from math import log
from typing import NamedTuple, TypeAlias

from ..content.features import Kind
from ..remap.nearest import is_lossless
from ..remap.remapper import Remapper, Tuning
from .analysis import Analysis
from .bisection import Ladder, excess
from .candidate import Candidate
from .judge import Judge, Look
from .merged_palettes import MergedPalettes
from .repair import LOOK_PER_SPOT, Repair, limits_for

# A look's distance from 100 grows about as the distortion to this power. A look of 85 typically has
# this distortion.
SLOPE, DISTORTION_AT_85 = 0.45, 0.9
LEAST_DISTORTION = 0.05  # It is added to every distortion, since less makes no difference.
# In the logarithm of the distortion: what a finer tuning is worth, and what a dither lets a photo
# bear.
TUNING_STEP, PHOTO_GAIN = 0.12, 0.3
# By effort: how close to the target is close enough, as a share of its distance from 100, and after
# how many measurements any candidate that reaches it will do.
PRECISIONS = {"low": (0.13, 2), "normal": (0.05, 4), "high": (0.005, 12)}
# Once the repair adds this share to a palette, the spots decide its colours. Merging on would only
# have it add more.
MOST_ADDED = 0.3
# Where the spots decide the colours, the size hardly rises with the target, and varies by this
# factor from one search to the next. From 85 up, it rises steeply enough.
TARGET_STEPS, NOISE = range(5, 86, 5), 1.12
NEAR = 3  # A higher target is tried only if a look comes within this many points of it.
LEAST_SAVING = 0.1  # A still that fits stays exact unless loss saves this share of its file.
PHOTO_PIXELS = 100_000  # In fewer pixels, dithering was not seen to pay.

# For a still, the factors on the rate costs, and the strength of the dither on the top rung.
RATE_COST_SHARES, STRONG_DITHER = (1, 0.7, 0.45, 0.25, 0.1), 0.75

Setting: TypeAlias = tuple[int, int]  # A number of colours, and the number of a tuning.


class Style(NamedTuple):
    """A remapper, and its tunings from the coarsest to the finest."""

    remapper: Remapper
    tunings: Sequence[Tuning]


class LookSearch:
    def __init__(
        self, analysis: Analysis, judge: Judge, most: int, size: Callable[[Candidate], int]
    ) -> None:
        self.analysis, self.judge, self._all_colors, self._size = analysis, judge, most, size
        self.palettes = MergedPalettes(analysis, most, [judge.frames[0].image])
        remapper, tuning = analysis.method.remapper, analysis.method.tuning
        self.undithered = Style(remapper, [tuning.undithered()])
        self._styles = [self.undithered, Style(remapper, _dithered(tuning))]
        if analysis.options.bits is not None or analysis.has_soft_alpha:
            from ..remap import floyd_steinberg  # Unlike -p, it dithers alpha too.

            tunings = [tuning, tuning._replace(dither_strength=1)]
            self._styles.append(Style(floyd_steinberg.remap, tunings))
        self._remapped = cache(Candidate.remapped_by)
        self._ladders = cache(self._estimated_ladders)

    def smallest(self, target: float, least: int = 0, is_confirmed: bool = True) -> Candidate:
        """The smallest candidate of at least `least` colours that will do, or else the best."""
        ladders = self._ladders(target, least)
        best = self._best(ladders)
        exact, found = self._exact, best.candidate
        if best.is_enough and found.is_by_color and not least:
            found = self._or_for_a_higher_target(found, target)
        if exact is None or is_lossless(found.color_map):
            return found
        saves = best.is_enough and self._size(found) <= (1 - LEAST_SAVING) * self._size(exact)
        return found if saves else exact

    def _or_for_a_higher_target(self, found: Candidate, target: float) -> Candidate:
        """A lower target must not give a larger file, so try the higher ones that come close."""
        latest = found
        for higher in (step for step in TARGET_STEPS if step > target):
            if self.judge.look(latest).assured < higher - NEAR:
                break  # The look decided the colours, not the spots.
            ladder = _LadderSearch(self, self.undithered, 0, higher).confirm()
            if not ladder.is_enough or self._size(ladder.candidate) > NOISE * self._size(found):
                break
            found = min(found, latest := ladder.candidate, key=self._size)
        return found

    def _estimated_ladders(self, target: float, least: int) -> list["_LadderSearch"]:
        ladders: list[_LadderSearch] = []
        for style in self._styles:
            if (
                ladders
                and ladders[0].is_enough
                and not self._may_gain_by_dither(ladders[0].candidate)
            ):
                break
            is_last_resort = len(ladders) > 1 and self.analysis.options.bits is None
            if is_last_resort and any(each.is_enough for each in ladders):
                break
            ladders.append(_LadderSearch(self, style, least, ladders[-1] if ladders else target))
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
        has_grid = self.analysis.options.bits is not None
        usual = Style(self.undithered.remapper, [self.analysis.method.tuning])
        return [
            (self.rungs(style, 0, most)[::-1], partial(self.candidate, style, None))
            for style in (
                self._styles[: 2 + has_grid] if varies_tuning else [self.undithered, usual]
            )
        ]


class _LadderSearch:
    """The search of one ladder for one target. It is made by estimates, and then confirmed."""

    def __init__(
        self, search: LookSearch, style: Style, least: int, start: "float | _LadderSearch"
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
            TUNING_STEP * finer - log(palettes.distortion(count) + LEAST_DISTORTION)
            for count, finer in self._rungs
        ]
        slack, attempts = PRECISIONS[analysis.options.effort]
        self._ladder = Ladder(positions, SLOPE, slack, slack / SLOPE, attempts)
        self._target: float
        self._repair: Repair
        if isinstance(start, _LadderSearch):
            self._target, self._repair = start._target, start._repair
            guess = start._position + excess(100 - start.look.assured, 100 - self._target) / SLOPE
            guess -= PHOTO_GAIN
        else:
            self._target, self._repair = start, Repair(analysis, self._judge, limits_for(start))
            guess = -log(DISTORTION_AT_85) - excess(100 - start, 100 - 85) / SLOPE
            self._repair_at(self._ladder.nearest(guess))
        self._rung = self._ladder.first_within(self._estimate, guess)
        self._position: float = positions[self._rung]
        self.candidate = self._at(self._rung, style)

    def confirm(self) -> "_LadderSearch":
        tried: dict[int, Candidate] = {}  # The repair goes on learning, and may change a rung.

        def trial(rung: int) -> float:
            self._repair_at(rung)
            tried[rung] = self._at(rung, self._style)
            return self._measured(rung, tried[rung])

        self._rung = self._ladder.confirmed(self._estimate, trial, self._rung, trials=2)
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
        return self._look_excess(rung, candidate, self._judge.estimate(candidate))

    def _measured(self, rung: int, candidate: Candidate) -> float:
        found = self._look_excess(rung, candidate, self._judge.look(candidate))
        if candidate.is_by_color:
            return found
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


def _dithered(tuning: Tuning) -> list[Tuning]:
    usual = tuning._replace(least_dithered_error=0)
    return [
        usual._replace(
            calm_rate_cost=share * usual.calm_rate_cost, busy_rate_cost=share * usual.busy_rate_cost
        )
        for share in RATE_COST_SHARES
    ] + [usual._replace(calm_rate_cost=0, busy_rate_cost=0, dither_strength=STRONG_DITHER)]
