"""The search's last trials, for the smallest file of one candidate.

A still PNG has only one. An animation may give up a colour for a spare entry, or keep the input's
own packing.
"""

from collections.abc import Callable
from functools import cache
from itertools import permutations
from math import dist
from typing import TYPE_CHECKING, TypeAlias

from ..engine.color import Color, from_rgb_bytes, to_rgb_bytes
from ..engine.spaces import RGB
from ..picture import Size, StoredImage
from ..remap.nearest import is_lossless
from . import encode
from .candidate import Candidate
from .encode import EncodedCandidate

if TYPE_CHECKING:  # A still PNG is spared the imports of the other writers.
    from ..write.disposal import PlannedFrame

# Whether the first candidate reaches every target that the second does. None if there is no target.
Substitutes: TypeAlias = Callable[[Candidate, Candidate], bool] | None

ENCODING_SHARE = 0.8  # Of the work that is left, for the progress bar.
LEAST_SAVING = 0.01  # A spare entry that saves less of the file is not worth a second pass.
# Up to this ratio of sizes, a palette in the usual order is preferred to the input's own packing.
MOST_GROWTH = 1.02
SMALLEST_TABLE = 3 * 4  # In bytes: that holds every index that the shortest codes can name.


def smallest_file(candidate: Candidate, may_substitute: Substitutes = None) -> EncodedCandidate:
    candidate.analysis.pacer.begin(ENCODING_SHARE, candidate.analysis.picture.pixels)
    if candidate.analysis.format.has_row_filters:
        return encode.as_still_png(candidate)
    planned = _unless_spare_entry_pays(candidate)
    if planned is None:
        candidate = _with_one_fewer(candidate, may_substitute)
    written = encode.of_frames(candidate, planned or encode.frames(candidate, candidate.indexed()))
    baseline = candidate.baseline
    is_by_color = baseline.is_by_color or is_lossless(baseline.color_map)
    if candidate.analysis.format.name == "GIF" and candidate.owns_palette and is_by_color:
        as_packed = recolored(baseline)
        if (
            as_packed
            and len(written.data) > MOST_GROWTH * len(as_packed)
            and (candidate.is_by_color or not may_substitute or may_substitute(baseline, candidate))
        ):
            return EncodedCandidate(
                baseline, as_packed, baseline.remapping.palette, written.warnings
            )
    return written


def _unless_spare_entry_pays(candidate: Candidate) -> "list[PlannedFrame] | None":
    """The frames, or None as soon as they show that a colour is better given up.

    Its entry would then mark the pixels that do not change. The fewer the colours, the more one is
    missed, and a picture that fits gives up none.
    """
    analysis, colors = candidate.analysis, len(candidate.color_map.entries)
    is_free = candidate.owns_palette and colors > analysis.designer.fewest_colors
    is_free = is_free and not candidate.has_room and not is_lossless(candidate.color_map)
    frames = encode.frames(candidate, candidate.indexed(), weighs_spare_entry=is_free)
    planned, later_sizes, forgone = [next(frames)], 0, 0
    for number, frame in enumerate(frames, 1):
        planned.append(frame)
        later_sizes, forgone = later_sizes + len(frame[0].data), forgone + frame[0].forgone
        expected = (
            len(planned[0][0].data) + later_sizes * (analysis.picture.frame_count - 1) / number
        )
        if is_free and forgone > max(1 / (colors - 1), LEAST_SAVING) * expected:
            return None
    return planned


def _with_one_fewer(candidate: Candidate, may_substitute: Substitutes) -> Candidate:
    """Give up one colour, unless that would miss a target which the candidate reaches."""
    designer, entries = candidate.analysis.designer, candidate.color_map.entries
    if may_substitute is None:
        return candidate.with_map(designer.color_map(len(entries) - 1))
    # The repair may have added entries for small patches, which a new design would lose.
    points = {entry: RGB.point(entry) for entry in entries}
    kept = {*designer.reserved, *designer.flat_colors}
    pairs = [(one, other) for one, other in permutations(entries, 2) if one not in kept]
    if not pairs:
        return candidate
    twin, _ = min(pairs, key=lambda pair: dist(points[pair[0]], points[pair[1]]))
    fewer = candidate.with_map(designer.onto_used([e for e in entries if e != twin]))
    return fewer if may_substitute(fewer, candidate) else candidate


def recolored(candidate: Candidate) -> bytes | None:
    """The input with the nearest entries in its tables, if every decoder shows it alike.

    A lossy optimizer chooses pixels to suit its own LZW codes, so no encoder can match its size.
    """
    from ..write import gif

    picture = candidate.analysis.picture
    if (
        not picture.stored
        or candidate.analysis.options.keep_colors  # Its tables may have no place for them.
        or picture.stored[0].box != (0, 0, *picture.size)
        or not all(_is_regular(image, picture.size) for image in picture.stored)
    ):
        return None
    entries: dict[Color, Color] = {}
    for assignment in candidate.color_map.assignments:
        chosen = map(candidate.color_map.entries.__getitem__, assignment.indices)
        entries.update(zip(assignment.colors, chosen, strict=True))

    @cache
    def recolor(table: bytes) -> bytes:
        colors = from_rgb_bytes(table.ljust(SMALLEST_TABLE, b"\0"))
        return to_rgb_bytes(entries.get(color, candidate.color_map.entries[0]) for color in colors)

    return gif.with_tables(candidate.indexed(), picture.stored, recolor)


def _is_regular(image: StoredImage, screen: Size) -> bool:
    """Whether it lies on the screen, and has no index that could lie past its table."""
    left, top, right, bottom = image.box
    is_inside = left < right <= screen[0] and top < bottom <= screen[1]
    needed = 3 << image.code_size
    return is_inside and SMALLEST_TABLE <= needed <= max(len(image.table), SMALLEST_TABLE)
