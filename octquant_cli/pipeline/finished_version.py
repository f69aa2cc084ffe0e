"""Whether a picture is an edit of an earlier result, and which of its colours must then stay.

Reducing an edit afresh would measure against pixels that have lost some look already, and so each
round of edits would wear the picture out. Every pixel that was not edited has a colour of the
result's palette. Pinning those colours keeps all such pixels, wherever they have moved: after a
crop, on a larger canvas or turned. Only the new pixels are then reduced.
"""

import io
from array import array
from dataclasses import replace
from typing import NamedTuple

from ..engine.color import MAX_COLORS, TRANSPARENT, Color, as_seen
from ..errors import OctquantError
from ..picture import Picture, Warn
from ..pixels import strips
from ..read import reading
from ..search.analysis import Analysis
from ..search.repair import LOOK_PER_SPOT
from ..search.search import Found, Goals, search
from .marks import Mark, mark_of

# The evidence is runs of pixels with some detail, all of whose colours are in the palette. Flat
# areas prove nothing, since an original and a screenshot that was taken anew have those too.
RUN_PIXELS, LEAST_COLORS = 16, 3
# Of the distinct runs, originals had up to 0.05 in the palette, and labelled results over 0.6.
LEAST_SHARE = 0.15
# The new pixels get this share of the loss that the target allows, since it adds to the old loss.
LOSS_SHARE = 0.5
# The numbers of new entries that are allowed in turn. With all of them at once, a label's hundred
# blends would stay exact, and leave no room for the next edit.
NEW_ENTRIES = 16, 48, MAX_COLORS


class Edit(NamedTuple):
    colors: list[Color]  # The visible ones of the finished version that the edit still has.
    mark: Mark  # The finished version's.


def edit_of(picture: Picture, finished_version: bytes, max_pixels: int) -> Edit | None:
    """None if the picture is no edit of it, or if it is damaged or is no result."""
    try:
        finished, _ = reading.read(io.BytesIO(finished_version), max_pixels, lambda _: None)
        before = strips.rgba_bytes(finished.first_image())
    except OctquantError:
        return None
    mark = mark_of(finished_version)
    if mark is None or finished.palette is None:
        return None
    palette = {TRANSPARENT, *map(as_seen, finished.palette)}
    after = strips.rgba_bytes(picture.first_image())
    old, new = _detailed_runs(before, palette), _detailed_runs(after, palette)
    if sum(new) <= LEAST_SHARE * min(len(old), len(new)):
        return None
    return Edit(sorted(palette.intersection(array("I", after)) - {TRANSPARENT}), mark)


def search_for_new_pixels(analysis: Analysis, goals: Goals, warn: Warn) -> Found:
    """`analysis` is that of a still, with the old colours pinned."""
    options, target = analysis.options, 100 - LOSS_SHARE * (100 - (goals.look or 0))
    fewest = analysis.designer.fewest_colors
    for colors in sorted({min(fewest + more, options.colors) for more in NEW_ENTRIES}):
        limited = replace(options, colors=colors)
        trial = Analysis(analysis.original, limited, analysis.format, seeks_look=True)
        if holds(found := search(trial, goals._replace(look=target), warn), target):
            break
    return found


def holds(found: Found, target: float) -> bool:
    look, spot, _ = found.appearance
    return look >= target and spot <= (100 - target) / LOOK_PER_SPOT


def _detailed_runs(pixels: bytes, palette: set[Color]) -> list[bool]:
    """For each distinct run that has detail, whether all its colours are in the palette."""
    step = 4 * RUN_PIXELS
    runs = {pixels[start : start + step] for start in range(0, len(pixels), step)}
    colors = (set(array("I", run)) for run in runs)
    return [each <= palette for each in colors if len(each) >= LEAST_COLORS]
