"""A picture's spot: its worst place, which a score over the whole picture overlooks.

Both pictures are taken to YCbCr. Every window of 4 by 4 pixels has three readings of their
difference (Y, Cb, Cr), and the spot is the largest reading of any window:

- the tint, |mean (Cb, Cr)| / 10, catches a red dot that turns grey;
- the shift, |mean (Y / √2, Cb, Cr)| / (6 (1 + contrast / 16)), catches banding in a calm area;
- the roughness, rms(Y) / 16, catches a smooth edge that turns jagged.
"""

import re
import struct
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache, partial, reduce
from math import ceil
from operator import add, gt, or_, sub
from typing import Any, NamedTuple, Self, TypeAlias

from PIL import Image, ImageChops

from ..engine.color import Color
from ..picture import Box
from ..pixels import strips
from ..pixels.difference import largest_channel
from ..pixels.frames import area, folded, parts_of
from .ssimulacra import Plane, compute, linear
from .viewer import Viewer

SIDE = 4
TINT, SHIFT, ROUGHNESS = 10, 6, 16  # The differences, in levels, that give a reading of 1.
MASKING_CONTRAST = 16  # With this much contrast around it, twice the shift is needed.

# JPEG's formula, without the offsets, which cancel in a difference.
YCBCR = (0.299, 0.587, 0.114), (-0.168736, -0.331264, 0.5), (0.5, -0.418688, -0.081312)

BAND_ROWS = 32  # Lower bands leave out more of a screenshot, but repeat more rows of the next.
CHANGE_BAND_ROWS = 12  # What is left to measure in a later frame lies scattered.
MOST_PER_LEVEL = 1.15  # The largest tint or shift, in levels, if no channel is off by over 1.
PIECE_COLUMNS = 1 << 11  # Planes of this width stay in the processor's cache.
MOST_CACHED = 1 << 22  # Pixels of originals whose planes are kept, at 20 bytes for each backdrop.
MOST_LISTED = 32  # Of one strip's windows that are over the limit, about this many are looked at.

Readings: TypeAlias = tuple[float, float, float]  # The tint, the shift and the roughness.
Place: TypeAlias = tuple[int, int, int]  # A window's middle, and the number of its frame.

# A strip of the original, where its windows start, and its planes over each backdrop.
_Prepared: TypeAlias = tuple[Image.Image, Plane, list[tuple[list[Plane], Plane]]]

# Columns in which a window starts, across gaps that are too short to leave out.
_STRETCH = re.compile(b"\1(?:\0{0,%d}\1)*" % (3 * SIDE))


class Window(NamedTuple):
    """A part of the original, which can be judged by itself under any palette."""

    colors: tuple[Color, ...]
    tolerances: tuple[float, ...]  # Over each backdrop, the squared shift that reads 1.


class Spot(NamedTuple):
    readings: Readings = (0.0, 0.0, 0.0)  # The largest of each kind.
    place: Place | None = None  # Of the largest of all.
    windows: Sequence[Window] = ()  # Some that are over the limits, the worst first.
    mask: Image.Image | None = None  # In an animation, the pixels of all such windows.

    def exceeds(self, limits: Sequence[float]) -> bool:
        return any(map(gt, self.readings, limits))


def squared_readings(y: Any, cb: Any, cr: Any, squares: Any, tolerance: Any) -> tuple[Any, ...]:
    """From a window's sums of differences, and of squared ones in luma. Multiply by UNITS.

    This works on numbers and on whole planes.
    """
    chroma = cb * cb + cr * cr
    return chroma, (y * y + chroma + chroma) / tolerance, squares


UNITS = 1 / (SIDE**2 * TINT) ** 2, 1 / 2 / SIDE**4, 1 / (SIDE * ROUGHNESS) ** 2


class _Piece(NamedTuple):
    box: Box  # Its last row and column serve only the contrast, and may lie outside the frame.
    start: int  # Its first column in the strip.


