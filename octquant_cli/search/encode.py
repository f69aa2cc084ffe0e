"""The encode stage: from a candidate to its file's bytes. It never asks for another palette."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from ..engine.color import Color
from ..picture import IndexedPicture
from ..write import png
from .candidate import Candidate

if TYPE_CHECKING:  # A still PNG is spared the imports of the other writers.
    from ..write.disposal import PlannedFrame


class EncodedCandidate(NamedTuple):
    candidate: Candidate  # What the file shows.
    data: bytes
    palette: Sequence[Color]  # The file's own, with any entry that the writer added.
    warnings: Sequence[str] = ()


def as_still_png(candidate: Candidate, by_zlib: bool = False) -> EncodedCandidate:
    settings = _png_settings(candidate)._replace(by_zlib=by_zlib)
    return EncodedCandidate(
        candidate, png.encode(candidate.indexed(), settings), candidate.remapping.palette
    )


def rough_size(candidate: Candidate) -> int:
    """The size of a still as a quickly compressed PNG."""
    return len(png.encode(candidate.indexed(), png.PngSettings("low")))


def frames(
    candidate: Candidate, picture: IndexedPicture, weighs_spare_entry: bool = False
) -> Iterator["PlannedFrame"]:
    """The compressed frames of a GIF or an APNG, made as they are consumed."""
    from ..write import apng, gif
    from ..write.disposal import SpareEntry

    spare = SpareEntry(candidate.has_room, weighs_spare_entry)
    if candidate.analysis.format.name == "GIF":
        return gif.frames(picture, spare, candidate.owns_palette)
    return apng.frames(picture, spare, _png_settings(candidate))


def of_frames(candidate: Candidate, planned: Iterable["PlannedFrame"]) -> EncodedCandidate:
    from ..write import apng, gif

    picture, warnings = candidate.indexed(), list[str]()
    if candidate.analysis.format.name != "GIF":
        return EncodedCandidate(candidate, *apng.assemble(picture, list(planned)))
    data = gif.assemble(picture, list(planned), warnings.append)
    return EncodedCandidate(candidate, data, picture.palette, list(dict.fromkeys(warnings)))


def _png_settings(candidate: Candidate) -> png.PngSettings:
    analysis = candidate.analysis
    return png.PngSettings(
        candidate.tuning.effort,
        is_thorough=candidate.tuning.packs_thoroughly,
        tries_filters=candidate.remapping.suits_row_filters,
        least_bits=analysis.format.least_bits,
    )
