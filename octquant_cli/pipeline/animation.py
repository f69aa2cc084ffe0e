"""The smallest GIF or APNG: with a spare entry or without, or as the input packed it."""

from collections.abc import Sequence
from functools import cache
from itertools import permutations
from math import dist
from typing import TypeAlias

from ..engine.color import MAX_COLORS, OPAQUE, Color, is_translucent, pack, to_rgb_bytes
from ..engine.spaces import RGB
from ..picture import IndexedPicture, Size, StoredImage, Warn
from ..remap.nearest import is_lossless
from ..write import apng, gif
from ..write.disposal import SpareEntry, SpareEntryPays
from ..write.png import PngSettings
from .candidate import Candidate, Substitutes

# The candidate that a file shows, the file, and its palette.
Written: TypeAlias = tuple[Candidate, bytes, Sequence[Color]]

LEAST_SAVING = 0.01  # A spare entry that saves less of the file is not worth a second pass.
# Up to this ratio of sizes, a palette in the usual order is preferred to the input's own packing.
MOST_GROWTH = 1.02


def size_as_gif(picture: IndexedPicture) -> int:
    """The size as a GIF, whatever the palette's alpha. An APNG ranks candidates in the same way."""
    palette = [entry | OPAQUE if is_translucent(entry) else entry for entry in picture.palette]
    spare = SpareEntry(has_room=len(palette) < MAX_COLORS)
    return len(gif.encode(picture._replace(palette=palette), spare, False, lambda _: None))


def smallest_file(candidate: Candidate, warn: Warn, may_substitute: Substitutes) -> Written:
    try:
        written = _write(candidate, _least_saving(candidate), warn)
    except SpareEntryPays:
        candidate = _with_one_fewer(candidate, may_substitute)
        written = _write(candidate, None, warn)
    baseline = candidate.baseline
    is_by_color = baseline.is_by_color or is_lossless(baseline.color_map)
    if candidate.analysis.format.name == "GIF" and candidate.owns_palette and is_by_color:
        as_packed = recolored(baseline)
        if (
            as_packed
            and len(written[1]) > MOST_GROWTH * len(as_packed)
            and (candidate.is_by_color or not may_substitute or may_substitute(baseline, candidate))
        ):
            return baseline, as_packed, baseline.remapping.palette
    return written


def _write(candidate: Candidate, least_saving: float | None, warn: Warn) -> Written:
    picture, spare = candidate.indexed(), SpareEntry(candidate.has_room, least_saving)
    if candidate.analysis.format.name == "GIF":
        data = gif.encode(picture, spare, candidate.owns_palette, warn)
        return candidate, data, picture.palette
    settings = PngSettings(candidate.tuning.effort, candidate.tuning.packs_thoroughly)
    return candidate, *apng.encode(picture, spare, settings)


def _least_saving(candidate: Candidate) -> float | None:
    """The fewer the colours, the more one is missed. A picture that fits gives up none."""
    colors, fewest = len(candidate.color_map.entries), candidate.analysis.designer.fewest_colors
    is_free = candidate.owns_palette and colors > fewest and not is_lossless(candidate.color_map)
    return max(1 / (colors - 1), LEAST_SAVING) if is_free and not candidate.has_room else None


def _with_one_fewer(candidate: Candidate, may_substitute: Substitutes) -> Candidate:
    """Give up one colour, unless that would miss a target which the candidate reaches."""
    designer, entries = candidate.analysis.designer, candidate.color_map.entries
    if may_substitute is None:
        return candidate.with_map(designer.color_map(len(entries) - 1))
    # The search may have added entries for small patches, which a new design would lose.
    points = {entry: RGB.point(entry) for entry in entries}
    pairs = (pair for pair in permutations(entries, 2) if pair[0] not in designer.pins)
    twin, _ = min(pairs, key=lambda pair: dist(points[pair[0]], points[pair[1]]))
    fewer = candidate.with_map(designer.onto_used([e for e in entries if e != twin]))
    return fewer if may_substitute(fewer, candidate) else candidate


# Give an animated GIF new colours, and leave its compressed images as they are.
#
# A lossy optimizer chooses pixels to suit its own LZW codes, so no other encoder can match its
# size.

SMALLEST_TABLE = 3 * 4  # In bytes: that holds every index that the shortest codes can name.


def recolored(candidate: Candidate) -> bytes | None:
    """The input with the nearest entries in its tables, if every decoder shows it alike."""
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
        table = table.ljust(SMALLEST_TABLE, b"\0")
        colors = map(pack, table[0::3], table[1::3], table[2::3])
        return to_rgb_bytes(entries.get(color, candidate.color_map.entries[0]) for color in colors)

    return gif.with_tables(candidate.indexed(), picture.stored, recolor)


def _is_regular(image: StoredImage, screen: Size) -> bool:
    """Whether it lies on the screen, and has no index that could lie past its table."""
    left, top, right, bottom = image.box
    is_inside = left < right <= screen[0] and top < bottom <= screen[1]
    needed = 3 << image.code_size
    return is_inside and SMALLEST_TABLE <= needed <= max(len(image.table), SMALLEST_TABLE)
