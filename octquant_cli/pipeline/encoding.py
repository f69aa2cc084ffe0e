"""From a candidate to the bytes of its file."""

from collections.abc import Sequence
from typing import NamedTuple

from ..engine.color import TRANSPARENT, Color
from ..metadata.png_chunks import SIGNATURE, chunks
from ..picture import IndexedPicture, Warn
from ..write import png_writer
from .candidate import Candidate


class Encoded(NamedTuple):
    candidate: Candidate  # What the file shows.
    data: bytes

    @property
    def palette(self) -> Sequence[Color]:
        """The file's own. An APNG may have gained a transparent entry for unchanged pixels."""
        palette = self.candidate.palette
        if self.data.startswith(SIGNATURE):
            table = next(data for kind, data, _ in chunks(self.data) if kind == b"PLTE")
            return [*palette, TRANSPARENT][: len(table) // 3]
        return palette


def encode(
    candidate: Candidate, file_format: str, warn: Warn, qualities: Sequence[int] = ()
) -> Encoded:
    """An animation gives up no colour that it needs for one of the `qualities`."""
    analysis = candidate.analysis

    def write(picture: IndexedPicture) -> bytes:
        if file_format == "GIF":
            from ..write import gif_writer

            return gif_writer.encode(picture, analysis.picture.metadata, warn)
        return png_writer.encode(picture, analysis.picture.metadata, analysis.options.effort)

    if analysis.picture.frame_count == 1:
        return Encoded(candidate, write(candidate.indexed()))
    from . import animation

    return Encoded(*animation.encode(candidate, file_format, write, qualities))
