"""Join stills into one animation. Each is read when its turn comes, anew on every pass."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from fractions import Fraction
from typing import BinaryIO, NamedTuple

from PIL.Image import Image

from ..errors import OctquantError, StillError
from ..metadata.sorting import in_srgb
from ..picture import Frame, Picture, Warn
from ..read import reading
from ..read.limits import Limits
from .source import Source

FORMAT = "a set of stills"  # No output is in this format, so the input never stands in for one.


class Still(NamedTuple):
    name: str
    open: Callable[[], AbstractContextManager[BinaryIO]]
    warn: Warn


def joined(stills: Sequence[Still], rate: Fraction, plays: int, max_pixels: int) -> Source:
    total = sum(map(_bytes_in, stills))
    with _blaming(stills[0]):
        first = _image(stills[0], max_pixels)
    if len(stills) == 1:
        return Source(io.BytesIO(), total, FORMAT, Picture.still(first))
    size = first.size
    Limits(max_pixels).check(size, len(stills))

    def frames() -> Iterator[Frame]:
        for still in stills:
            with _blaming(still):
                image = _image(still, max_pixels)
                if image.size != size:
                    raise OctquantError(
                        f"is {image.width}x{image.height}, "
                        f"but the first frame is {size[0]}x{size[1]}"
                    )
            yield image, 1 / rate

    return Source(io.BytesIO(), total, FORMAT, Picture(size, frames, len(stills), plays))


def _bytes_in(still: Still) -> int:
    with _blaming(still), still.open() as stream:
        return stream.seek(0, io.SEEK_END)


def _image(still: Still, max_pixels: int) -> Image:
    """In one mode and in sRGB, whatever each file has."""
    with still.open() as stream:
        picture, _ = reading.read(stream, max_pixels, still.warn)
        if picture.frame_count > 1:
            raise OctquantError("is an animation, and --fps joins only stills")
        return in_srgb(picture, still.warn).first_image().convert("RGBA")


@contextmanager
def _blaming(still: Still) -> Iterator[None]:
    try:
        yield
    except (OctquantError, OSError) as problem:
        raise StillError(still.name, problem) from None
