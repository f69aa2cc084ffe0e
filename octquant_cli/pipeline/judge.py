"""Measure the look of a picture's candidates: exactly, or quickly on a sample."""

from collections import deque
from collections.abc import Mapping
from functools import cache, cached_property
from typing import NamedTuple

from PIL import Image

from ..content.features import Features
from ..content.flat_colors import Survey
from ..metric import sampling
from ..metric.meter import LookMeter
from ..picture import STILL, Frame, Picture, unobserved
from ..pixels.frames import changed_frames
from ..pixels.lookup import DistinctTiles
from ..remap.nearest import is_lossless
from ..remap.remapper import Remapping
from .analysis import Analysis
from .candidate import Candidate

WORST_FRAME_SLACK = 5  # No measured frame may fall further than this below the target.
SAMPLED_FRAMES = 3
LEAD_IN = 2  # Frames that come before a sampled one, since what is on screen depends on them.
# For the progress bar: the share of the work that is left that each kind of measurement takes.
SAMPLE_SHARE, WHOLE_SHARE, REMAPPING_SHARE = 0.07, 0.25, 0.6


class Look(NamedTuple):
    mean: float
    worst: float  # Of any measured frame.
    worst_frame: int = 0
    spot: float = 0.0
    spot_at: tuple[int, int, int] | None = None  # Left, top and frame.

    @property
    def assured(self) -> float:
        """The highest target that it reaches."""
        return min(self.mean, self.worst + WORST_FRAME_SLACK)


class Sample(NamedTuple):
    picture: Picture
    features: Features
    meters: Mapping[int, tuple[LookMeter, int]]  # By frame number, with the frame's weight.

    def look(self, remapping: Remapping) -> Look:
        looks = []
        for number, (strips, _) in enumerate(remapping.frames()):
            if number in self.meters:
                meter, weight = self.meters[number]
                indices = Image.frombytes("L", self.picture.size, b"".join(strips))
                looks.append((meter.look(indices, remapping.palette), weight, number))
        total = sum(weight for _, weight, _ in looks)
        worst, _, number = min(looks)
        return Look(sum(look * weight for look, weight, _ in looks) / total, worst, number)


class Judge:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._picture = analysis, analysis.picture
        self.look, self.estimate = cache(self._look), cache(self._estimate)
        self._excerpt = cache(self._make_excerpt)
        # A Picture may hold lists, so its `frames` function is the key.
        self._tiles = cache(lambda frames: DistinctTiles(next(frames())[0]))
        self._hard_frames: set[int] = set()

    @property
    def uses_samples(self) -> bool:
        """Whether `estimate` is only an estimate."""
        if self._picture.frame_count == 1:
            return sampling.needs_mosaic(self._picture.size)
        return len(self._whole.meters) > SAMPLED_FRAMES

    def _look(self, candidate: Candidate) -> Look:
        analysis = self._analysis
        if is_lossless(candidate.color_map) and analysis.as_asked is analysis.picture:
            return Look(100.0, 100.0)
        analysis.pacer.begin(
            WHOLE_SHARE if candidate.is_by_color else REMAPPING_SHARE, self._picture.pixels
        )
        if not candidate.is_by_color:
            return self._whole.look(candidate.remapping)
        if self._picture.frame_count == 1:
            return self._on(self._whole, candidate)
        numbers = tuple(self._whole.meters)
        look = self._on(self._excerpt(numbers, 0), candidate)
        return look._replace(worst_frame=numbers[look.worst_frame])

    def learn_from(self, look: Look) -> None:
        """If one frame held that look back, every estimate will include it from now on."""
        if look.assured < look.mean and look.worst_frame not in self._hard_frames:
            self._hard_frames.add(look.worst_frame)
            self.estimate.cache_clear()

    def _estimate(self, candidate: Candidate) -> Look:
        if not self.uses_samples or is_lossless(candidate.color_map):
            return self.look(candidate)
        self._analysis.pacer.begin(SAMPLE_SHARE, 1)
        return self._on(self.sample(0 if candidate.is_by_color else LEAD_IN), candidate)

    def _on(self, sample: Sample, candidate: Candidate) -> Look:
        is_small = sample.picture.pixels <= sampling.LARGE_PIXELS
        if candidate.is_by_color and self._picture.frame_count == 1 and is_small:
            color_map = candidate.color_map
            indices = self._tiles(sample.picture.frames).indices(color_map)
            return sample.look(Remapping(color_map.entries, lambda: iter([([indices], STILL)])))
        candidate = candidate.baseline if candidate.is_by_color else candidate
        return sample.look(candidate.remap(sample.picture, sample.features, unobserved))

    def sample(self, lead_in: int) -> Sample:
        if self._picture.frame_count == 1:
            return self._mosaic
        timed = [number for number, (_, weight) in self._whole.meters.items() if weight]
        places = (len(timed) * (2 * n + 1) // (2 * SAMPLED_FRAMES) for n in range(SAMPLED_FRAMES))
        return self._excerpt(
            tuple(sorted({timed[place] for place in places} | self._hard_frames)), lead_in
        )

    @cached_property
    def _whole(self) -> Sample:
        picture, as_asked = self._picture, self._analysis.as_asked
        weights = {0: 1} if picture.frame_count == 1 else sampling.weighted_frames(self._survey())
        meters = {
            number: (LookMeter(image, len(weights)), weights[number])
            for number, (image, _) in zip(range(max(weights) + 1), as_asked.frames(), strict=False)
            if number in weights
        }
        return Sample(picture, self._analysis.features, meters)

    def _survey(self) -> Survey:
        """Only the perceptual method has made one already."""
        survey = self._analysis.features.survey
        if survey is None:
            deque((survey := Survey()).noting(changed_frames(self._picture)), maxlen=0)
        return survey

    @cached_property
    def _mosaic(self) -> Sample:
        original, image = self._analysis.as_asked.first_image(), self._picture.first_image()
        tiles = sampling.telling_tiles(original)
        picture, meter = (
            Picture.still(sampling.mosaic(image, tiles)),
            LookMeter(sampling.mosaic(original, tiles)),
        )
        return Sample(picture, Features(picture), {0: (meter, 1)})

    def _make_excerpt(self, numbers: tuple[int, ...], lead_in: int) -> Sample:
        """These frames, each after its lead-in, as one short animation."""
        meters = self._whole.meters
        wanted = sorted(
            {max(number - back, 0) for number in numbers for back in range(lead_in + 1)}
        )
        frames: list[Frame]
        if not lead_in and self._analysis.as_asked is self._picture:
            frames = [(meters[number][0].original, 1) for number in numbers]
        else:
            found = zip(range(wanted[-1] + 1), self._picture.frames(), strict=False)
            frames = [frame for number, frame in found if number in wanted]
        picture = Picture(self._picture.size, lambda: iter(frames), len(frames))
        placed = {wanted.index(number): meters[number] for number in numbers}
        return Sample(picture, self._analysis.features, placed)
