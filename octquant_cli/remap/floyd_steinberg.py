"""Floyd-Steinberg error diffusion."""

from .dither.wavefront import ErrorDiffusion
from .remapper import RemapJob, Remapping

# The sixteenths of a pixel's error that go to each neighbour, by its (right, down) offset.
KERNEL = {(1, 0): 7, (-1, 1): 3, (0, 1): 5, (1, 1): 1}


def remap(job: RemapJob) -> Remapping:
    return ErrorDiffusion(job, KERNEL).remapping()
