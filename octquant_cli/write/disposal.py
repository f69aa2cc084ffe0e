"""Choose what becomes of each frame once it has been shown, by the size of the next.

GIF and APNG offer the same three things: leave it, clear its box, or put back what was under it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from PIL import Image

from ..picture import Box, Disposal, IndexedPicture, Seconds
from . import changes
from .changes import Change


class Drawing(NamedTuple):
    """A change, compressed."""

    box: Box
    data: bytes
    see_through: int | None = None  # The index that lets the canvas show, if one does.
    missed: int = 0  # The bytes that such an index would have saved, where none was to be had.


class Format(NamedTuple):
    draw: Callable[[Change], Drawing]
    cleared: int | None  # The index that clearing leaves, if there is one.
    can_erase: bool  # Whether drawing can make a pixel transparent again.
    can_restore_blend: bool = True  # Whether a drawing that lets the canvas show can be undone.


class SpareEntryPays(Exception):
    """The file would be so much smaller with an entry to spare that it is not worth finishing."""


class _Shown(NamedTuple):
    under: Image.Image | None  # The canvas that it was drawn on.
    frame: Image.Image
    drawing: Drawing
    seconds: Seconds


class _Way(NamedTuple):
    """From one frame to the next."""

    before: Drawing
    disposal: Disposal
    canvas: Image.Image
    after: Drawing


def planned(picture: IndexedPicture, form: Format) -> Iterator[tuple[Drawing, Disposal, Seconds]]:
    frames = changes.whole_frames(picture)
    frame, seconds = next(frames)
    shown = _Shown(None, frame, form.draw(changes.between(None, frame)), seconds)
    first_size, later_sizes, missed = len(shown.drawing.data), 0, 0
    for number, (frame, seconds) in enumerate(frames, 1):
        ways = _ways(shown, frame, form)
        way = min(ways, key=lambda way: len(way.before.data) + len(way.after.data))
        yield way.before, way.disposal, shown.seconds
        shown = _Shown(way.canvas, frame, way.after, seconds)
        later_sizes, missed = later_sizes + len(way.after.data), missed + way.after.missed
        expected = first_size + later_sizes * (picture.frame_count - 1) / number
        if picture.entry_worth is not None and missed > picture.entry_worth * expected:
            raise SpareEntryPays
    yield shown.drawing, Disposal.KEEP, shown.seconds


def _ways(shown: _Shown, frame: Image.Image, form: Format) -> Iterator[_Way]:
    def vanishing(canvas: Image.Image) -> Box | None:
        return None if form.cleared is None else changes.vanishing(canvas, frame, form.cleared)

    gone, kept = vanishing(shown.frame), changes.between(shown.frame, frame)
    if form.can_erase or not gone:
        yield _Way(shown.drawing, Disposal.KEEP, shown.frame, form.draw(kept))
    if shown.under is not None:
        restored = changes.between(shown.under, frame)
        is_promising = sum(restored.counts()) < sum(kept.counts())
        if (is_promising or gone) and (form.can_erase or not vanishing(shown.under)):
            before = shown.drawing
            if before.see_through is not None and not form.can_restore_blend:
                before = form.draw(Change(before.box, shown.frame.crop(before.box)))
            yield _Way(before, Disposal.RESTORE, shown.under, form.draw(restored))
    if gone and form.cleared is not None:
        before, box = shown.drawing, changes.union(shown.drawing.box, gone)
        if box != before.box:
            before = form.draw(changes.between(shown.under, shown.frame, box))
        canvas = shown.frame.copy()
        canvas.paste(form.cleared, box)
        yield _Way(before, Disposal.CLEAR, canvas, form.draw(changes.between(canvas, frame)))
