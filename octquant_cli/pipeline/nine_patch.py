"""Android nine-patches. Android reads marks in their one-pixel frame, which need exact colours."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..engine.color import Color, Rgba, pack
from ..options import Geometry, Options
from ..picture import Picture, Warn

# Black marks what stretches, red the optical bounds, and white is a frame that is not transparent.
MARK_COLORS = ((0, 0, 0, 255), (255, 0, 0, 255), (255, 255, 255, 255))
_SPOILED = "is a nine-patch, but these options may spoil the marks in its frame"


def marks_to_keep(picture: Picture, options: Options, warn: Warn) -> list[Rgba]:
    """The mark colours in the frame, less those that the options change before quantizing."""
    if options.resize and Geometry.parse(options.resize).applied_to(picture.size) != picture.size:
        warn(_SPOILED)
        return []
    image = picture.first_image().convert("RGBA")
    width, height = image.size
    sides = (
        (0, 0, width, 1),
        (0, height - 1, width, height),
        (0, 0, 1, height),
        (width - 1, 0, width, height),
    )
    found = {
        color for side in sides for _, color in image.crop(side).getcolors(width + height) or ()
    }
    marks = [mark for mark in MARK_COLORS if mark in found]
    kept = [mark for mark in marks if options.colorspace != "gray" or len(set(mark[:3])) == 1]
    is_flattened = options.background and image.getchannel("A").getextrema() != (255, 255)
    if kept != marks or is_flattened:
        warn(_SPOILED)
    return kept


def with_pinned(marks: Iterable[Rgba], options: Options) -> Options:
    """Pin as many marks as there is room for beside the transparent entry."""
    if options.palette is not None:
        return options
    pinned = {pack(*color) for color in options.keep_colors}
    new = [mark for mark in marks if pack(*mark) not in pinned]
    room = max(options.colors - 1 - len(pinned), 0)
    return replace(options, keep_colors=[*options.keep_colors, *new[:room]])


def warn_if_missing(marks: Iterable[Rgba], palette: Sequence[Color], warn: Warn) -> None:
    if any(pack(*mark) not in palette for mark in marks):
        warn(_SPOILED)
