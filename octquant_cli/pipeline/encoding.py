"""From a candidate to the bytes of its file."""

from typing import NamedTuple

from ..picture import Warn
from ..write import png_writer
from .candidate import Candidate


class Encoded(NamedTuple):
    candidate: Candidate  # What the file shows.
    data: bytes


def encode(candidate: Candidate, file_format: str, warn: Warn) -> Encoded:
    if file_format == "GIF":
        from ..write import gif_writer

        return Encoded(candidate, gif_writer.encode(candidate.indexed(), warn))
    metadata, effort = candidate.analysis.picture.metadata, candidate.analysis.options.effort
    return Encoded(candidate, png_writer.encode(candidate.indexed(), metadata, effort))
