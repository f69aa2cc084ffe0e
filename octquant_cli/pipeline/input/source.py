"""An input that has been opened. It imports no engine, which can so load while it is decoded."""

import io
from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

from ...picture import Picture, Seconds, Warn
from ...read import reading, sequence
from ...read.formats import png_walk
from ...read.spool import read_at

# No output is in either of these formats, so such an input never stands in for a result.
STILLS = "a set of stills"
UNFINISHED_APNG = "an APNG without a frame count"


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
            from .stills import streamed

            picture = streamed(stream, frame_seconds, max_pixels, warn)
            return cls(stream, size, STILLS, picture, times=[frame_seconds] * picture.frame_count)
        picture, its_format = reading.read(stream, max_pixels, warn)
        if its_format == "PNG" and picture.frame_count > 1 and png_walk.is_uncounted(stream):
            its_format = UNFINISHED_APNG
        times = [image.seconds for image in picture.stored]
        return cls(stream, size, its_format, picture, times=times)

    def output_format(self, asked: str | None) -> str:
        return (asked or ("gif" if self.format == "GIF" else "png")).upper()

    def data(self) -> bytes:
        return read_at(self.stream, 0, self.stream.seek(0, io.SEEK_END))
