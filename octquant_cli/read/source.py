"""An input that has been opened: a picture, or pictures in a row as the frames of an animation."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import BinaryIO, NamedTuple

from PIL.Image import Image

from ..errors import OctquantError
from ..metadata.sorting import in_srgb
from ..picture import Picture, Seconds, Size, Warn
from . import png, reading, sequence
from .limits import Limits
from .spool import read_at

# No output is in either of these formats, so such an input never stands in for a result.
STILLS = "a set of stills"
UNFINISHED_APNG = "an APNG without a frame count"
# The curve that BT.709, BT.601 and BT.2020 share: its gAMA, and its codes in cICP.
VIDEO_GAMMA, VIDEO_TRANSFERS = 0.51, (1, 6, 14, 15)

# Opens a still by its number, from 0. A failure while it is open comes out naming that still.
OpenStill = Callable[[int], AbstractContextManager[tuple[BinaryIO, Warn]]]


class Source(NamedTuple):
    stream: BinaryIO
    size: int  # In bytes.
    format: str
    picture: Picture
    is_retimed: bool = False  # If the timing or looping differs from the file, it cannot stand in.
    times: Sequence[Seconds] = ()  # How long each frame lasts, if that is known without decoding.

    @classmethod
    def read(
        cls, stream: BinaryIO, max_pixels: int, warn: Warn, frame_seconds: "Seconds | None" = None
    ) -> "Source":
        """With `frame_seconds`, pictures that follow one another are the frames of an animation."""
        size = stream.seek(0, io.SEEK_END)
        if frame_seconds is not None and sequence.has_several(stream):
            picture = _streamed(stream, frame_seconds, max_pixels, warn)
            return cls(stream, size, STILLS, picture, times=[frame_seconds] * picture.frame_count)
        picture, its_format = reading.read(stream, max_pixels, warn)
        if its_format == "PNG" and picture.frame_count > 1 and png.is_uncounted(stream):
            picture, its_format = _as_played(picture), UNFINISHED_APNG
        times = [image.seconds for image in picture.stored]
        return cls(stream, size, its_format, picture, times=times)

    @classmethod
    def joined(cls, opened: OpenStill, count: int, seconds: Seconds, max_pixels: int) -> "Source":
        """Stills, each in a file of its own, as one animation."""
        size = 0
        for number in range(count):
            with opened(number) as (stream, _):
                size += stream.seek(0, io.SEEK_END)
        picture = _looped(opened, count, seconds, max_pixels)
        return cls(io.BytesIO(), size, STILLS, picture, times=[seconds] * count)

    def output_format(self, asked: str | None) -> str:
        return (asked or ("gif" if self.format == "GIF" else "png")).upper()

    def data(self) -> bytes:
        return read_at(self.stream, 0, self.stream.seek(0, io.SEEK_END))


def _looped(opened: OpenStill, count: int, seconds: Seconds, max_pixels: int) -> Picture:
    """An endless loop of the stills, in one mode and in sRGB, whatever their files have."""

    def image_at(number: int, size: Size | None = None) -> Image:
        with opened(number) as (stream, warn):
            picture, _ = reading.read(stream, max_pixels, warn)
            if picture.frame_count > 1:
                raise OctquantError("is an animation, and only stills can be joined")
            _check_size(picture.size, size or picture.size)
            return in_srgb(_as_played(picture), warn).first_image().convert("RGBA")

    first = image_at(0)
    if count == 1:
        return Picture.still(first)
    size = first.size
    Limits(max_pixels).check(size, count)
    return Picture(size, lambda: ((image_at(n, size), seconds) for n in range(count)), count, 0)


def _as_played(picture: Picture) -> Picture:
    """Drop the colour tags that ffmpeg copies from a video.

    They describe the camera's curve. Players show the samples as they are, as sRGB, and applying
    the tags would brighten them.
    """
    tags = dict(picture.metadata.color)
    if b"cICP" in tags:
        is_video = tags[b"cICP"][1] in VIDEO_TRANSFERS
    else:
        is_video = round(int.from_bytes(tags.get(b"gAMA", b"")) / 100_000, 2) == VIDEO_GAMMA
    if not is_video or b"iCCP" in tags:
        return picture
    return picture._replace(metadata=picture.metadata._replace(color=()))


def _check_size(size: Size, first: Size) -> None:
    if size != first:
        raise OctquantError(f"is {size[0]}x{size[1]}, but the first frame is {first[0]}x{first[1]}")


def _streamed(stream: BinaryIO, seconds: Seconds, max_pixels: int, warn: Warn) -> Picture:
    """The pictures that follow one another in a stream, checked before any is decoded."""
    reading.checked_format(stream, Limits(max_pixels))
    extents = list(sequence.extents(stream))
    for number, extent in enumerate(extents):
        with _blaming(number):
            _check_size(extent.size, extents[0].size)
    Limits(max_pixels).check(extents[0].size, len(extents))

    @contextmanager
    def opened(number: int) -> Iterator[tuple[BinaryIO, Warn]]:
        with _blaming(number):
            yield io.BytesIO(read_at(stream, extents[number].start, extents[number].end)), warn

    return _looped(opened, len(extents), seconds, max_pixels)


@contextmanager
def _blaming(number: int) -> Iterator[None]:
    try:
        yield
    except OctquantError as problem:
        raise OctquantError(f"frame {number + 1} {problem}") from None
