"""Join stills, each in a file of its own, into one animation."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import BinaryIO, NamedTuple

from ..errors import OctquantError, StillError
from ..picture import Frame, Picture, Warn
from ..read.limits import Limits
from ..read.source import STILLS, Source, as_frame, check_size
from .editing import Timing, retimed


class Still(NamedTuple):
    name: str
    open: Callable[[], AbstractContextManager[BinaryIO]]
    warn: Warn


def joined(stills: Sequence[Still], timing: Timing, max_pixels: int) -> Source:
    """The timing must have a rate or a delay. The animation loops forever unless it has plays."""
    seconds = timing.frame_seconds
    if seconds is None:
        raise OctquantError("stills are joined only with --fps or --delay")
    total = sum(map(_bytes_in, stills))
    with _opened(stills[0]) as stream:
        first = as_frame(stream, max_pixels, stills[0].warn)
    if len(stills) == 1:
        return Source(io.BytesIO(), total, STILLS, Picture.still(first))
    size = first.size
    Limits(max_pixels).check(size, len(stills))

    def frames() -> Iterator[Frame]:
        for still in stills:
            with _opened(still) as stream:
                image = as_frame(stream, max_pixels, still.warn)
                check_size(image.size, size)
            yield image, seconds

    picture = Picture(size, frames, len(stills), plays=0)
    source = Source(io.BytesIO(), total, STILLS, picture, times=[seconds] * len(stills))
    return retimed(source, timing)


def _bytes_in(still: Still) -> int:
    with _opened(still) as stream:
        return stream.seek(0, io.SEEK_END)


@contextmanager
def _opened(still: Still) -> Iterator[BinaryIO]:
    """The still's stream. Any failure while it is open is blamed on that file."""
    try:
        with still.open() as stream:
            yield stream
    except (OctquantError, OSError) as problem:
        raise StillError(still.name, problem) from None
