"""Add entries to a palette for small things that a search by a mean or a score overlooks."""

from collections.abc import Callable

from ...engine.color import Color
from ...engine.color_map import ColorMap
from ..candidate import Candidate

ROUNDS = 3  # An entry that serves two groups of colours may serve neither well enough.
MOST_GIVEN_UP = 1 / 16  # The share of a full palette that may be given up for patches.


def repaired(
    of: Callable[[int], Candidate], count: int, most: int, find: Callable[[ColorMap], list[Color]]
) -> Candidate:
    """`of(count)` with the entries that `find` asks for. If it is full, it is designed anew."""
    candidate, lacking = _with_entries(of(count), most, find)
    fewest = candidate.analysis.designer.fewest_colors
    fewer = max(most - min(lacking, int(most * MOST_GIVEN_UP)), fewest)
    if len(candidate.color_map.entries) > count or fewer >= count:
        return candidate
    return _with_entries(of(fewer), most, find)[0]


def _with_entries(
    candidate: Candidate, most: int, find: Callable[[ColorMap], list[Color]]
) -> tuple[Candidate, int]:
    """The candidate with the added entries, and the number for which there was no room."""
    designer = candidate.analysis.designer
    for _ in range(ROUNDS):
        entries = candidate.color_map.entries
        found = map(designer.attainable, find(candidate.color_map))
        new = [entry for entry in dict.fromkeys(found) if entry not in entries]
        if not new or len(entries) >= most:
            return candidate, len(new)
        candidate = candidate.with_map(designer.onto_used([*entries, *new][:most]))
    return candidate, 0
