"""Android nine-patches. Android reads guides in their one-pixel frame, which need exact colours."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..engine.color import Color, Rgba, pack
from ..options import Options
from ..picture import Picture, Warn
from ..pixels.strips import has_transparency

# Black shows what stretches, red the optical bounds, and white is a frame that is not transparent.
GUIDE_COLORS = ((0, 0, 0, 255), (255, 0, 0, 255), (255, 255, 255, 255))
_SPOILED = "is a nine-patch, but these options may spoil the guides in its frame"


def guides_to_keep(picture: Picture, options: Options, is_resized: bool, warn: Warn) -> list[Rgba]:
    """The guide colours in the frame, less those that the options change before quantizing."""
    if is_resized:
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
    guides = [guide for guide in GUIDE_COLORS if guide in found]
    kept = [guide for guide in guides if options.colorspace != "gray" or len(set(guide[:3])) == 1]
    is_flattened = options.background and has_transparency(image)
    if kept != guides or is_flattened:
        warn(_SPOILED)
    return kept


def with_pinned(guides: Iterable[Rgba], options: Options) -> Options:
    """Pin as many guides as there is room for beside the transparent entry."""
    if options.palette is not None:
        return options
    pinned = {pack(*color) for color in options.keep_colors}
    new = [guide for guide in guides if pack(*guide) not in pinned]
    room = max(options.colors - 1 - len(pinned), 0)
    return replace(options, keep_colors=[*options.keep_colors, *new[:room]])


def warn_if_missing(guides: Iterable[Rgba], palette: Sequence[Color], warn: Warn) -> None:
    if any(pack(*guide) not in palette for guide in guides):
        warn(_SPOILED)
