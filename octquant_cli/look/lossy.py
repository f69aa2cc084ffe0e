"""The look that gifsicle's --lossy leaves, which octquant's --lossy aims at."""

from ..engine.figures import interpolate

DEFAULT_LOSSINESS = 20
# The mean look after `gifsicle -O3 --lossy=N`, over nine recordings, drawings and filmed clips.
_LOOKS = (
    (0, 100), (5, 96), (10, 93), (20, 87), (30, 79), (50, 75), (80, 69), (120, 65), (200, 57),
)  # fmt: skip


def look_for(lossiness: float) -> float:
    return round(float(interpolate(_LOOKS, lossiness)), 1)