class SpotMeter:
    """Measures any number of results against one original, in boxes that have the same height.

    Those are laid side by side in strips, since each operation on a plane has a fixed cost.
    """

    def __init__(self, image: Image.Image, viewer: Viewer, boxes: Iterable[Box]) -> None:
        self._image, self._viewer = _large_enough(image), viewer
        self._strips: list[list[_Piece]] = []
        columns = pixels = 0
        for box in boxes:
            if not self._strips or columns >= PIECE_COLUMNS:
                self._strips.append([])
                columns = 0
            self._strips[-1].append(_Piece(box, columns))
            columns, pixels = columns + box[2] - box[0], pixels + area(box)
        self._kept: dict[int, _Prepared] | None = {} if pixels <= MOST_CACHED else None

    @classmethod
    def of_still(cls, image: Image.Image, viewer: Viewer, by_color: bool) -> Self:
        """If a result is `by_color`, equal windows have equal readings.

        Then columns that repeat the one to their left are left out, which is most of a screenshot.
        """
        image = _large_enough(image)

        def starts(top: int, bottom: int) -> bytes:
            if not by_color:
                return b"\1" * image.width
            band = image.crop((0, top, image.width, bottom + SIDE - 1))
            steps = ImageChops.difference(band, band.crop((-1, 0, image.width - 1, band.height)))
            found = int.from_bytes(b"\1" + bytes(steps.getprojection()[0][1:]), "little")
            found = reduce(or_, (found >> 8 * n for n in range(SIDE + 1)))
            return found.to_bytes(image.width, "little")

        rows = min(BAND_ROWS, image.height - SIDE + 1)
        return cls(image, viewer, _bands((0, 0, *image.size), image.height, rows, starts))

    def spot(
        self,
        indices: Image.Image,
        palette: Sequence[Color],
        limits: Readings | None,
        mask: Image.Image | None = None,
    ) -> Spot:
        """`indices` is in mode L. The windows over the limits are also marked in the mask."""
        indices, shown = _large_enough(indices), self._viewer.palettes(palette)
        tables = [[_table(entries, row) for row in YCBCR] for entries in shown]
        largest, over = [0.0] * 3, list[tuple[float, Window]]()
        worst: tuple[Sequence[_Piece], Plane, float] | None = None
        for number, pieces in enumerate(self._strips):
            strip = _strip(pieces, indices.crop)
            original, is_window, backdrops = self._prepared(number)
            for (before, tolerances), table in zip(backdrops, tables, strict=True):
                y, cb, cr = map(compute, [sub] * 3, (strip.point(t, "F") for t in table), before)
                sums = map(_window_sums, (y, cb, cr, compute(lambda y: y * y, y)))
                planes = _readings(*sums, tolerances, is_window)
                for kind, plane in enumerate(planes):
                    peak: Any = plane.getextrema()[1]
                    reading = (peak * UNITS[kind]) ** 0.5
                    if reading > max(largest):
                        worst = pieces, plane, peak
                    largest[kind] = max(largest[kind], reading)
                    if limits and peak > (limit := limits[kind] ** 2 / UNITS[kind]):
                        found = _over(plane, peak, limit)
                        over += ((by, _window(original, backdrops, *at)) for by, at in found)
                        if mask:
                            _mark(mask, pieces, linear(plane, 1 / limit).convert("L"))
        place = worst and _place(worst[0], *_position(*worst[1:]))
        windows = dict.fromkeys(window for _, window in sorted(over, reverse=True))
        tint, shift, roughness = largest
        return Spot((tint, shift, roughness), place, list(windows), mask if over else None)

    def _prepared(self, number: int) -> _Prepared:
        if self._kept and number in self._kept:
            return self._kept[number]
        pieces = self._strips[number]
        original = _strip(pieces, partial(_extended, self._image)).convert("RGBA")
        is_window = Image.new("F", original.size)
        for (left, _, right, _), start in pieces:
            is_window.paste(1, (start, 0, start + right - left - SIDE, original.height - SIDE))
        backdrops = []
        for shown in self._viewer.images(original):
            red, green, blue = (channel.convert("F") for channel in shown.split())
            planes = _ycbcr(red, green, blue)
            backdrops.append((planes, _tolerances(planes)))
        if self._kept is not None:
            self._kept[number] = original, is_window, backdrops
        return original, is_window, backdrops


