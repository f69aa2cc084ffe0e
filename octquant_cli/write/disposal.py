"""What changes from frame to frame, and the disposal method that makes the next frame smallest.

GIF and APNG offer the same three: leave a frame, clear its box, or put back what was under it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from PIL import Image, ImageChops

from .. import parallel
from ..picture import Box, Disposal, Frame, IndexedPicture, Seconds
from ..pixels.frames import area, union
from ..pixels.strips import NOT_ZERO

ONE_PIXEL = (0, 0, 1, 1)  # A frame that changes nothing must still draw something.
# Among busy changes, a gap of up to the sum of these many pixels is cheaper drawn again.
GAP_STEPS = (1, 2, 2)


class Change(NamedTuple):
    box: Box
    part: Image.Image  # The frame inside the box.
    mask: Image.Image | None = None  # Where it differs from the canvas, if there is one.

    def counts(self) -> list[int]:
        """For each index, the pixels that change to it."""
        return self.part.histogram(self.mask)

    def transparent_versions(self, transparent: int) -> list[Image.Image]:
        """Two versions: with all unchanged pixels transparent, and with only long runs of them."""
        if self.mask is None or self.mask.getextrema()[0]:
            return []
        clear = Image.new("L", self.part.size, transparent)
        return [Image.composite(self.part, clear, mask) for mask in (self.mask, bridged(self.mask))]


def whole_frames(picture: IndexedPicture) -> Iterator[tuple[Image.Image, Seconds]]:
    """Each frame's indices as a grey image, on which Pillow can do arithmetic."""
    for strips, seconds in picture.frames:
        yield Image.frombytes("L", picture.size, b"".join(strips)), seconds


def change_between(
    canvas: Image.Image | None, frame: Image.Image, box: Box | None = None
) -> Change:
    """In the smallest box that holds it, unless one is given."""
    if canvas is None:
        return Change((0, 0, *frame.size), frame)
    difference = ImageChops.difference(canvas, frame)
    box = box or difference.getbbox() or ONE_PIXEL
    return Change(box, frame.crop(box), difference.crop(box).point(NOT_ZERO))


def bridged(mask: Image.Image) -> Image.Image:
    """The mask with its short gaps filled: a morphological closing, done on one big integer."""
    packed = mask.convert("1", dither=Image.Dither.NONE).tobytes()
    bits = int.from_bytes(packed)
    for step in GAP_STEPS:
        bits |= bits << step
    for step in GAP_STEPS:
        bits &= bits >> step
    return Image.frombytes("1", mask.size, bits.to_bytes(len(packed)))


def vanishing(canvas: Image.Image, frame: Image.Image, transparent: int) -> Box | None:
    """The box around the pixels that are visible on the canvas and transparent in the frame."""
    is_clear = [255 * (index == transparent) for index in range(256)]
    return ImageChops.subtract(frame.point(is_clear), canvas.point(is_clear)).getbbox()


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
    """A transparent entry that only stands for the pixels that do not change."""

    has_room: bool = False  # Whether a writer may add one to the palette.
    is_weighed: bool = False  # Whether, lacking one, each frame notes the bytes that it would save.


PlannedFrame: TypeAlias = tuple[EncodedFrame, Disposal, Seconds]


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


def planned(picture: IndexedPicture, codec: FrameCodec) -> Iterator[PlannedFrame]:
    frames = whole_frames(picture)
    frame, seconds = next(frames)
    shown = _Shown(None, frame, codec.draw(change_between(None, frame)), seconds)
    steps = _steps(frame, frames)
    # Drawing a frame on the one before needs no other frame, so cores can share that work.
    drawn = parallel.map_in_batches(
        lambda step: codec.draw(step.change),
        steps,
        lambda step: area(step.change.box),
        lambda step: step.frame.width * step.frame.height + 2 * area(step.change.box),
    )
    for (frame, seconds, change), encoded_change in drawn:
        options = _transitions(shown, frame, change, encoded_change, codec)
        best = min(options, key=lambda way: len(way.before.data) + len(way.after.data))
        yield best.before, best.disposal, shown.seconds
        shown = _Shown(best.canvas, frame, best.after, seconds)
    yield shown.encoded, Disposal.KEEP, shown.seconds


def _steps(before: Image.Image, frames: Iterator[Frame]) -> Iterator[_Step]:
    for frame, seconds in frames:
        yield _Step(frame, seconds, change_between(before, frame))
        before = frame


def _transitions(
    shown: _Shown,
    frame: Image.Image,
    change: Change,
    encoded_change: EncodedFrame,
    codec: FrameCodec,
) -> Iterator[_Transition]:
    """`change` is the change from the frame before, and `encoded_change` its encoding."""

    def lost_from(canvas: Image.Image) -> Box | None:
        return None if codec.cleared is None else vanishing(canvas, frame, codec.cleared)

    gone = lost_from(shown.frame)
    if codec.can_erase or not gone:
        yield _Transition(shown.encoded, Disposal.KEEP, shown.frame, encoded_change)
    if shown.under is not None:
        restored = change_between(shown.under, frame)
        is_promising = sum(restored.counts()) < sum(change.counts())
        if (is_promising or gone) and (codec.can_erase or not lost_from(shown.under)):
            before = shown.encoded
            if before.transparent is not None and not codec.can_restore_blend:
                before = codec.draw(Change(before.box, shown.frame.crop(before.box)))
            yield _Transition(before, Disposal.RESTORE, shown.under, codec.draw(restored))
    if gone and codec.cleared is not None:
        before, box = shown.encoded, union(shown.encoded.box, gone)
        if box != before.box:
            before = codec.draw(change_between(shown.under, shown.frame, box))
        canvas = shown.frame.copy()
        canvas.paste(codec.cleared, box)
        yield _Transition(before, Disposal.CLEAR, canvas, codec.draw(change_between(canvas, frame)))
