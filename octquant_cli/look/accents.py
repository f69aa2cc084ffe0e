"""Find the small accents that a palette has lost, which the score overlooks."""

from array import array
from collections.abc import Container
from functools import reduce
from itertools import compress

from PIL import Image, ImageChops

from ..engine.color import Color, to_bytes
from ..engine.color_map import Assignment, ColorMap
from ..engine.quality.artifacts import PATCH_TOLERANCE, for_patches
from ..pixels import strips
from ..pixels.difference import largest_channel
from ..pixels.flat_colors import levels_apart

STROKE_FRAMES = 8  # In an animation, a stroke counts only if it lasts one frame in this many.
# With few colours, much of a photo is a little off, as are the fringes of text, and that is for the
# score to judge. So past the first few, those get an entry only this many levels from every other.
ALWAYS_ADDED, LEAST_DISTANCE = 4, 40
HUE_TOLERANCE = 40  # A thin stroke has lost its hue if its channels' errors lie this far apart.


def missing_entries(
    color_map: ColorMap, solid: Container[Color], frames: int, is_photo: bool
) -> list[Color]:
    """`solid` colours fill shapes and must stay close. Those on edges only keep their hue."""
    palette = to_bytes(color_map.entries)
    lasting = max(frames // STROKE_FRAMES, 1)
    matched = [_badly_matched(each, palette, solid, lasting) for each in color_map.assignments]
    shapes = _patches(color_map, [of_shapes for of_shapes, _ in matched])
    strokes = _patches(color_map, [of_strokes for _, of_strokes in matched])
    return (_striking(shapes, color_map) if is_photo else shapes) + _striking(strokes, color_map)


def _patches(color_map: ColorMap, assignments: list[Assignment]) -> list[Color]:
    return for_patches(ColorMap(color_map.entries, [each for each in assignments if each.indices]))


def _striking(found: list[Color], color_map: ColorMap) -> list[Color]:
    """The first few colours, and any later one that lies far from every entry."""
    return found[:ALWAYS_ADDED] + [
        new
        for new in found[ALWAYS_ADDED:]
        if all(levels_apart(new, e) > LEAST_DISTANCE for e in color_map.entries)
    ]


def _badly_matched(
    assignment: Assignment, palette: bytes, solid: Container[Color], lasting: int
) -> tuple[Assignment, Assignment]:
    """The colours of shapes, and those of strokes."""
    colors, counts, indices = assignment
    before = Image.frombuffer("RGBA", (len(colors), 1), colors.tobytes()).convert("RGBa")
    after = Image.frombuffer("P", before.size, indices).copy()
    after.putpalette(palette, "RGBA")
    after = after.convert("RGBA").convert("RGBa")
    errors = largest_channel(ImageChops.difference(before, after))
    shifts = ImageChops.subtract(before, after, offset=128).split()[:3]
    hues = ImageChops.subtract(
        reduce(ImageChops.lighter, shifts), reduce(ImageChops.darker, shifts)
    )
    is_far = strips.to_bytes(errors.point(lambda error: error > PATCH_TOLERANCE))
    hue_errors = strips.to_bytes(hues)
    far = compress(range(len(colors)), is_far)
    shapes, strokes = dict[int, int](), dict[int, int]()
    for at in far:
        if colors[at] in solid:
            shapes[at] = counts[at]
        elif hue_errors[at] > HUE_TOLERANCE and counts[at] >= lasting:
            strokes[at] = counts[at] // lasting

    def selected(pixels: dict[int, int]) -> Assignment:
        return Assignment(
            array("I", [colors[at] for at in pixels]),
            array("Q", pixels.values()),
            bytes([indices[at] for at in pixels]),
        )

    return selected(shapes), selected(strokes)
