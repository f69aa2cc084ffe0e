"""Tell when OUTPUT may be a second input, as in `octquant shots/*.png` with just two shots.

A stray backup costs little and a lost original much, so what OUTPUT holds is backed up unless it
is recognisably an earlier result.
"""

import filecmp
import math
import os
from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from itertools import compress
from typing import cast

from PIL import Image, ImageChops, ImageStat

from ..engine.color import Rgba
from ..errors import OctquantError
from ..picture import Picture
from ..pixels.preparation import flattened
from ..read import reading
from .file_header import read_header
from .tasks import extension


def needs_backup(source: str, target: str, result: bytes, max_pixels: int) -> bool:
    """Whether writing `result` to `target` could destroy an original."""
    header = read_header(target) if extension(source) == extension(target) else None
    if header is None or not os.path.isfile(source):
        return False
    if not os.path.getsize(target) or filecmp.cmp(source, target, shallow=False):
        return False
    with open(target, "rb") as stream:
        if stream.read(len(result) + 1) == result:
            return False
    if not header.is_paletted:
        return True
    return _could_be_one_glob(source, target) and not is_reduction_of(target, source, max_pixels)


def _could_be_one_glob(source: str, target: str) -> bool:
    """Whether the files are neighbours, or namesakes such as `*/shot.png` matches.

    `art/a.gif build/a.gif` looks like the latter, but after a redraw its input is the newer file.
    """
    (first, first_name), (second, second_name) = (
        os.path.split(os.path.normpath(p)) for p in (source, target)
    )
    if os.path.samefile(first or os.curdir, second or os.curdir):
        return True
    is_as_deep = bool(first) == bool(second) and first.count(os.sep) == second.count(os.sep)
    are_namesakes = first_name == second_name and is_as_deep
    return are_namesakes and os.stat(source).st_mtime_ns <= os.stat(target).st_mtime_ns


# Judge whether a paletted file was made from a given picture, under unknown options.
#
# The files are compared as thumbnails, in which dither averages out. A cell of a result lies
# between the original's own colour, which dithering preserves, and the nearest palette entries,
# which it has without dithering. Other text or another layout falls outside that range, however
# alike the rest is.

CELL_SIDE = 4  # In pixels: the period of the ordered dither. At 8, small words look alike.
SAMPLED_FRAMES = 6
# How many levels a cell may stray. A coarse palette adds twice its RMS error, since the choice of
# entry then depends on the colour space.
CELL_TOLERANCE, LARGEST_TOLERANCE = 20, 80
# A designed entry is within this many levels of the mean of the pixels that are nearest to it.
ENTRY_TOLERANCE = 40
SAMPLE_SIZE = 96, 96  # The pixels from which those means are taken.
FEWEST_SAMPLES = 8  # Fewer give no reliable mean.
INSTANT = 1e-6  # Seconds. A frame without a duration still needs a place in time.
_MID_GRAY = (128, 128, 128)
_ONLY_TRANSPARENT, _ONLY_OPAQUE = [255] + [0] * 255, [0] * 255 + [255]  # From alpha to a mask.


def is_reduction_of(result_path: str, original_path: str, max_pixels: int) -> bool:
    try:
        with open(result_path, "rb") as first, open(original_path, "rb") as second:
            result, _ = reading.read(first, max_pixels, lambda _: None)
            original, _ = reading.read(second, max_pixels, lambda _: None)
            return _frames_match(result, original)
    except (OctquantError, OSError, MemoryError):
        return False


def _frames_match(result: Picture, original: Picture) -> bool:
    """Frames are paired by time, because a result merges those that became equal."""
    result_frames = _timed(result)
    frame, _, shown_until = next(result_frames)
    step = math.ceil(original.frame_count / SAMPLED_FRAMES)
    for number, (original_frame, start, end) in enumerate(_timed(original), 1):
        while shown_until < (start + end) / 2:
            if (following := next(result_frames, None)) is None:
                return False
            frame, _, shown_until = following
        is_sampled = number == 1 or (original.frame_count - number) % step == 0
        if is_sampled and not _matches(frame, original_frame):
            return False
    return next(result_frames, None) is None


