"""Choose each frame's disposal method: the one that makes the next frame smallest.

GIF and APNG offer the same three things: leave it, clear its box, or put back what was under it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from PIL import Image

from ..picture import Box, Disposal, Frame, IndexedPicture, Seconds
from ..pixels import cores
from ..pixels.frame_changes import area, union
from . import changes
from .changes import Change


class EncodedFrame(NamedTuple):
    """The changed part of a frame, compressed."""

    box: Box
    data: bytes
    transparent: int | None = None  # The index that lets the canvas show through, if any.
    forgone: int = 0  # The bytes that a transparent index would have saved, if there is none.


class FrameCodec(NamedTuple):
    draw: Callable[[Change], EncodedFrame]
    cleared: int | None  # The index that clearing leaves, if there is one.
    can_erase: bool  # Whether drawing can make a pixel transparent again.
    can_restore_blend: bool = True  # Whether a drawing that lets the canvas show can be undone.


class SpareEntry(NamedTuple):
    """A transparent entry that the picture does not need, to mark the pixels that do not change."""

    has_room: bool = False  # Whether a writer may add one to the palette.
    # If a colour could be given up to make room, the share of the file that this has to save.
    least_saving: float | None = None


class SpareEntryPays(Exception):
    """The file would be so much smaller with an entry to spare that it is not worth finishing."""


class _Shown(NamedTuple):
    under: Image.Image | None  # The canvas that it was drawn on.
    frame: Image.Image
    encoded: EncodedFrame
    seconds: Seconds


class _Step(NamedTuple):
    frame: Image.Image
    seconds: Seconds
    change: Change  # From the frame before.


class _Transition(NamedTuple):
    """One way to get from a frame to the next."""

    before: EncodedFrame
    disposal: Disposal
    canvas: Image.Image
    after: EncodedFrame


def planned(
    picture: IndexedPicture, codec: FrameCodec, spare: SpareEntry
) -> Iterator[tuple[EncodedFrame, Disposal, Seconds]]:
    frames = changes.whole_frames(picture)
    frame, seconds = next(frames)
    shown = _Shown(None, frame, codec.draw(changes.between(None, frame)), seconds)
    first_size, later_sizes, forgone = len(shown.encoded.data), 0, 0
    steps = _steps(frame, frames)
    # Drawing a frame on the one before needs no other frame, so cores can share that work.
    drawn = cores.map_in_batches(
        lambda step: codec.draw(step.change),
        steps,
        lambda step: area(step.change.box),
        lambda step: step.frame.width * step.frame.height + 2 * area(step.change.box),
    )
    for number, ((frame, seconds, change), encoded_change) in enumerate(drawn, 1):
        options = _transitions(shown, frame, change, encoded_change, codec)
        best = min(options, key=lambda way: len(way.before.data) + len(way.after.data))
        yield best.before, best.disposal, shown.seconds
        shown = _Shown(best.canvas, frame, best.after, seconds)
        later_sizes, forgone = later_sizes + len(best.after.data), forgone + best.after.forgone
        expected = first_size + later_sizes * (picture.frame_count - 1) / number
        if spare.least_saving is not None and forgone > spare.least_saving * expected:
            raise SpareEntryPays
    yield shown.encoded, Disposal.KEEP, shown.seconds


def _steps(before: Image.Image, frames: Iterator[Frame]) -> Iterator[_Step]:
    for frame, seconds in frames:
        yield _Step(frame, seconds, changes.between(before, frame))
        before = frame


def _transitions(
    shown: _Shown,
    frame: Image.Image,
    change: Change,
    encoded_change: EncodedFrame,
    codec: FrameCodec,
) -> Iterator[_Transition]:
    """`change` is the change from the frame before, and `encoded_change` its encoding."""

    def vanishing(canvas: Image.Image) -> Box | None:
        return None if codec.cleared is None else changes.vanishing(canvas, frame, codec.cleared)

    gone = vanishing(shown.frame)
    if codec.can_erase or not gone:
        yield _Transition(shown.encoded, Disposal.KEEP, shown.frame, encoded_change)
    if shown.under is not None:
        restored = changes.between(shown.under, frame)
        is_promising = sum(restored.counts()) < sum(change.counts())
        if (is_promising or gone) and (codec.can_erase or not vanishing(shown.under)):
            before = shown.encoded
            if before.transparent is not None and not codec.can_restore_blend:
                before = codec.draw(Change(before.box, shown.frame.crop(before.box)))
            yield _Transition(before, Disposal.RESTORE, shown.under, codec.draw(restored))
    if gone and codec.cleared is not None:
        before, box = shown.encoded, union(shown.encoded.box, gone)
        if box != before.box:
            before = codec.draw(changes.between(shown.under, shown.frame, box))
        canvas = shown.frame.copy()
        canvas.paste(codec.cleared, box)
        yield _Transition(
            before, Disposal.CLEAR, canvas, codec.draw(changes.between(canvas, frame))
        )
