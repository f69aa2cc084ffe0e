"""How much hue must count for greys to stay grey under a given palette.

Between black and white, red lies nearer to middle grey than either. Where no other entry can cancel
the red, every pixel that takes it leaves a tint or a speck for good. So hue is made to count for
enough that the greys on either side win.
"""

from collections.abc import Sequence
from math import hypot, inf, sqrt

from .. import gaps
from .hull import TOLERANCE, Hull, blend
from .metric import Metric
from .picker import Entry

# Spreads between an entry's channels. Below the first, the entry cannot tint a grey by 16 levels.
# Below the second it can serve as a grey, as the measured colours of paper and ink do.
LEAST_TINT, LEAST_COLOR = 24, 48
# The greys must win by this factor, since the noise in a picture would often tip a tie.
MARGIN = 1.5
MOST_WEIGHT = 4  # With more, the dither in tone grows coarse.


def chroma_weight(entries: Sequence[Entry], metric: Metric) -> float:
    grays, tones, chromas = [], [], []
    for color in (entry[:3] for entry in entries if entry[3] == 255):
        tone, chroma = metric.tone_and_chroma(metric.of_color(color))
        if max(color) - min(color) < LEAST_COLOR:
            grays.append(tone)
        if max(color) - min(color) >= LEAST_TINT:
            tones.append(tone)
            chromas.append((*chroma, 0.0))
    if not chromas or hypot(*blend(chromas, Hull(chromas).nearest((0, 0, 0, 0)))) < TOLERANCE:
        return 1
    # Greys that lie further apart than this are not mixed anyway: the palette is a tinted ramp.
    most_apart = 2 * hypot(*metric.of_color([gaps.widest(entries)] * 3))
    weight = 1.0
    for tone, chroma in zip(tones, chromas, strict=True):
        below = min((tone - gray for gray in grays if gray < tone), default=inf)
        above = min((gray - tone for gray in grays if gray > tone), default=inf)
        if below + above <= most_apart:
            # An entry wins none of the way between two others if it is outside their sphere.
            weight = max(weight, MARGIN * sqrt(below * above) / hypot(*chroma))
    return min(weight, MOST_WEIGHT)
