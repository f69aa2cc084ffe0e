"""Find the smallest file of an animation that reaches a look, and has no spot too high for it.

Remapping every frame is slow, so the choices are made on a few frames, and one pass usually ends
the search. A recording is smallest without a dither. Film gets one, as does whatever has too many
colours to reach the look without. Unless it is film, the pass repairs each frame's spots.
"""

from collections.abc import Callable
from functools import cache, partial
from math import inf, log

from ..remap.animation import Screen
from ..remap.nearest import is_lossless
from ..remap.recording import RecordingScreen
from .analysis import Analysis
from .candidate import Candidate
from .frame_repair import repaired
from .judge import Judge
from .ladder import Ladder, Measure, excess
from .look_search import DISTORTION_AT_85, PRECISIONS, SLOPE, LookSearch, Rung
from .repair import Repair, allowed_spot, limits_for

FEW_COLORS = 16  # With more, an animation gives one up for its spare entry without a trial.
CROWDED = 0.875  # With more than this share of the colours, too few may be left for the spots.

# Without a dither, a pass aims at one of these shares of the target's distance from 100.
AIMS = [0.96**step for step in range(-8, 40)]
# The palette may take this share of that, in an APNG and in a GIF. The pixels lose the rest.
PALETTE_SHARES = 0.95, 0.85
NEAR_ENOUGH = 0.04  # A palette may pass its share by this much, as the repair makes up for it.
LOSS_POWER = 1.5  # The pixels lose their share if the lossiness grows as the aim to this power.
COSTLY_AIM = 0.8  # If their loss forces a lower aim than this, none is tried too.

# With a dither, how much the lossy LZW may lose at each step, once all colours are in use.
LOSSINESSES = [6 * 0.8**step for step in range(20)]
STEP_AT_75 = 4  # A film typically needs this step for a look of 75.
DRIFT = 0.035  # Many frames have this much more error than a sample, at most.