class AnimationSpotMeter:
    """Measures an animation's frames in order, and each only where it has changed.

    Even there, it skips the windows whose errors are too small to set a record or pass a limit.
    """

    def __init__(self, viewer: Viewer) -> None:
        self.worst, self._viewer, self._number = Spot(), viewer, 0
        self._before: Image.Image | None = None  # The indices of the last accepted frame.

    def spot(
        self,
        image: Image.Image,
        moved: Image.Image,
        indices: Image.Image,
        palette: Sequence[Color],
        limits: Readings | None,
    ) -> Spot:
        """That of the frame after the last accepted one. `moved` masks its original's changes."""
        mask = Image.new("L", image.size) if limits else None
        if min(image.size) < 2 * SIDE:
            whole = SpotMeter.of_still(image, self._viewer, by_color=False)
            return whole.spot(indices, palette, limits, mask)
        if self._before:
            moved = ImageChops.lighter(moved, ImageChops.difference(indices, self._before))
        pieces, rows = list[Box](), min(CHANGE_BAND_ROWS, image.height - SIDE + 1)
        for box in parts_of(moved, SIDE):
            suspects = self._suspects(image.crop(box), indices.crop(box), palette, limits)
            if suspects.getbbox():
                near = folded(ImageChops.lighter, moved.crop(box), 1, 1, 2)
                starts = partial(_columns, ImageChops.darker(suspects, near))
                pieces += _bands(box, image.height, rows, starts)
        if not pieces:
            return Spot()
        return SpotMeter(image, self._viewer, pieces).spot(indices, palette, limits, mask)

    def accept(self, indices: Image.Image, spot: Spot) -> None:
        """Go on to the next frame. `spot` is what was last measured on this one."""
        worst, place = self.worst, spot.place and (*spot.place[:2], self._number)
        tint, shift, roughness = map(max, worst.readings, spot.readings)
        is_worse = max(spot.readings) > max(worst.readings)
        self.worst = Spot((tint, shift, roughness), place if is_worse else worst.place)
        self._before, self._number = indices.copy(), self._number + 1

    def _suspects(
        self,
        part: Image.Image,
        indices: Image.Image,
        palette: Sequence[Color],
        limits: Readings | None,
    ) -> Image.Image:
        """A mask of the windows, at their top left corners, that may read higher than matters."""
        record = max(self.worst.readings)
        tint, shift, roughness = (max(min(each, record), 0.01) for each in limits or [record] * 3)
        shares, safe = _bounds(TINT * tint, SHIFT * shift, ROUGHNESS * roughness)
        found, viewer = [], self._viewer
        for original, shown in zip(viewer.images(part), viewer.palettes(palette), strict=True):
            indices.putpalette(shown)
            error = largest_channel(ImageChops.difference(original, indices.convert("RGB")))
            luma = original.convert("L")
            ends = (folded(end, luma, 1, 2) for end in (ImageChops.lighter, ImageChops.darker))
            sums = folded(ImageChops.add, error.point(shares), 1, 2)
            found.append(ImageChops.subtract(sums, ImageChops.difference(*ends).point(safe)))
        return reduce(ImageChops.lighter, found)


@lru_cache(maxsize=4)
def _bounds(tint: float, shift: float, roughness: float) -> tuple[list[int], list[int]]:
    """Two tables, which tell whether a window can be off by more than those levels.

    One gives a pixel's share of that, by its largest error in any channel. The other gives the sum
    of shares that is safe, by the window's range of luma, which bounds its contrast from below.
    """
    # The 25 pixels around a window have the least contrast if two of them make the whole range.
    masking = (2 * (SIDE + 1) ** 2) ** -0.5 / MASKING_CONTRAST
    shares = (max(MOST_PER_LEVEL * n / tint, (n / roughness) ** 2) / SIDE**2 for n in range(256))
    safe = (min(shift * (1 + max(span - 1, 0) * masking) / tint, 1) for span in range(256))
    return [min(ceil(254 * each), 255) for each in shares], [int(254 * each) for each in safe]


def _columns(mask: Image.Image, top: int, bottom: int) -> bytes:
    return bytes(mask.crop((0, top, mask.width, bottom)).getprojection()[0])


def _bands(box: Box, height: int, rows: int, starts: Callable[[int, int], bytes]) -> Iterator[Box]:
    """Pieces for that many rows of windows each, which hold the wanted ones of a frame's box.

    For some of the box's rows, `starts` gives 1 for each column in which such a window starts.
    """
    first, upper, last, lower = box
    for top in range(upper, lower - SIDE + 1, rows):
        top = min(top, height - SIDE + 1 - rows)
        wanted = starts(top - upper, min(top + rows, lower - SIDE + 1) - upper)
        for found in _STRETCH.finditer(wanted, 0, last - first - SIDE + 1):
            for left in range(first + found.start(), first + found.end(), PIECE_COLUMNS):
                right = min(left + PIECE_COLUMNS, first + found.end()) + SIDE
                yield left, top, right, top + rows + SIDE


def _large_enough(image: Image.Image) -> Image.Image:
    size = max(image.width, SIDE), max(image.height, SIDE)
    return image if size == image.size else image.resize(size, Image.Resampling.NEAREST)


def _extended(image: Image.Image, box: Box) -> Image.Image:
    """`crop`, where a row or a column past the image repeats the one before."""
    part = image.crop(box)
    right, bottom = part.width - 1, part.height - 1
    if box[2] > image.width:
        part.paste(part.crop((right - 1, 0, right, part.height)), (right, 0))
    if box[3] > image.height:
        part.paste(part.crop((0, bottom - 1, part.width, bottom)), (0, bottom))
    return part


