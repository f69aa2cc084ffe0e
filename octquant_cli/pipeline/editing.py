"""The edits that are made to a picture before it is analysed: of its size and its timing."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from math import ceil
from typing import TYPE_CHECKING, NamedTuple

from PIL import Image, ImageMath

from ..engine.color import MAX_COLORS
from ..errors import OctquantError
from ..options import Geometry, Options
from ..picture import Frame, Picture, Seconds, Size
from ..read.limits import Limits
from ..read.source import Source

if TYPE_CHECKING:  # Slow to import, and only animations need it.
    from fractions import Fraction

MOST_KEPT_PIXELS = 1 << 23  # An animation this small is resized once, and not on every pass.


def resized(picture: Picture, options: Options, max_pixels: int) -> Picture:
    geometry = options.resize
    size = Geometry.parse(geometry).applied_to(picture.size) if geometry else picture.size
    if size == picture.size:
        return picture
    try:
        Limits(max_pixels).check(size, picture.frame_count)
    except OctquantError as problem:
        raise OctquantError(f"once resized, {problem}") from None

    changed = picture.map(lambda image: resample(image, size, options.filter))
    if changed.frame_count > 1 and changed.pixels <= MOST_KEPT_PIXELS:
        frames = list(changed.frames())
        changed = changed._replace(frames=lambda: iter(frames))
    return changed._replace(palette=None)


def multiplied_colors(before: Picture, colors_after: int, options: Options) -> bool:
    """Whether Lanczos blended a picture of few colours, such as pixel art, into many more."""
    if options.resize is None or options.filter != "lanczos":
        return False
    colors = before.first_image().getcolors(MAX_COLORS)
    return colors is not None and colors_after > 2 * len(colors)


def resample(image: Image.Image, size: Size, filter_name: str) -> Image.Image:
    """Alpha is resized in floating point, and clipped only after the colour is divided by it.

    Pillow clips first. Lanczos overshoots at an edge, so that would leave a bright rim there.
    """
    kernel = Image.Resampling[filter_name.upper()]
    if (
        filter_name == "nearest"
        or image.mode != "RGBA"
        or image.getchannel("A").getextrema()[0] == 255
    ):
        return image.resize(size, kernel)
    alpha = image.getchannel("A").convert("F")
    new_alpha = alpha.resize(size, kernel)

    def resized(channel: str) -> Image.Image:
        color = image.getchannel(channel).convert("F")
        color = ImageMath.lambda_eval(lambda x: x["color"] * x["alpha"], color=color, alpha=alpha)
        color = color.resize(size, kernel)
        color = ImageMath.lambda_eval(
            lambda x: x["color"] / x["alpha"], color=color, alpha=new_alpha
        )
        return _rounded(color)

    return Image.merge("RGBA", [*map(resized, "RGB"), _rounded(new_alpha)])


def _rounded(plane: Image.Image) -> Image.Image:
    return plane.point(lambda value: value + 0.5).convert("L")


class Timing(NamedTuple):
    """A field that is None leaves the input's own timing alone."""

    rate: "Fraction | None" = None  # Frames a second. A delay takes precedence over it.
    delay: "Fraction | None" = None  # How many seconds every frame lasts.
    plays: int | None = None  # 0 is forever.
    hold: "Fraction | None" = None  # How many seconds the last frame lasts.
    # The stretch of the input to keep, from and to in seconds. An end of None is the input's own.
    trim: "tuple[Fraction, Fraction | None] | None" = None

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
        fewer = at_rate(times, timing.rate, is_gif, holds_last=timing.hold is not None)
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


# Lower an animation's frame rate, and keep its length.
#
# Time is cut into equal slots, and each shows the frame that is on screen as it begins. A frame
# that fills several slots stays one frame, so none is ever added.

HUNDREDTH = Fraction(1, 100)
# Browsers show a frame for this long if its delay is zero, or in a GIF one hundredth.
DEFAULT_DELAY = Fraction(1, 10)


def at_rate(
    times: Sequence[Seconds], rate: Fraction, is_gif: bool, holds_last: bool
) -> dict[int, Seconds] | None:
    """The frames that remain, by number, and their times. None if no frame has to be dropped.

    If the caller `holds_last`, the last frame gets a new time anyway, and so is never too short.
    """
    ignored = HUNDREDTH if is_gif else 0
    edges = [0, *accumulate(DEFAULT_DELAY if seconds <= ignored else seconds for seconds in times)]
    # A GIF's times are rounded, so a frame may begin this much later than the slot it was made for.
    lateness = min(HUNDREDTH, 1 / rate) / 2
    slots = [ceil((edge - lateness) * rate) for edge in edges]
    starts = {n: first / rate for n, (first, end) in enumerate(pairwise(slots)) if first < end}
    if all(number in starts for number in range(len(times) - holds_last)):
        return None
    length, starts = edges[-1], starts or {0: Fraction(0)}
    if len(starts) > 1 and length - max(starts.values()) < max(1 / rate / 2, 2 * HUNDREDTH):
        starts.popitem()  # What is left of the last slot is too short for a frame of its own.
    spans = pairwise([*starts.values(), length])
    return {number: end - start for number, (start, end) in zip(starts, spans, strict=True)}