class AnimationSearch(LookSearch):
    def __init__(
        self, analysis: Analysis, judge: Judge, most: int, size: Callable[[Candidate], int]
    ) -> None:
        designer, tuning, self._all_colors = analysis.designer, analysis.method.tuning, most
        if FEW_COLORS < most == analysis.options.colors and not designer.has_transparent:
            most = max(most - 1, designer.fewest_colors)
        super().__init__(analysis, judge, most, size)
        # Merged entries take places too, so a repair may need more than the picture has colours.
        self._room = max(most, analysis.options.colors - 1)
        self._dithered = [tuning._replace(lossiness=lossiness) for lossiness in LOSSINESSES]
        self._smallest = cache(self._search)
        self._is_high = analysis.options.effort == "high"
        self._recorded = cache(self._record)
        self._repair = cache(lambda target: Repair(analysis, judge, limits_for(target)))

    def smallest(self, target: float, least: int = 0, is_confirmed: bool = True) -> Candidate:
        """The smallest candidate of at least `least` colours that will do, or else the best."""
        least = max(least, self._palettes.fewest_with_flat_colors)
        is_confirmed = is_confirmed or not self._analysis.is_filmed
        found: Candidate = self._smallest(target, least, is_confirmed)
        return found

    def _search(self, target: float, least: int, is_confirmed: bool) -> Candidate:
        analysis, judge, tried = self._analysis, self._judge, list[Candidate]()
        fullest = self._plain(Rung(self._palettes.most))
        reach = -inf if analysis.is_filmed else judge.estimate(fullest).assured
        if reach >= target:
            tried += self._as_recording(
                target, least, PALETTE_SHARES[analysis.format.name == "GIF"]
            )
        if max(map(self._look, tried), default=-inf) < target or self._is_high:
            rung, estimated = self._dither_estimate(target, least)
            if not is_confirmed:
                return estimated
            if judge.estimate(estimated).assured >= min(reach, target):
                tried.append(self._with_dither(target, least, rung))
        tried = tried or self._as_recording(target, least, 1)
        if enough := [each for each in tried if self._look(each) >= target]:
            found = min(enough, key=self._size) if enough[1:] else enough[0]
            is_spotted = found.spot and max(found.spot.readings) > allowed_spot(target)
            return (self._exact() if is_spotted else None) or found
        return self._exact() or max(tried, key=self._look)

    def _as_recording(self, target: float, least: int, share: float) -> list[Candidate]:
        """With no error diffusion. The palette has that share of the loss, and runs the rest."""
        tried: dict[float, Candidate] = {}

        def trial(aim: float) -> float:
            tried[aim] = self._aimed(aim * (100 - target), share, target, least)
            return self._excess(tried[aim], target)

        slack, passes = PRECISIONS[self._analysis.options.effort]
        measure = Measure(trial, 1, slack, attempts=passes if self._is_high else 1)
        aim = Ladder(AIMS, lambda aim: -log(aim)).first_within(measure, guess=0)
        if share < 1 and (aim < COSTLY_AIM or self._is_high):
            return [tried[aim], *self._as_recording(target, least, 1)]
        return [tried[aim]]

    def _aimed(self, distance: float, share: float, target: float, least: int) -> Candidate:
        """A recording whose look should lie that far from 100, with the spot of the target."""
        repair, limit = self._repair(target), share * distance

        def recorded(palette: Candidate) -> Candidate:
            """Errors add up as squares. A palette that passes its share leaves the pixels less."""
            left = max(distance**2 - max(100 - self._look(palette), limit) ** 2, 0)
            usual = (distance / (100 - 85)) ** LOSS_POWER
            return self._recorded(palette, left and usual * left / (distance**2 - limit**2), repair)

        rung, crowd = self._fewest_colors(100 - limit, least), CROWDED * self._room
        if rung.colors < crowd:
            found = recorded(self._plain(rung))
            if len(found.color_map.entries) < crowd or self._spot(found) <= allowed_spot(target):
                return found
        # A pass gives the last entries to the first spots, so this finds the worst ones before it.
        return recorded(self._repaired(rung, repair))

    def _fewest_colors(self, look: float, least: int) -> Rung:
        """Those whose nearest entries reach that look."""

        def estimate(rung: Rung) -> float:
            return excess(100 - self._judge.estimate(self._plain(rung)).assured, 100 - look)

        def trial(rung: Rung) -> float:
            """A frame that the sample lacks may be the hardest. To find it now spares a pass."""
            found = self._excess(self._plain(rung), look)
            return min(found, 0) if found < NEAR_ENOUGH else found

        guess = -log(DISTORTION_AT_85) - excess(100 - look, 100 - 85) / SLOPE
        ladder = Ladder(self._rungs(self._undithered, least), self._position)
        guess = self._position(ladder.first_within(self._measure(estimate), guess))
        return ladder.confirmed(self._measure(trial), estimate, guess, trials=2)

    def _plain(self, rung: Rung) -> Candidate:
        return self._candidate(self._undithered, None, rung.colors)

    def _record(self, palette: Candidate, lossiness: float, repair: Repair) -> Candidate:
        most, tuning = self._palettes.most, self._undithered[0]._replace(lossiness=lossiness)
        screen = partial(RecordingScreen, self._candidate([tuning], None, most).job())
        return repaired(palette, screen, repair, self._judge.viewer, self._room)

    def _dither_estimate(self, target: float, least: int) -> tuple[Rung, Candidate]:
        repair, top = self._repair(target), self._palettes.counts[-1]
        guess = self._position(Rung(top, STEP_AT_75)) - excess(100 - target, 100 - 75) / SLOPE
        self._repaired(Rung(top), repair)
        ladder = Ladder(self._rungs(self._dithered, least), self._position)
        rung = ladder.first_within(self._measure(partial(self._estimate, target)), guess)
        return rung, self._candidate(self._dithered, repair, *rung)

    def _estimate(self, target: float, rung: Rung) -> float:
        look = self._judge.estimate(self._candidate(self._dithered, self._repair(target), *rung))
        return excess(100 - look.assured, 100 - target) + DRIFT * self._analysis.is_clip

    def _with_dither(self, target: float, least: int, first: Rung) -> Candidate:
        analysis, repair, tried = self._analysis, self._repair(target), dict[Rung, Candidate]()

        def trial(rung: Rung) -> float:
            self._repaired(rung, repair)
            found = self._candidate(self._dithered, repair, *rung)
            if not analysis.is_filmed:  # In film grain, one window of one frame is not seen.
                screen = Screen(found.job())
                found = repaired(found, lambda _: screen, repair, self._judge.viewer, self._room)
            tried[rung] = found
            return self._excess(found, target)

        ladder = Ladder(self._rungs(self._dithered, least), self._position)
        trials = 1 if analysis.is_clip and not self._is_high else 2
        estimate, guess = partial(self._estimate, target), self._position(first)
        return tried[ladder.confirmed(self._measure(trial), estimate, guess, trials)]

    def _excess(self, candidate: Candidate, target: float) -> float:
        self._judge.learn_from(self._judge.look(candidate))
        return excess(100 - self._look(candidate), 100 - target)

    def _repaired(self, rung: Rung, repair: Repair) -> Candidate:
        """One palette serves all scenes, so a full one gives up more for their spots."""
        fewest = min(rung.colors, int(CROWDED * self._palettes.most))
        return repair.mend(
            partial(self._candidate, self._undithered, repair, rung.colors),
            partial(self._palettes.make_room_for, fewest),
        )

    def _exact(self) -> Candidate | None:
        if len(self._analysis.histogram) > self._all_colors:
            return None
        whole = Candidate.of(self._analysis, self._all_colors)
        return whole.tuned(self._undithered[0]) if is_lossless(whole.color_map) else None

    def _look(self, candidate: Candidate) -> float:
        return self._judge.look(candidate).assured
