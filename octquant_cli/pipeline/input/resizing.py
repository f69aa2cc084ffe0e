"""Bring a picture to the size that was asked for, before anything else is done to it."""

from ...engine.color import MAX_COLORS
from ...errors import OctquantError
from ...geometry import Geometry
from ...options import Options
from ...picture import Picture
from ...read.limits import Limits

MOST_KEPT_PIXELS = 1 << 23  # An animation this small is resized once, and not on every pass.


def resized(picture: Picture, options: Options, max_pixels: int) -> Picture:
    geometry = options.resize
    size = Geometry.parse(geometry).applied_to(picture.size) if geometry else picture.size
    if size == picture.size:
        return picture
    try:
        Limits(max_pixels).check(size, picture.frame_count)
    except OctquantError as problem:
        raise OctquantError(f"once resized, {problem}") from None
    from ...pixels import resampling

    changed = picture.map(lambda image: resampling.resize(image, size, options.filter))
    if changed.frame_count > 1 and changed.pixels <= MOST_KEPT_PIXELS:
        frames = list(changed.frames())
        changed = changed._replace(frames=lambda: iter(frames))
    return changed._replace(palette=None)


def multiplied_colors(before: Picture, colors_after: int, options: Options) -> bool:
    """Whether Lanczos blended a picture of few colours, such as pixel art, into many more."""
    if options.resize is None or options.filter != "lanczos":
        return False
    colors = before.first_image().getcolors(MAX_COLORS)
    return colors is not None and colors_after > 2 * len(colors)
