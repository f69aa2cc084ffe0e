"""The smallest file for an animation: with a spare entry or without, or as the input packed it.

A spare entry is transparent, and marks the pixels that a frame leaves as they were.
"""

from collections.abc import Callable, Sequence
from itertools import permutations
from math import dist
from typing import TypeAlias

from ...engine.color import as_seen
from ...engine.spaces import RGB
from ...picture import IndexedPicture
from ...write.disposal import SpareEntryPays
from ..candidate import Candidate

Write: TypeAlias = Callable[[IndexedPicture], bytes]

LEAST_WORTH = 0.01  # Saving less of the file than this is not worth a second pass.
# Up to this, the palette in its usual order is worth more than what the input's packing would save.
MOST_GROWTH = 1.02


def encode(
    plain: Candidate, file_format: str, write: Write, qualities: Sequence[int]
) -> tuple[Candidate, bytes]:
    """The candidate that the file shows, which may have one colour fewer, and the file."""
    try:
        shown, data = _written(plain, write, _entry_worth(plain))
    except SpareEntryPays:
        plain = _with_one_fewer(plain, qualities)
        shown, data = _written(plain, write, None)
    if file_format == "GIF" and plain.designed and (not plain.dithered or _is_exact(plain)):
        from .recoloring import recolored

        as_packed = recolored(plain)
        if as_packed and len(data) > MOST_GROWTH * len(as_packed):
            return plain, as_packed
    return shown, data


def _written(
    candidate: Candidate, write: Write, entry_worth: float | None
) -> tuple[Candidate, bytes]:
    if candidate.analysis.options.method == "perceptual" and not _is_exact(candidate):
        from .clip_candidate import ClipCandidate

        candidate = ClipCandidate(candidate)
    picture = candidate.indexed()
    return candidate, write(
        picture._replace(entry_worth=entry_worth, keeps_indices=not candidate.designed)
    )


def _is_exact(candidate: Candidate) -> bool:
    colors, palette = candidate.analysis.histogram.colors, candidate.palette
    return len(colors) <= len(palette) and set(colors) <= set(map(as_seen, palette))


def _entry_worth(candidate: Candidate) -> float | None:
    """The fewer the colours, the more one is missed. A picture that fits gives up none."""
    colors, fewest = len(candidate.palette), candidate.analysis.designer.fewest_colors
    if candidate.has_room or _is_exact(candidate) or not candidate.designed or colors <= fewest:
        return None
    return max(1 / (colors - 1), LEAST_WORTH)


def _with_one_fewer(candidate: Candidate, qualities: Sequence[int]) -> Candidate:
    """Unless that would miss a quality which it reaches."""
    analysis, entries = candidate.analysis, candidate.color_map.entries
    if not qualities:
        return Candidate.of(analysis, len(entries) - 1)
    # The search may have added entries for small patches, which a new design would lose.
    points = {entry: RGB.point(entry) for entry in entries}
    pairs = (pair for pair in permutations(entries, 2) if pair[0] not in analysis.designer.pins)
    twin, _ = min(pairs, key=lambda pair: dist(points[pair[0]], points[pair[1]]))
    fewer = candidate.with_map(analysis.designer.onto_used([e for e in entries if e != twin]))
    return candidate if fewer.falls_short_of(candidate, qualities) else fewer
