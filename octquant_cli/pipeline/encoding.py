"""From a candidate to the bytes of its file."""

from collections.abc import Sequence
from typing import NamedTuple

from ..engine.color import Color
from ..output_format import PNG
from ..picture import Warn
from ..write import png_writer
from .candidate import Candidate


class Encoded(NamedTuple):
    candidate: Candidate  # What the file shows.
    data: bytes
    palette: Sequence[Color]  # The file's own, with any entry that the writer added.


def encode(candidate: Candidate, warn: Warn, qualities: Sequence[int] = ()) -> Encoded:
    """An animation gives up no colour that it needs for one of the `qualities`."""
    if candidate.analysis.format is not PNG:
        from .animation.smallest import smallest_file  # A PNG is spared these imports.

        return Encoded(*smallest_file(candidate, warn, qualities))
    tuning, remapping = candidate.tuning, candidate.remapping
    settings = png_writer.PngSettings(
        tuning.effort, tuning.packs_thoroughly, remapping.suits_row_filters
    )
    return Encoded(candidate, png_writer.encode(candidate.indexed(), settings), remapping.palette)