def _timed(picture: Picture) -> Iterator[tuple[Image.Image, float, float]]:
    """Each frame, with the times at which it appears and disappears."""
    end = 0.0
    for image, seconds in picture.frames():
        start, end = end, end + max(float(seconds), INSTANT)
        yield image, start, end


def _matches(result: Image.Image, original: Image.Image) -> bool:
    result = result.convert("RGBA")
    original = original.convert("RGBA").resize(result.size, Image.Resampling.LANCZOS)
    entries = [entry for _, entry in cast("list[tuple[int, Rgba]]", result.getcolors(256) or [])]
    visible = [entry for entry in entries if entry[3]]
    if not visible:
        return False
    background, alpha = _background(result, original), original.getchannel("A")
    exact = flattened(original, background)
    if is_gray := all(red == green == blue for red, green, blue, _ in visible):
        exact = exact.convert("L").convert("RGB")
    nearest = _nearest(exact, entries, background)
    # An opaque pixel stays opaque, and a translucent one may become opaque or transparent.
    solid = _nearest(exact, [entry for entry in visible if entry[3] == 255] or visible, background)
    opaque = alpha.point(_ONLY_OPAQUE)
    is_gray_ramp = is_gray and {(0, 0, 0, 255), (255, 255, 255, 255)} <= {*visible}
    if not is_gray_ramp and _is_recolored(exact, solid, opaque):
        return False
    choices = [exact, nearest, Image.composite(solid, nearest, opaque)]
    if len(visible) < len(entries):
        empty = Image.new("RGB", result.size, background)
        choices.append(Image.composite(empty, solid, alpha.point(_ONLY_TRANSPARENT)))
        choices.append(Image.composite(solid, empty, opaque))
    cells = flattened(result, background).reduce(CELL_SIDE)
    below = ImageChops.subtract(reduce(ImageChops.darker, choices).reduce(CELL_SIDE), cells)
    above = ImageChops.subtract(cells, reduce(ImageChops.lighter, choices).reduce(CELL_SIDE))
    error = max(ImageStat.Stat(ImageChops.difference(exact, nearest)).rms)
    return max(ImageChops.lighter(below, above).tobytes()) <= min(
        CELL_TOLERANCE + 2 * error, LARGEST_TOLERANCE
    )


def _is_recolored(exact: Image.Image, nearest: Image.Image, opaque: Image.Image) -> bool:
    """Whether the palette was designed for other colours, as a red icon's is for a blue icon."""
    images = exact.convert("RGBA"), nearest.convert("RGBA"), opaque
    pixels, entries, mask = (
        image.resize(SAMPLE_SIZE, Image.Resampling.NEAREST).tobytes() for image in images
    )
    clusters: dict[bytes, bytearray] = defaultdict(bytearray)
    for start in compress(range(0, len(pixels), 4), mask):
        clusters[entries[start : start + 4]] += pixels[start : start + 4]
    return any(
        abs(4 * sum(members[channel::4]) / len(members) - entry[channel]) > ENTRY_TOLERANCE
        for entry, members in clusters.items()
        if len(members) >= 4 * FEWEST_SAMPLES
        for channel in range(3)
    )


def _background(result: Image.Image, original: Image.Image) -> tuple[int, ...]:
    """The colour that the original was flattened onto, if it was."""
    transparent = original.getchannel("A").point(_ONLY_TRANSPARENT)
    if not transparent.getbbox() or min(result.getchannel("A").tobytes()) < 255:
        return _MID_GRAY
    return tuple(map(round, ImageStat.Stat(result, transparent).mean[:3]))


def _nearest(image: Image.Image, entries: list[Rgba], background: tuple[int, ...]) -> Image.Image:
    """Pillow's look-up is too coarse for output, but it is quick and will do for a comparison."""
    swatch = Image.frombytes("RGBA", (len(entries), 1), b"".join(map(bytes, entries)))
    holder = Image.new("P", (1, 1))
    holder.putpalette(flattened(swatch, background).tobytes())
    return image.quantize(palette=holder, dither=Image.Dither.NONE).convert("RGB")
