"""An input that has been opened. It imports no engine, which can so load while it is decoded."""

import io
from typing import BinaryIO, NamedTuple

from ..picture import Picture, Warn
from ..read import reading


class Source(NamedTuple):
    stream: BinaryIO
    size: int  # In bytes.
    format: str
    picture: Picture
    is_retimed: bool = False  # If the timing or looping differs from the file, it cannot stand in.

    @classmethod
    def read(cls, stream: BinaryIO, max_pixels: int, warn: Warn) -> "Source":
        size = stream.seek(0, io.SEEK_END)
        picture, its_format = reading.read(stream, max_pixels, warn)
        return cls(stream, size, its_format, picture)

    def output_format(self, asked: str | None) -> str:
        return (asked or ("gif" if self.format == "GIF" else "png")).upper()

    def data(self) -> bytes:
        self.stream.seek(0)
        return self.stream.read()
