"""Choose among a picture's candidates by --quality, --look and --max-size."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from math import inf, log, sqrt
from typing import TYPE_CHECKING

from ..content.features import Kind
from ..engine.figures import mean_error_for
from ..engine.quality import Content, ring_entries
from ..remap.nearest import is_lossless
from ..write.deflate import has_libdeflate
from . import encode, method
from .analysis import Analysis
from .candidate import Candidate
from .encode import EncodedCandidate
from .judge import Judge
from .ladder import Ladder, Measure, excess
from .repair import Repair, allowed_spot, limits_for
from .smallest_file import smallest_file

if TYPE_CHECKING:
    from .animation_search import AnimationSearch
    from .look_search import LookSearch

GOOD, VERY_GOOD = 70, 90  # Qualities. From a good one up, spots and rings are repaired.
# At a very good target the content may have this share of the target's error, which is what it
# takes to look as pngquant's does. Cut-outs are drawn: no noise hides the bands of their shading.
ERROR_SHARE, CUT_OUT_ERROR_SHARE = 0.75, 0.5
NEARLY_ALL = 0.7  # If this share of a picture's colours is needed, the rest cost next to nothing.
LOOK_BELOW_QUALITY = 10  # Under -p, a quality target also demands a look of this much less.
QUALITY_SPOTS = 70  # --quality repairs the spots that would be too high for this look.
FIRST_GUESS = 32  # The most colours that are still quick to design.
# The error falls about as the colours to this power. Six attempts take as long as three plain runs.
ERROR_SLOPE, ERROR_ATTEMPTS = 0.85, 6
# The size grows as the bits of an index to this power. A file within a tenth of the limit will do.
SIZE_SLOPE, SIZE_SLACK = 1.4, -log(0.9)
STEP_SIZE = 0.05  # A step to a finer dither counts as this much of the logarithm of those bits.
CLEARLY_TOO_LARGE = 1.25  # A clip whose estimate is this far over the limit is not encoded whole.
CLEARLY_BETTER = 1.0  # The points of look for which -p gives way to the default method.


class TargetSearch:
    """Every candidate is designed, measured and encoded once at most."""

    def __init__(
        self, analysis: Analysis, quality: tuple[int, int] | None, look: float | None
    ) -> None:
        self._analysis, self._quality, self._look = analysis, quality, look
        self.judge = Judge(analysis)
        designer, most = analysis.designer, analysis.options.colors
        least = min(designer.fewest_colors, most)
        if not analysis.method.tuning.merges_colors_that_fit:
            most = max(min(most, len(designer.histogram) + len(designer.pins)), least)
        self._counts = range(most if analysis.options.palette else least, most + 1)
        self._designed = cache(partial(Candidate.of, analysis))
        has_target = quality is not None or look is not None
        self._encoded = cache(
            partial(smallest_file, may_substitute=self._may_substitute if has_target else None)
        )
        self._estimated_size = cache(self._quick_size)
        if quality and quality[1] >= GOOD and analysis.method.is_judged_by_look:
            self._look = quality[1] - LOOK_BELOW_QUALITY

    @cached_property
    def _look_search(self) -> "LookSearch | AnimationSearch":
        from .animation_search import AnimationSearch
        from .look_search import LookSearch

        search = LookSearch if self._analysis.picture.frame_count == 1 else AnimationSearch
        return search(self._analysis, self.judge, self._counts[-1], cache(self._size_by_zlib))

    def best(self, max_size: int | None) -> tuple[EncodedCandidate, bool]:
        """The result, and whether it had to give way to --max-size."""
        if max_size is None:
            return self._encoded(self._wanted()), False
        may_fit = not self._analysis.is_clip or self.wanted_size() <= CLEARLY_TOO_LARGE * max_size
        wanted = self._wanted(is_confirmed=may_fit)
        if may_fit and self._size(wanted) <= max_size:
            return self._encoded(wanted), False
        most = len(wanted.color_map.entries) if self._quality else self._counts[-1]
        return self._encoded(self._best_within(max_size, most)), True

    def wanted_size(self) -> int:
        """The size of the result without --max-size. For a clip it is an estimate."""
        return self._estimated_size(self._wanted(is_confirmed=not self._analysis.is_clip))

    def _wanted(self, is_confirmed: bool = True) -> Candidate:
        """The result without --max-size. Unless `is_confirmed`, a film's rests on estimates."""
        quality, look = self._quality, self._look
        if quality is None and look is not None:
            found = self._look_search.smallest(look, is_confirmed=is_confirmed)
            return self._or_fallback(found) if self._has_failed(found) else found
        if quality is None:
            found = self._designed(self._counts[-1])
            return self._or_fallback(found) if self._analysis.method.may_fail else found
        found = self._by_quality
        # Under -p, a good quality demands a look too.
        if look is None or not is_confirmed or self.judge.look(found).assured >= look:
            return found
        better = self._look_search.smallest(look, least=len(found.color_map.entries))
        return found if better.falls_short_of(found, quality[:1]) else better

    def _has_failed(self, found: Candidate) -> bool:
        """Whether a still misses its look where -p is weak. It is strong on photos."""
        analysis = self._analysis
        is_weak = analysis.method.may_fail or analysis.features.kind is not Kind.PHOTO
        is_still = analysis.picture.frame_count == 1
        return is_still and is_weak and self.judge.look(found).mean < (self._look or 0)

    def _or_fallback(self, found: Candidate) -> Candidate:
        """The default method's result, with or without a dither, if that looks clearly better.

        Unlike -p, its Floyd-Steinberg dithers alpha too, and bridges any gap between entries.
        """
        analysis, look = self._analysis, self.judge.look
        for dither in () if is_lossless(found.color_map) else ("none", "floyd-steinberg"):
            options = method.fallback(analysis.options, dither)
            other = Candidate.of(
                Analysis(analysis.original, options, analysis.format), options.colors
            )
            before, after = look(found).mean, look(other).mean
            if before < min(before + CLEARLY_BETTER, self._look or inf) <= after:
                # It has had no repair, so under a target its spot must suit its look.
                allowed = allowed_spot(min(after, self._look or 0))
                found = other if max(self.judge.spot(other).readings) <= allowed else found
        return found

    @cached_property
    def _by_quality(self) -> Candidate:
        """The fewest colours that reach the quality, in the content as well as over all pixels."""
        assert self._quality is not None
        target, designer, counts = self._quality[1], self._analysis.designer, self._counts
        content, share = Content(designer.histogram), self._content_share(target)

        def trial(count: int) -> float:
            candidate = self._designed(count)
            total = min(candidate.nearest_error.total, candidate.judged_error.total)
            own = content.mean_error(total, candidate.color_map, designer.attainable)
            return excess(max(candidate.judged_error.mean, own / share), mean_error_for(target))

        measure = Measure(trial, ERROR_SLOPE, attempts=ERROR_ATTEMPTS)
        guess = FIRST_GUESS if target < 100 else counts[-1]
        count = Ladder(counts, log).first_within(measure, log(guess))
        if target < GOOD:
            return self._designed(count)
        count = counts[-1] if count >= NEARLY_ALL * len(designer.histogram) else count
        repaired, plain = self._repaired(count, target), self._designed(count)
        # A full palette gives up entries for the repair, which must not cost it the quality.
        return plain if repaired.falls_short_of(plain, self._quality) else repaired

    def _content_share(self, target: int) -> float:
        if self._analysis.method.is_judged_by_look:  # The look is checked instead.
            return 1
        least = CUT_OUT_ERROR_SHARE if self._analysis.has_soft_alpha else ERROR_SHARE
        return 1 - (1 - least) * min(max((target - GOOD) / (VERY_GOOD - GOOD), 0), 1)

    def _repaired(self, count: int, target: int) -> Candidate:
        """The design with entries for the spots, and for the rings in a soft shadow."""
        designer, most = self._analysis.designer, self._analysis.options.colors
        repair = Repair(self._analysis, self.judge, limits_for(QUALITY_SPOTS))

        @cache
        def entries_of(count: int) -> Sequence[int]:
            color_map = self._designed(count).color_map
            rings = ring_entries(color_map, tolerance=int(sqrt(mean_error_for(target)) / 2))
            entries = [*color_map.entries, *map(designer.attainable, rings)]
            return list(dict.fromkeys(entries))[:most]

        def repaired() -> Candidate:
            entries, plain = repair.entries(entries_of, count, most), self._designed(count)
            is_same = set(entries) == set(plain.color_map.entries)
            return plain if is_same else plain.with_map(designer.onto_used(entries))

        return repair.mend(repaired)

    def _best_within(self, limit: int, most: int) -> Candidate:
        """The best-looking candidate that fits, or else the smallest."""
        ladders: Sequence[tuple[Sequence[tuple[int, int]], Callable[[int, int], Candidate]]]
        if self._analysis.method.is_judged_by_look:
            ladders = self._look_search.by_size(most, self._look is not None and not self._quality)
        else:
            counts = range(max(most, self._counts[0]), self._counts[0] - 1, -1)
            ladders = [([(count, 0) for count in counts], lambda count, _: self._designed(count))]

        def position(rung: tuple[int, int]) -> float:
            return -log(log(rung[0] + 0.5)) - STEP_SIZE * rung[1]

        def fits(
            size: Callable[[Candidate], int], at: Callable[[int, int], Candidate]
        ) -> Measure[tuple[int, int]]:
            return Measure(lambda rung: excess(size(at(*rung)), limit), SIZE_SLOPE, SIZE_SLACK)

        # Each ladder is searched by estimates, and only the winner is confirmed by its real size.
        found = {}
        for rungs, at in ladders:
            ladder = Ladder(rungs, position)
            rung = ladder.first_within(fits(self._estimated_size, at))
            found[at(*rung)] = ladder, at, rung
        fitting = [each for each in found if self._estimated_size(each) <= limit]
        if len(fitting) > 1:
            ladder, at, rung = found[max(fitting, key=lambda c: self.judge.estimate(c).assured)]
        else:
            ladder, at, rung = found[min(found, key=self._estimated_size)]
        estimate = fits(self._estimated_size, at).excess
        return at(*ladder.confirmed(fits(self._size, at), estimate, position(rung), trials=2))

    def _size(self, candidate: Candidate) -> int:
        return len(self._encoded(candidate).data)

    def _quick_size(self, candidate: Candidate) -> int:
        return (self.judge.estimated_size if self._analysis.is_clip else self._size)(candidate)

    def _size_by_zlib(self, candidate: Candidate) -> int:
        """Candidates are compared by this, so that libdeflate changes no pixel of a still."""
        if self._analysis.format.has_row_filters and has_libdeflate():
            return len(encode.as_still_png(candidate, by_zlib=True).data)
        return self._estimated_size(candidate)

    def _may_substitute(self, other: Candidate, candidate: Candidate) -> bool:
        """Whether `other` reaches every target that the candidate does."""
        if other.falls_short_of(candidate, self._quality or ()):
            return False
        if self._look is None:
            return True
        look, spot = self.judge.look, self.judge.spot
        allowed = max(*spot(candidate).readings, allowed_spot(self._look))
        is_as_good = look(other).assured >= min(self._look, look(candidate).assured)
        return is_as_good and max(spot(other).readings) <= allowed
