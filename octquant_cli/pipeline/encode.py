"""From a candidate to the bytes of its file."""

from collections.abc import Sequence
from typing import NamedTuple

from ..engine.color import Color
from ..picture import Warn
from ..write import png
from .candidate import Candidate, Substitutes


class Encoded(NamedTuple):
    candidate: Candidate  # What the file shows.
    data: bytes
    palette: Sequence[Color]  # The file's own, with any entry that the writer added.


ENCODING_SHARE = 0.8  # Of the work that is left, for the progress bar.


def trial_size(candidate: Candidate) -> int:
    """A size by which to compare candidates. It does not depend on the optional libdeflate."""
    picture = candidate.indexed()
    if candidate.analysis.format.has_row_filters:
        return len(png.encode(picture, _png_settings(candidate)._replace(uses_libdeflate=False)))
    from .animation import size_as_gif  # A PNG is spared these imports.

    return size_as_gif(picture)


def encode(candidate: Candidate, warn: Warn, may_substitute: Substitutes = None) -> Encoded:
    candidate.analysis.pacer.begin(ENCODING_SHARE, candidate.analysis.picture.pixels)
    if not candidate.analysis.format.has_row_filters:
        from .animation import smallest_file  # A PNG is spared these imports.

        return Encoded(*smallest_file(candidate, warn, may_substitute))
    data = png.encode(candidate.indexed(), _png_settings(candidate))
    return Encoded(candidate, data, candidate.remapping.palette)


def _png_settings(candidate: Candidate) -> png.PngSettings:
    tuning, tries_filters = candidate.tuning, candidate.remapping.suits_row_filters
    return png.PngSettings(
        tuning.effort,
        tuning.packs_thoroughly,
        tries_filters,
        least_bits=candidate.analysis.format.least_bits,
    )
