"""Find the smallest file whose measured look reaches a target.

Drawings and screenshots are smallest with the nearest entries of the fewest colours. Photos and
filmed clips often do better dithered. So there are two ladders of candidates, and the second is
tried where the picture has continuous tone, or the first falls short.
"""

from array import array
from collections.abc import Callable, Container, Iterator, Sequence
from functools import cache, partial, reduce
from heapq import nlargest
from itertools import compress
from math import log
from typing import NamedTuple

from PIL import Image, ImageChops

from ..content.flat_colors import levels_apart
from ..engine.color import Assignment, Color, ColorMap, to_bytes
from ..engine.quality import PATCH_TOLERANCE, for_patches
from ..pixels import strips
from ..pixels.difference import largest_channel
from ..remap import floyd_steinberg
from ..remap.nearest import is_lossless
from ..remap.remapper import Tuning
from .analysis import Analysis
from .candidate import Candidate
from .encode import trial_size
from .judge import Judge
from .quality import repaired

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


STROKE_FRAMES = 8  # In an animation, a stroke counts only if it lasts one frame in this many.
# With few colours, much of a photo is a little off, as are the fringes of text, and that is for the
# score to judge. So past the first few, those get an entry only this many levels from every other.
ALWAYS_ADDED, LEAST_DISTANCE = 4, 40
HUE_TOLERANCE = 40  # A thin stroke has lost its hue if its channels' errors lie this far apart.


def missing_entries(
    color_map: ColorMap, solid: Container[Color], frames: int, is_photo: bool
) -> list[Color]:
    """`solid` colours fill shapes and must stay close. Those on edges only keep their hue."""
    palette = to_bytes(color_map.entries)
    lasting = max(frames // STROKE_FRAMES, 1)
    matched = [_badly_matched(each, palette, solid, lasting) for each in color_map.assignments]
    shapes = _patches(color_map, [of_shapes for of_shapes, _ in matched])
    strokes = _patches(color_map, [of_strokes for _, of_strokes in matched])
    return (_striking(shapes, color_map) if is_photo else shapes) + _striking(strokes, color_map)


def _patches(color_map: ColorMap, assignments: list[Assignment]) -> list[Color]:
    return for_patches(ColorMap(color_map.entries, [each for each in assignments if each.indices]))


def _striking(found: list[Color], color_map: ColorMap) -> list[Color]:
    """The first few colours, and any later one that lies far from every entry."""
    return found[:ALWAYS_ADDED] + [
        new
        for new in found[ALWAYS_ADDED:]
        if all(levels_apart(new, e) > LEAST_DISTANCE for e in color_map.entries)
    ]


def _badly_matched(
    assignment: Assignment, palette: bytes, solid: Container[Color], lasting: int
) -> tuple[Assignment, Assignment]:
    """The colours of shapes, and those of strokes."""
    colors, counts, indices = assignment
    before = Image.frombuffer("RGBA", (len(colors), 1), colors.tobytes()).convert("RGBa")
    after = Image.frombuffer("P", before.size, indices).copy()
    after.putpalette(palette, "RGBA")
    after = after.convert("RGBA").convert("RGBa")
    errors = largest_channel(ImageChops.difference(before, after))
    shifts = ImageChops.subtract(before, after, offset=128).split()[:3]
    hues = ImageChops.subtract(
        reduce(ImageChops.lighter, shifts), reduce(ImageChops.darker, shifts)
    )
    is_far = strips.to_bytes(errors.point(lambda error: error > PATCH_TOLERANCE))
    hue_errors = strips.to_bytes(hues)
    far = compress(range(len(colors)), is_far)
    shapes, strokes = dict[int, int](), dict[int, int]()
    for at in far:
        if colors[at] in solid:
            shapes[at] = counts[at]
        elif hue_errors[at] > HUE_TOLERANCE and counts[at] >= lasting:
            strokes[at] = counts[at] // lasting

    def selected(pixels: dict[int, int]) -> Assignment:
        return Assignment(
            array("I", [colors[at] for at in pixels]),
            array("Q", pixels.values()),
            bytes([indices[at] for at in pixels]),
        )

    return selected(shapes), selected(strokes)
