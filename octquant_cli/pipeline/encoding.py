"""From a candidate to the bytes of its file."""

from collections.abc import Sequence
from typing import NamedTuple

from ..picture import IndexedPicture, Warn
from ..write import png_writer
from .candidate import Candidate


class Encoded(NamedTuple):
    candidate: Candidate  # What the file shows.
    data: bytes


def encode(
    candidate: Candidate, file_format: str, warn: Warn, qualities: Sequence[int] = ()
) -> Encoded:
    """An animation gives up no colour that it needs for one of the `qualities`."""
    analysis = candidate.analysis

    def write(picture: IndexedPicture) -> bytes:
        if file_format == "GIF":
            from ..write import gif_writer

            return gif_writer.encode(picture, warn)
        return png_writer.encode(picture, analysis.picture.metadata, analysis.options.effort)

    if analysis.picture.frame_count == 1:
        return Encoded(candidate, write(candidate.indexed()))
    from . import animation

    return Encoded(*animation.encode(candidate, file_format, write, qualities))
