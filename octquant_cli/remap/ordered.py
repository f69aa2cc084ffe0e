"""Ordered dithering with a 4 by 4 Bayer matrix."""

from PIL import Image

from ..picture import Box
from .dither import Dither, Patterns
from .remapper import RemapJob, Remapping

BAYER = ((0, 8, 2, 10), (12, 4, 14, 6), (3, 11, 1, 9), (15, 7, 13, 5))


def remap(job: RemapJob) -> Remapping:
    return _Ordered(job).remapping()


class _Ordered(Dither):
    def __init__(self, job: RemapJob) -> None:
        super().__init__(job, accumulates_error=False)
        self._patterns = Patterns(self.step)

    def dither(
        self, part: Image.Image, box: Box, free: Image.Image, inexact: Image.Image
    ) -> Image.Image:
        return self._patterns.apply(part, box[:2], BAYER, self.job.progress)
