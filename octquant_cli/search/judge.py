"""Measure the look and the spot of a picture's candidates: exactly, or quickly on a sample."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property, lru_cache
from heapq import nlargest
from operator import truediv
from typing import NamedTuple

from PIL import Image

from ..content.flat_colors import Survey
from ..engine.arrays import evenly_spread
from ..engine.color import Color
from ..metadata.sorting import to_srgb
from ..metric import sampling
from ..metric.meter import LookMeter
from ..metric.spot import AnimationSpotMeter, Readings, Spot, SpotMeter, Window
from ..metric.viewer import Viewer
from ..picture import Frame, IndexedPicture, Picture, unobserved
from ..pixels.difference import moved_masks
from ..pixels.frames import changed_frames
from ..remap.nearest import is_lossless
from ..remap.remapper import Remapping
from . import encode
from .analysis import Analysis
from .candidate import Candidate

WORST_FRAME_SLACK = 5  # No measured frame may fall further than this below the target.
SAMPLED_FRAMES = 3
# This many windows of all frames are listed. Within a frame, each counts for a share of the last.
MOST_LISTED, WINDOW_DECAY = 1000, 0.95
# Frames that come before a sampled one, since what is on screen depends on them. The first frame
# is drawn with care, which makes the second unusually small.
LOOK_LEAD_IN, SIZE_LEAD_IN = 1, 2
# For the progress bar: the share of the work that is left that each kind of measurement takes.
SAMPLE_SHARE, WHOLE_SHARE, REMAPPING_SHARE = 0.07, 0.25, 0.6


class Look(NamedTuple):
    mean: float
    worst: float  # Of any measured frame.
    worst_frame: int = 0

    @property
    def assured(self) -> float:
        """The highest target that it reaches."""
        return min(self.mean, self.worst + WORST_FRAME_SLACK)


class Measured(NamedTuple):
    """A frame by which the look is measured, or a still."""

    image: Image.Image  # As it is quantized.
    original: Image.Image  # As the user asked for it.
    meter: LookMeter
    weight: int


class Sample(NamedTuple):
    """A picture to remap, and which of its frames to measure, by their numbers."""

    picture: Picture
    frames: Mapping[int, Measured]


class Judge:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._picture = analysis, analysis.picture
        self.look, self.estimate = cache(self._look), cache(self._estimate)
        self._excerpt, self._spot_meter = cache(self._make_excerpt), cache(self._make_spot_meter)
        self._shown = lru_cache(maxsize=1)(self._shown_whole)
        self._spots: dict[tuple[Candidate, bool], Spot] = {}
        self._spot_of_frames = cache(self._measure_frames)
        self._hard_frames: set[int] = set()

    @cached_property
    def viewer(self) -> Viewer:
        """Whoever wrote the output's profile has warned already if it cannot be applied."""
        convert = to_srgb(self._analysis.as_asked.metadata, lambda _: None)
        return Viewer(self._analysis.has_alpha, convert)

    @property
    def uses_samples(self) -> bool:
        """Whether `estimate` is only an estimate."""
        return len(self.frames) > SAMPLED_FRAMES

    def _is_exact(self, candidate: Candidate) -> bool:
        is_as_asked = self._analysis.as_asked is self._picture and not candidate.is_drawn
        return is_as_asked and is_lossless(candidate.color_map)

    def _look(self, candidate: Candidate) -> Look:
        """Measured on the whole still, or on all the frames that count."""
        if self._is_exact(candidate):
            return Look(100.0, 100.0)
        share = WHOLE_SHARE if candidate.is_by_color else REMAPPING_SHARE
        self._analysis.pacer.begin(share, self._picture.pixels)
        return _look_of(self.frames, *self._shown(candidate))

    def spot(self, candidate: Candidate, limits: Readings | None = None) -> Spot:
        """With limits it is for a repair: it lists the windows over them, and compares with the
        prepared picture, since no palette can mend what preparing has changed."""
        if self._is_exact(candidate):
            return Spot()
        against_original = limits is None and self._analysis.as_asked is not self._picture
        if candidate.spot and not against_original:
            return candidate.spot
        if self._picture.frame_count > 1:
            return self._spot_of_frames(candidate, against_original, limits)
        known = self._spots.get((candidate, against_original))
        if known is None or (limits and not known.windows and known.exceeds(limits)):
            (indices,), palette = self._shown(candidate)
            meter = self._spot_meter(against_original, candidate.is_by_color)
            known = self._spots[candidate, against_original] = meter.spot(indices, palette, limits)
        return known

    def _make_spot_meter(self, against_original: bool, by_color: bool) -> SpotMeter:
        image = self.frames[0].original if against_original else self.frames[0].image
        return SpotMeter.of_still(image, self.viewer, by_color)

    def _measure_frames(
        self, candidate: Candidate, against_original: bool, limits: Readings | None
    ) -> Spot:
        """The worst of all frames. The windows of those that are furthest over come first."""
        picture = self._analysis.as_asked if against_original else self._picture
        palette, frames, *_ = _unobserved(candidate, picture) if limits else candidate.remapping
        meter, over = AnimationSpotMeter(self.viewer), list[tuple[float, Window]]()
        for (image, moved, _), (strips, _) in zip(moved_masks(picture), frames(), strict=True):
            indices = Image.frombytes("L", picture.size, b"".join(strips))
            meter.accept(indices, spot := meter.spot(image, moved, indices, palette, limits))
            worst = max(map(truediv, spot.readings, limits or ()), default=0)
            over += ((worst * WINDOW_DECAY**n, each) for n, each in enumerate(spot.windows))
            over = nlargest(MOST_LISTED, over)
        return meter.worst._replace(windows=list(dict.fromkeys(window for _, window in over)))

    def learn_from(self, look: Look) -> None:
        """If one frame held that look back, every estimate will include it from now on."""
        if look.assured < look.mean and look.worst_frame not in self._hard_frames:
            self._hard_frames.add(look.worst_frame)
            self.estimate.cache_clear()

    def _estimate(self, candidate: Candidate) -> Look:
        """The look on a sample, if an animation has more frames to measure than that holds."""
        if not self.uses_samples or is_lossless(candidate.color_map):
            return self.look(candidate)
        self._analysis.pacer.begin(SAMPLE_SHARE, 1)
        if candidate.is_by_color:
            frames = self._sampled()
            return _look_of(frames, *_by_color(candidate, frames))
        sample = self._sample(LOOK_LEAD_IN)
        remapping = _unobserved(candidate, sample.picture)
        return _look_of(sample.frames, *_remapped(remapping, sample.frames))

    def estimated_size(self, candidate: Candidate) -> int:
        """A clip's frames cost much the same, so a few of them tell the size of all."""
        if candidate.is_drawn:
            return sum(len(each.data) for each, *_ in encode.frames(candidate, candidate.indexed()))
        picture, measured = self._sample(SIZE_LEAD_IN)
        palette, frames, *_ = _unobserved(candidate, picture)
        indexed = IndexedPicture(picture.size, palette, frames(), picture.frame_count)
        sizes = [len(frame.data) for frame, *_ in encode.frames(candidate, indexed)]
        typical = sum(sizes[place] for place in measured) // len(measured)
        return sizes[0] + (self._picture.frame_count - 1) * typical

    def _shown_whole(self, candidate: Candidate) -> tuple[list[Image.Image], Sequence[Color]]:
        if candidate.is_by_color:
            return _by_color(candidate, self.frames)
        return _remapped(candidate.remapping, self.frames)

    def _sampled(self) -> Mapping[int, Measured]:
        timed = [number for number, frame in self.frames.items() if frame.weight]
        chosen = {timed[place] for place in evenly_spread(len(timed), SAMPLED_FRAMES)}
        return {number: self.frames[number] for number in sorted(chosen | self._hard_frames)}

    def _sample(self, lead_in: int) -> Sample:
        """A few frames, each after its lead-in, as one animation."""
        return self._excerpt(tuple(self._sampled()), lead_in)

    @cached_property
    def frames(self) -> dict[int, Measured]:
        """The frames that are measured, by their numbers."""
        picture, as_asked = self._picture, self._analysis.as_asked
        weights = {0: 1} if picture.frame_count == 1 else sampling.weighted_frames(self.survey)
        images = [image for image, _ in _numbered(picture, weights)]
        originals = images if as_asked is picture else [f for f, _ in _numbered(as_asked, weights)]
        return {
            number: Measured(
                image, original, LookMeter(original, self.viewer, len(weights)), weight
            )
            for (number, weight), image, original in zip(
                weights.items(), images, originals, strict=True
            )
        }

    @cached_property
    def survey(self) -> Survey:
        """Only the perceptual method has made one already."""
        survey = self._analysis.features.survey
        if survey is None:
            deque((survey := Survey()).noting(changed_frames(self._picture)), maxlen=0)
        return survey

    def _make_excerpt(self, numbers: tuple[int, ...], lead_in: int) -> Sample:
        wanted = sorted({max(n - back, 0) for n in numbers for back in range(lead_in + 1)})
        frames = list(_numbered(self._picture, wanted))
        picture = Picture(self._picture.size, lambda: iter(frames), len(frames))
        placed = {wanted.index(number): self.frames[number] for number in numbers}
        return Sample(picture, placed)