def _strip(pieces: Sequence[_Piece], cut: Callable[[Box], Image.Image]) -> Image.Image:
    parts = [cut(piece.box) for piece in pieces]
    strip = Image.new(parts[0].mode, (pieces[-1].start + parts[-1].width, parts[0].height), None)
    for piece, part in zip(pieces, parts, strict=True):
        strip.paste(part, (piece.start, 0))
    return strip


def _table(entries: bytes, row: Sequence[float]) -> list[float]:
    red, green, blue = row
    values = [red * r + green * g + blue * b for r, g, b in struct.iter_unpack("3B", entries)]
    return values + [0.0] * (256 - len(values))


def _ycbcr(red: Plane, green: Plane, blue: Plane) -> list[Plane]:
    parts = map(linear, (red, green, blue), YCBCR[0])
    y = compute(lambda r, g, b: r + g + b, *parts)
    scales = (0.5 / (1 - YCBCR[0][channel]) for channel in (2, 0))
    return [y, *map(linear, (compute(sub, blue, y), compute(sub, red, y)), scales)]


def _plus_moved(plane: Plane, other: Plane, right: int, down: int) -> Plane:
    """The sum, once `other` has moved left and up. Zeros move in."""
    return compute(add, plane, other.crop((right, down, right + other.width, down + other.height)))


def _window_sums(plane: Plane) -> Plane:
    """The sum of each window, at its top left corner."""
    for step in ((0, 1), (0, 2), (1, 0), (2, 0)):
        plane = _plus_moved(plane, plane, *step)
    return plane


def _tolerances(planes: Sequence[Plane]) -> Plane:
    """The squared shift that reads 1. The contrast is the root of the variances over 5 by 5."""

    def sums(plane: Plane) -> Plane:
        for right, down in ((0, 1), (1, 0)):
            twos = _plus_moved(plane, plane, right, down)
            fours = _plus_moved(twos, twos, 2 * right, 2 * down)
            plane = _plus_moved(fours, plane, SIDE * right, SIDE * down)
        return plane

    def squares(y: Any, cb: Any, cr: Any) -> Any:
        return y * y + cb * cb + cr * cr

    count = (SIDE + 1) ** 2
    total = linear(sums(compute(squares, *planes)), count)
    spread = compute(lambda t, m: abs(t - m) ** 0.5, total, compute(squares, *map(sums, planes)))
    return compute(lambda x: x * x, linear(spread, SHIFT / MASKING_CONTRAST / count, SHIFT))


def _readings(*planes: Plane) -> list[Plane]:
    """`squared_readings` for a strip. The last plane is 0 where a window would span two pieces."""
    found: Any = compute(lambda *x: [each * x[-1] for each in squared_readings(*x[:-1])], *planes)
    return [operand.im for operand in found]


def _position(plane: Plane, value: float) -> tuple[int, int]:
    values, wanted, at = plane.tobytes(), struct.pack("f", value), -1
    while (at := values.index(wanted, at + 1)) % len(wanted):
        pass
    top, left = divmod(at // len(wanted), plane.width)
    return left, top


def _place(pieces: Sequence[_Piece], left: int, top: int) -> Place:
    piece = pieces[bisect_right(pieces, left, key=lambda piece: piece.start) - 1]
    return piece.box[0] + left - piece.start + SIDE // 2, piece.box[1] + top + SIDE // 2, 0


def _over(plane: Plane, peak: float, limit: float) -> Iterator[tuple[float, tuple[int, int]]]:
    """For stretches of a strip, the worst window if it is over the limit, and by what factor."""
    levels = linear(plane, 254 / (peak - limit), 1 - 254 * limit / (peak - limit)).convert("L")
    columns = strips.to_bytes(levels.transpose(Image.Transpose.TRANSPOSE))
    length = plane.height * max(plane.width // MOST_LISTED, 2 * SIDE)
    for start in range(0, len(columns), length):
        stretch = columns[start : start + length]
        if level := max(stretch.translate(None, b"\0"), default=0):
            left, top = divmod(start + stretch.index(level), plane.height)
            yield 1 + (level - 1) / 254 * (peak / limit - 1), (left, top)


def _mark(mask: Image.Image, pieces: Sequence[_Piece], is_over: Image.Image) -> None:
    pixels = folded(ImageChops.lighter, is_over, -1, -2).point(strips.NOT_ZERO)
    for (left, top, right, _), start in pieces:
        mask.paste(255, (left, top), pixels.crop((start, 0, start + right - left, pixels.height)))


def _window(
    original: Image.Image, backdrops: Sequence[tuple[object, Plane]], left: int, top: int
) -> Window:
    pixels = strips.rgba_bytes(original.crop((left, top, left + SIDE, top + SIDE)))
    tolerances: Any = (plane.getpixel((left, top)) for _, plane in backdrops)
    return Window(tuple(memoryview(pixels).cast("I")), tuple(tolerances))
