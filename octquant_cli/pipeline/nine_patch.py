"""Android reads the marks in the one-pixel frame of a nine-patch: only exact colours will do."""

from collections.abc import Iterable
from dataclasses import replace

from ..engine.color import Rgba
from ..geometry import Geometry
from ..options import Options
from ..picture import Picture, Warn

BLACK = (0, 0, 0, 255)
# Black marks what stretches, red the optical bounds, and white is a frame that is not transparent.
_EXACT = (BLACK, (255, 0, 0, 255), (255, 255, 255, 255))
_SPOILED = "is a nine-patch, but these options may spoil the marks in its frame"


def keeping_its_frame(picture: Picture, options: Options, warn: Warn) -> Options:
    if options.resize and Geometry.parse(options.resize).applied_to(picture.size) != picture.size:
        warn(_SPOILED)
        return options  # The marks are blurred, so a pin would be an entry that nothing uses.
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
    pinned = pinning([color for color in _EXACT if color in found], options)
    given = [(*color, 255)[:4] for color in pinned.palette or pinned.keep_colors]
    is_flattened = options.background and image.getchannel("A").getextrema() != (255, 255)
    if (BLACK in found and BLACK not in given) or is_flattened:
        warn(_SPOILED)
    return pinned


def pinning(marks: Iterable[Rgba], options: Options) -> Options:
    """As far as there is room beside the transparent entry."""
    if options.palette is not None:
        return options
    is_gray = options.colorspace == "gray"
    wanted = [mark for mark in marks if not is_gray or len(set(mark[:3])) == 1]
    room = max(options.colors - 1 - len(options.keep_colors), 0)
    return replace(options, keep_colors=[*options.keep_colors, *wanted[:room]])
