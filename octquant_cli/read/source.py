"""An input that has been opened: a picture, or pictures in a row as the frames of an animation."""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import BinaryIO, NamedTuple

from PIL.Image import Image

from ..errors import OctquantError
from ..metadata.sorting import in_srgb
from ..picture import Frame, Picture, Seconds, Size, Warn
from . import png, reading, sequence
from .limits import Limits
from .spool import read_at

# No output is in either of these formats, so such an input never stands in for a result.
STILLS = "a set of stills"
UNFINISHED_APNG = "an APNG without a frame count"
# The curve that BT.709, BT.601 and BT.2020 share: its gAMA, and its codes in cICP.
VIDEO_GAMMA, VIDEO_TRANSFERS = 0.51, (1, 6, 14, 15)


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
            picture = streamed(stream, frame_seconds, max_pixels, warn)
            return cls(stream, size, STILLS, picture, times=[frame_seconds] * picture.frame_count)
        picture, its_format = reading.read(stream, max_pixels, warn)
        if its_format == "PNG" and picture.frame_count > 1 and png.is_uncounted(stream):
            picture, its_format = _as_played(picture), UNFINISHED_APNG
        times = [image.seconds for image in picture.stored]
        return cls(stream, size, its_format, picture, times=times)

    def output_format(self, asked: str | None) -> str:
        return (asked or ("gif" if self.format == "GIF" else "png")).upper()

    def data(self) -> bytes:
        return read_at(self.stream, 0, self.stream.seek(0, io.SEEK_END))


def as_frame(stream: BinaryIO, max_pixels: int, warn: Warn) -> Image:
    """The still in one mode and in sRGB, whatever its file has."""
    picture, _ = reading.read(stream, max_pixels, warn)
    if picture.frame_count > 1:
        raise OctquantError("is an animation, and only stills can be joined")
    return in_srgb(_as_played(picture), warn).first_image().convert("RGBA")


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


def check_size(size: Size, first: Size) -> None:
    if size != first:
        raise OctquantError(f"is {size[0]}x{size[1]}, but the first frame is {first[0]}x{first[1]}")


def streamed(stream: BinaryIO, seconds: Seconds, max_pixels: int, warn: Warn) -> Picture:
    """An endless loop of the pictures that follow one another in a stream."""
    reading.checked_format(stream, Limits(max_pixels))
    extents = list(sequence.extents(stream))
    for number, extent in enumerate(extents, 1):
        with _blaming(number):
            check_size(extent.size, extents[0].size)
    Limits(max_pixels).check(extents[0].size, len(extents))

    def image_at(extent: sequence.Extent) -> Image:
        return as_frame(io.BytesIO(read_at(stream, extent.start, extent.end)), max_pixels, warn)

    with _blaming(1):
        size = image_at(extents[0]).size  # EXIF may turn it.

    def frames() -> Iterator[Frame]:
        for number, extent in enumerate(extents, 1):
            with _blaming(number):
                image = image_at(extent)
                check_size(image.size, size)
            yield image, seconds

    return Picture(size, frames, len(extents), plays=0)


@contextmanager
def _blaming(number: int) -> Iterator[None]:
    try:
        yield
    except OctquantError as problem:
        raise OctquantError(f"frame {number} {problem}") from None
