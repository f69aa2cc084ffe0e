"""Find the colours of flat areas: backgrounds, fills and blown highlights.

The eye rests on such an area and notices a tint or a dither there, however few pixels it has.
"""

from collections.abc import Iterable

from PIL import Image

from ..engine.color import Color, pack, unpack
from .sampling import SampleGrid

LEAST_AREA = 256  # Pixels, not counting the rims of the areas.
# A colour is a step of a gradient if two others within this many levels fill a similar area.
GRADIENT_STEP, SIMILAR_AREA = 2, 1 / 4
MOST_COMPARED = 256  # Comparing them takes the square of this.
BLACK_AND_WHITE = pack(0, 0, 0), pack(255, 255, 255)


def of_still(grid: SampleGrid) -> list[Color]:
    """The largest area comes first."""
    return _without_gradients(_areas(grid), keep=())


def of_frames(frames: Iterable[Image.Image]) -> list[Color]:
    """Each colour counts with its largest area in any one frame, however briefly it shows."""
    largest: dict[Color, int] = {}
    for frame in frames:
        areas = _areas(SampleGrid(frame))
        for color in _without_gradients(areas, keep=BLACK_AND_WHITE):
            largest[color] = max(areas[color], largest.get(color, 0))
    return sorted(largest, key=lambda color: (-largest[color], color))


def _areas(grid: SampleGrid) -> dict[Color, int]:
    common = grid.count_colors(most_contrast=0).most_common(MOST_COMPARED)
    return {color: samples * grid.step**2 for color, samples in common}


def _without_gradients(areas: dict[Color, int], keep: Iterable[Color]) -> list[Color]:
    unpacked = [(unpack(color), area) for color, area in areas.items()]

    def is_gradient_step(color: Color) -> bool:
        (red, green, blue, alpha), least = unpack(color), SIMILAR_AREA * areas[color]
        similar = [
            area
            for (r, g, b, a), area in unpacked
            if abs(g - green) <= GRADIENT_STEP
            and max(abs(r - red), abs(b - blue), abs(a - alpha)) <= GRADIENT_STEP
            and area >= least
        ]
        return len(similar) > 2  # The colour itself is one of them.

    large = [color for color, area in areas.items() if area >= LEAST_AREA]
    return [color for color in large if color in keep or not is_gradient_step(color)]
