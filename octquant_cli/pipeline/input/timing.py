"""Give an animation another frame rate, other delays, or another number of plays."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import TYPE_CHECKING, NamedTuple

from ...picture import Frame, Picture, Seconds
from .source import Source

if TYPE_CHECKING:  # Slow to import, and only animations need it.
    from fractions import Fraction


class Timing(NamedTuple):
    """A field that is None leaves the input's own timing alone."""

    rate: "Fraction | None" = None  # Frames a second. A delay takes precedence over it.
    delay: "Fraction | None" = None  # How many seconds every frame lasts.
    plays: int | None = None  # 0 is forever.
    hold: "Fraction | None" = None  # How many seconds the last frame lasts.

    @property
    def frame_seconds(self) -> "Fraction | None":
        """How long a still lasts as a frame, or None if stills are not to be joined."""
        return 1 / self.rate if self.rate and self.delay is None else self.delay


def retimed(source: Source, timing: Timing) -> Source:
    """The source with this timing. Retiming the result in the same way changes nothing."""
    picture = source.picture
    if picture.frame_count == 1:
        return source
    if timing.plays is not None and timing.plays != picture.plays:
        picture = picture._replace(plays=timing.plays)
        source = source._replace(picture=picture, is_retimed=True)
    if timing.frame_seconds is None and timing.hold is None:
        return source
    before = list(source.times or (seconds for _, seconds in picture.frames()))
    schedule = _schedule(before, timing, source.format == "GIF")
    after = list(schedule.values())
    if after == before:
        return source
    is_as_written = source.format == "GIF" and _in_hundredths(after) == _in_hundredths(before)
    return source._replace(
        picture=_following(schedule, picture),
        is_retimed=source.is_retimed or not is_as_written,
        times=after,
    )


def _schedule(times: Sequence[Seconds], timing: Timing, is_gif: bool) -> dict[int, Seconds]:
    """The frames that are shown, by their numbers, and how long each lasts."""
    schedule: dict[int, Seconds] = dict(enumerate(times))
    if timing.delay is not None:
        schedule = dict.fromkeys(schedule, timing.delay)
    elif timing.rate is not None:
        from .frame_rate import resampled

        fewer = resampled(times, timing.rate, is_gif, holds_last=timing.hold is not None)
        schedule = fewer or schedule
    if timing.hold is not None:  # The frame to hold is the input's last, even if it was dropped.
        schedule.popitem()
        schedule[len(times) - 1] = timing.hold
    return schedule


def _in_hundredths(times: Sequence[Seconds]) -> list[int]:
    """The times at which the frames end, as a GIF can hold them."""
    return [round(100 * end) for end in accumulate(times)]


def _following(schedule: dict[int, Seconds], picture: Picture) -> Picture:
    def frames() -> Iterator[Frame]:
        for number, (image, _) in enumerate(picture.frames()):
            if number in schedule:
                yield image, schedule[number]

    if len(schedule) == picture.frame_count:
        stored = [image._replace(seconds=schedule[n]) for n, image in enumerate(picture.stored)]
        return picture._replace(frames=frames, stored=stored)
    shown = frames if len(schedule) > 1 else Picture.still(next(frames())[0]).frames
    return picture._replace(frames=shown, frame_count=len(schedule), stored=())
