"""The edits that are made to a picture before it is analysed: of its size and its timing."""

from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, islice, pairwise
from math import ceil
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from PIL import Image

from ..engine.color import MAX_COLORS
from ..errors import OctquantError
from ..options import Crop, Geometry, Options
from ..picture import Frame, Picture, Seconds, Size
from ..pixels.strips import has_transparency
from ..read.limits import Limits
from ..read.source import Source

if TYPE_CHECKING:  # Slow to import, and only animations need it.
    from fractions import Fraction

Schedule: TypeAlias = dict[int, Seconds]  # How long each frame that remains lasts, by its number.

MOST_KEPT_PIXELS = 1 << 23  # An animation this small is resized once, and not on every pass.


def edited(picture: Picture, options: Options, max_pixels: int) -> Picture:
    """The picture after --crop and --resize. It is the same object if they change nothing."""
    crop = Crop.parse(options.crop) if options.crop else None
    if crop and crop.corner:
        return resized(_cropped(picture, crop), options, max_pixels)
    picture = resized(picture, options, max_pixels)
    return _cropped(picture, crop) if crop else picture


def _cropped(picture: Picture, crop: Crop) -> Picture:
    (width, height), (across, down) = picture.size, crop.size
    left, top = crop.corner or ((width - across) // 2, (height - down) // 2)
    if not (0 <= left <= width - across and 0 <= top <= height - down):
        box = f"{across}x{down}" + (f"+{left}+{top}" if crop.corner else "")
        raise OctquantError(f"--crop {box} reaches outside the picture, which is {width}x{height}")
    if crop.size == picture.size:
        return picture
    return picture.map(lambda image: image.crop((left, top, left + across, top + down)))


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
    if filter_name == "nearest" or not has_transparency(image):
        return image.resize(size, kernel)
    from PIL import ImageMath  # Few runs come here.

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
    """The source with this timing. Without `trim`, doing it again changes nothing."""
    if source.picture.frame_count == 1:
        return source
    is_gif = source.format == "GIF"
    if timing.plays is not None and timing.plays != source.picture.plays:
        source = source._replace(
            picture=source.picture._replace(plays=timing.plays), is_retimed=True
        )
    if (stretch := timing.trim) is not None:
        source = _rescheduled(source, lambda times: _trimmed(times, *stretch, is_gif))
    if source.picture.frame_count > 1 and not (timing.frame_seconds is timing.hold is None):
        source = _rescheduled(source, lambda times: _schedule(times, timing, is_gif))
    return source


def _rescheduled(source: Source, plan: Callable[[Sequence[Seconds]], Schedule]) -> Source:
    before = list(source.times or (seconds for _, seconds in source.picture.frames()))
    schedule = plan(before)
    after = list(schedule.values())
    if after == before:
        return source
    is_as_written = source.format == "GIF" and _in_hundredths(after) == _in_hundredths(before)
    return source._replace(
        picture=_following(schedule, source.picture),
        is_retimed=source.is_retimed or not is_as_written,
        times=after,
    )


def _trimmed(
    times: Sequence[Seconds], start: Seconds, end: "Seconds | None", is_gif: bool
) -> Schedule:
    edges = _edges(times, is_gif)
    if start >= edges[-1]:
        raise OctquantError(
            f"lasts {float(edges[-1]):g} s, so nothing is left of it from {float(start):g} s on"
        )
    end = edges[-1] if end is None else end
    lengths = {
        number: min(last, end) - max(first, start)
        for number, (first, last) in enumerate(pairwise(edges))
        if first < end and last > start
    }
    whole = {n for n, seconds in lengths.items() if seconds == edges[n + 1] - edges[n]}
    # Browsers stretch a frame of one hundredth, so the next frame inwards takes over such a rest.
    for number, inwards in ((min(lengths), 1), (max(lengths), -1)):
        if len(lengths) > 1 and number not in whole and round(100 * lengths[number]) < 2:
            lengths[number + inwards] += lengths.pop(number)
            whole.discard(number + inwards)
    return {n: times[n] if n in whole else seconds for n, seconds in lengths.items()}


def _edges(times: Sequence[Seconds], is_gif: bool) -> list[Seconds]:
    """The times at which the frames begin on screen, and the last one ends.

    Browsers show a frame for a tenth of a second if its delay is zero, or in a GIF one hundredth.
    """
    from fractions import Fraction

    ignored = Fraction(is_gif, 100)
    return [0, *accumulate(Fraction(1, 10) if each <= ignored else each for each in times)]


def _schedule(times: Sequence[Seconds], timing: Timing, is_gif: bool) -> Schedule:
    schedule: Schedule = dict(enumerate(times))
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


def _following(schedule: Schedule, picture: Picture) -> Picture:
    def frames() -> Iterator[Frame]:
        for number, (image, _) in enumerate(islice(picture.frames(), max(schedule) + 1)):
            if number in schedule:
                yield image, schedule[number]

    if len(schedule) == 1:
        still = Picture.still(next(frames())[0])
        return picture._replace(frames=still.frames, frame_count=1, stored=())
    # A GIF's images build on one another, so they serve only if none is left out before the last.
    images = picture.stored[: len(schedule)] if max(schedule) < len(schedule) else ()
    stored = tuple(image._replace(seconds=schedule[n]) for n, image in enumerate(images))
    return picture._replace(frames=frames, frame_count=len(schedule), stored=stored)


def at_rate(
    times: Sequence[Seconds], rate: "Fraction", is_gif: bool, holds_last: bool
) -> Schedule | None:
    """The frames that remain, by number, and their times. None if no frame has to be dropped.

    Time is cut into equal slots, and each shows the frame that is on screen as it begins. A frame
    that fills several slots stays one frame, so none is ever added, and the length stays.
    If the caller `holds_last`, the last frame gets a new time anyway, and so is never too short.
    """
    from fractions import Fraction

    edges, hundredth = _edges(times, is_gif), Fraction(1, 100)
    # A GIF's times are rounded, so a frame may begin this much later than the slot it was made for.
    lateness = min(hundredth, 1 / rate) / 2
    slots = [ceil((edge - lateness) * rate) for edge in edges]
    starts = {n: first / rate for n, (first, end) in enumerate(pairwise(slots)) if first < end}
    if all(number in starts for number in range(len(times) - holds_last)):
        return None
    length, starts = edges[-1], starts or {0: Fraction(0)}
    if len(starts) > 1 and length - max(starts.values()) < max(1 / rate / 2, 2 * hundredth):
        starts.popitem()  # What is left of the last slot is too short for a frame of its own.
    spans = pairwise([*starts.values(), length])
    return {number: end - start for number, (start, end) in zip(starts, spans, strict=True)}
