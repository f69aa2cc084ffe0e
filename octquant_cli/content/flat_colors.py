"""Find the colours of flat areas: backgrounds, fills and blown highlights.

The eye rests on such an area and notices a tint or a dither there, however few pixels it has.
"""

from collections.abc import Iterable, Iterator, Sequence

from PIL import Image

from ..engine.color import Color, chebyshev, pack, unpack
from ..picture import Seconds
from ..pixels.frames import ChangedFrame, area, grown
from ..pixels.strips import cropped
from .activity import ActivityMap

LEAST_AREA = 256  # Pixels, not counting the rims of the areas.
# A colour is a step of a gradient if two others within this many levels fill a similar area.
GRADIENT_STEP, SIMILAR_AREA = 2, 1 / 4
MOST_COMPARED = 256  # Comparing them takes the square of this.
TOLERANCE = 2  # A flat area may be off by this many levels, unless it is black or white.
MARGIN = 32  # This much around a change is sampled too, so that an area which grows slowly is seen.
FRAME_STEP = 3  # Sampling every pixel of every frame would take too long.
THUMBNAIL = 24, 24

BLACK_AND_WHITE = pack(0, 0, 0), pack(255, 255, 255)


def of_still(grid: ActivityMap) -> list[Color]:
    """The largest area comes first."""
    return _without_gradients(_areas(grid), keep=())


class Survey:
    """What is noted about an animation's frames.

    Decoding them is much of a recording's time, so this shares the pass that counts their colours.
    """

    busiest: Image.Image  # The frame that changes most, after the first.

    def __init__(self) -> None:
        self.changed_pixels = 0  # The areas of the boxes in which the frames change, summed.
        self.thumbnails: list[bytes] = []  # In RGB.
        self.durations: list[Seconds] = []
        self._largest: dict[Color, int] = {}  # For each flat colour, its largest area in a frame.

    def noting(self, frames: Iterable[ChangedFrame]) -> Iterator[ChangedFrame]:
        """Pass the frames on. The survey is complete once all have been consumed."""
        most = 0
        for frame in frames:
            image, box, seconds = frame
            if box:
                self._add(cropped(image, grown(box, MARGIN, image.size)))
            self.changed_pixels += area(box)
            if area(box) >= most:
                self.busiest, most = image, area(box) * bool(self.durations)
            thumbnail = image.resize(THUMBNAIL, Image.Resampling.NEAREST)
            self.thumbnails.append(thumbnail.convert("RGB").tobytes())
            self.durations.append(seconds)
            yield frame

    def _add(self, part: Image.Image) -> None:
        areas = _areas(ActivityMap(part, FRAME_STEP))
        for color in _without_gradients(areas, keep=BLACK_AND_WHITE):
            self._largest[color] = max(areas[color], self._largest.get(color, 0))

    def colors(self) -> list[Color]:
        """The flat colours. The largest area comes first."""
        return sorted(self._largest, key=lambda color: (-self._largest[color], color))


def at_most(room: int, colors: Sequence[Color]) -> list[Color]:
    """The visible ones, or if they are too many, their stand-ins."""
    visible = list(filter(None, colors))
    return visible if len(visible) <= room else [*dict.fromkeys(stand_ins(visible).values())][:room]


def stand_ins(colors: Sequence[Color]) -> dict[Color, Color]:
    """For each colour: black, white or an earlier one within the tolerance, or else itself."""
    found: dict[Color, Color] = {}
    for color in sorted(colors, key=lambda color: color not in BLACK_AND_WHITE):
        found[color] = next((other for other in found.values() if is_near(color, other)), color)
    return found


def is_near(one: Color, other: Color) -> bool:
    return chebyshev(unpack(one), unpack(other)) <= TOLERANCE


def _areas(grid: ActivityMap) -> dict[Color, int]:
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