def _numbered(picture: Picture, numbers: Sequence[int] | Mapping[int, int]) -> Iterator[Frame]:
    found = zip(range(max(numbers) + 1), picture.frames(), strict=False)
    return (frame for number, frame in found if number in numbers)


def _unobserved(candidate: Candidate, picture: Picture) -> Remapping:
    return candidate.remapper(candidate.job()._replace(picture=picture, progress=unobserved))


def _by_color(
    candidate: Candidate, frames: Mapping[int, Measured]
) -> tuple[list[Image.Image], Sequence[Color]]:
    """The indices of those frames, and their palette."""
    return [candidate.nearest(each.image) for each in frames.values()], candidate.color_map.entries


def _remapped(
    remapping: Remapping, frames: Mapping[int, Measured]
) -> tuple[list[Image.Image], Sequence[Color]]:
    indices = [
        Image.frombytes("L", frames[number].image.size, b"".join(strips))
        for number, (strips, _) in enumerate(remapping.frames())
        if number in frames
    ]
    return indices, remapping.palette


def _look_of(
    frames: Mapping[int, Measured], indices: Sequence[Image.Image], palette: Sequence[Color]
) -> Look:
    looks = [
        (frame.meter.look(shown, palette), number, frame.weight)
        for (number, frame), shown in zip(frames.items(), indices, strict=True)
    ]
    worst, number, _ = min(looks)
    mean = sum(look * weight for look, _, weight in looks) / sum(weight for *_, weight in looks)
    return Look(mean, worst, number)
