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
# With few colours, much of any photo is a little off, and that is for the score to judge. So past
# the first few, an accent in a photo gets an entry only if it lies this many levels from every
# other.
ALWAYS_ADDED, LEAST_DISTANCE = 4, 40
HUE_TOLERANCE = 40  # A thin stroke has lost its hue if its channels' errors lie this far apart.


def missing_entries(
    color_map: ColorMap, solid: Container[Color], frames: int, is_photo: bool
) -> list[Color]:
    """`solid` colours fill shapes and must stay close. Those on edges only keep their hue."""
    palette = to_bytes(color_map.entries)
    lasting = max(frames // STROKE_FRAMES, 1)
    off = [_badly_matched(each, palette, solid, lasting) for each in color_map.assignments]
    found = for_patches(ColorMap(color_map.entries, [each for each in off if each.indices]))
    if not is_photo:
        return found
    return found[:ALWAYS_ADDED] + [
        new
        for new in found[ALWAYS_ADDED:]
        if all(levels_apart(new, e) > LEAST_DISTANCE for e in color_map.entries)
    ]


def _badly_matched(
    assignment: Assignment, palette: bytes, solid: Container[Color], lasting: int
) -> Assignment:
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
    pixels = {
        at: counts[at]
        if colors[at] in solid
        else counts[at] // lasting * (hue_errors[at] > HUE_TOLERANCE)
        for at in far
    }
    off = list(compress(pixels, pixels.values()))
    return Assignment(
        array("I", [colors[at] for at in off]),
        array("Q", [pixels[at] for at in off]),
        bytes([indices[at] for at in off]),
    )
