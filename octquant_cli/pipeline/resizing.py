"""Bring a picture to the size that was asked for, before anything else is done to it."""

from ..errors import OctquantError
from ..geometry import Geometry
from ..picture import Picture, Progress
from ..pixels import resampling
from ..read.limits import Limits


def resized(
    picture: Picture, geometry: str | None, progress: Progress, max_pixels: int
) -> tuple[Picture, Progress]:
    """The resized picture, and a progress callback that is scaled to the former pixel count."""
    size = Geometry.parse(geometry).applied_to(picture.size) if geometry else picture.size
    if size == picture.size:
        return picture, progress
    try:
        Limits(max_pixels).check(size, picture.frame_count)
    except OctquantError as problem:
        raise OctquantError(f"once resized, {problem}") from None
    changed = picture.map(lambda image: resampling.resize(image, size))
    share = picture.pixels / changed.pixels
    return changed._replace(palette=None), lambda pixels: progress(int(pixels * share) + 1)
