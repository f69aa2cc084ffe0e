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
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from operator import add, gt, sub
from typing import Any, NamedTuple, TypeAlias

from PIL import Image, ImageChops

from ..engine.color import Color
from ..picture import Box
from ..pixels import strips
from .ssimulacra import Plane, compute, linear
from .viewer import Viewer

SIDE = 4
TINT, SHIFT, ROUGHNESS = 10, 6, 16  # The differences, in levels, that give a reading of 1.
MASKING_CONTRAST = 16  # With this much contrast around it, twice the shift is needed.

# JPEG's formula, without the offsets, which cancel in a difference.
YCBCR = (0.299, 0.587, 0.114), (-0.168736, -0.331264, 0.5), (0.5, -0.418688, -0.081312)

BAND_ROWS = 32  # Lower bands leave out more of a screenshot, but repeat more rows of the next.
PIECE_COLUMNS = 1 << 11  # Planes of this width stay in the processor's cache.
MOST_CACHED = 1 << 22  # Pixels of originals whose planes are kept, at 20 bytes for each backdrop.
MOST_LISTED = 32  # Of one strip's windows that are over the limit, about this many are looked at.

Readings: TypeAlias = tuple[float, float, float]  # The tint, the shift and the roughness.
Place: TypeAlias = tuple[int, int, int]  # A window's middle, and the number of its frame.

# Columns that differ from the one before, across gaps that are too short to leave out.
_CHANGES = re.compile(b"\1(?:\0{0,%d}\1)*" % (4 * SIDE))


class Window(NamedTuple):
    """A part of the original, which can be judged by itself under any palette."""

    colors: tuple[Color, ...]
    tolerances: tuple[float, ...]  # Over each backdrop, the squared shift that reads 1.


class Spot(NamedTuple):
    readings: Readings = (0.0, 0.0, 0.0)  # The largest of each kind.
    place: Place | None = None  # Of the largest of all.
    windows: Sequence[Window] = ()  # Some that are over the limits, the worst first.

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
    frame: int
    box: Box  # Its last row and column serve only the contrast, and may lie outside the frame.
    start: int  # Its first column in the strip.


class SpotMeter:
    """Measures any number of results against the same original frames.

    The frames are cut into bands, whose pieces are laid side by side in strips. If a result is
    `by_color`, equal windows have equal readings. Then a stretch that repeats the column to its
    left, or the frame before, is left out, so that most of a screenshot costs nothing.
    """

    def __init__(self, frames: Sequence[Image.Image], viewer: Viewer, by_color: bool) -> None:
        self._frames, self._viewer = list(map(_large_enough, frames)), viewer
        self._height = min(BAND_ROWS, self._frames[0].height - SIDE + 1) + SIDE
        self._strips: list[list[_Piece]] = []
        columns = total = 0
        for frame, box in self._parts(by_color):
            if not self._strips or columns >= PIECE_COLUMNS:
                self._strips.append([])
                columns = 0
            self._strips[-1].append(_Piece(frame, box, columns))
            columns, total = columns + box[2] - box[0], total + box[2] - box[0]
        if total * self._height <= MOST_CACHED:
            self._prepared = cache(self._prepared)  # type: ignore[method-assign]

    def _parts(self, by_color: bool) -> Iterator[tuple[int, Box]]:
        width, height = self._frames[0].size
        last = height + 1 - self._height
        for number, frame in enumerate(self._frames):
            for top in (*range(0, last, BAND_ROWS), last):
                box, changes = (0, top, width, top + self._height - 1), b"\1" * width
                if by_color:
                    band = frame.crop(box)
                    changes = b"\1" + _changed(band, band.crop((-1, 0, width - 1, band.height)))[1:]
                    if number and 1 not in _changed(band, self._frames[number - 1].crop(box)):
                        continue
                for start, end in (found.span() for found in _CHANGES.finditer(changes)):
                    end = min(end, width - SIDE + 1)
                    for left in range(max(start - SIDE, 0), end, PIECE_COLUMNS):
                        right = min(left + PIECE_COLUMNS, end) + SIDE
                        yield number, (left, top, right, top + self._height)

    def spot(
        self, indices: Sequence[Image.Image], palette: Sequence[Color], limits: Readings | None
    ) -> Spot:
        """`indices` has an image in mode L for each frame."""
        indices, shown = list(map(_large_enough, indices)), self._viewer.palettes(palette)
        tables = [[_table(entries, row) for row in YCBCR] for entries in shown]
        largest, over = [0.0] * 3, list[tuple[float, Window]]()
        worst: tuple[Sequence[_Piece], Plane, float] | None = None
        for number, pieces in enumerate(self._strips):
            strip = _strip(pieces, lambda piece: indices[piece.frame].crop(piece.box))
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
        place = worst and _place(worst[0], *_position(*worst[1:]))
        windows = dict.fromkeys(window for _, window in sorted(over, reverse=True))
        return Spot((largest[0], largest[1], largest[2]), place, list(windows))

    def _prepared(self, number: int) -> tuple[Image.Image, Plane, list[tuple[list[Plane], Plane]]]:
        """A strip of the original, where its windows start, and its planes over each backdrop."""
        pieces = self._strips[number]
        original = _strip(pieces, lambda piece: _extended(self._frames[piece.frame], piece.box))
        is_window = Image.new("F", original.size)
        for _, (left, _, right, _), start in pieces:
            is_window.paste(1, (start, 0, start + right - left - SIDE, self._height - SIDE))
        backdrops = []
        for shown in self._viewer.images(original):
            red, green, blue = (channel.convert("F") for channel in shown.split())
            planes = _ycbcr(red, green, blue)
            backdrops.append((planes, _tolerances(planes)))
        return original, is_window, backdrops


def _large_enough(image: Image.Image) -> Image.Image:
    size = max(image.width, SIDE), max(image.height, SIDE)
    return image if size == image.size else image.resize(size, Image.Resampling.NEAREST)


def _changed(band: Image.Image, other: Image.Image) -> bytes:
    """For each column, whether the two differ anywhere in it."""
    if band.mode != other.mode:
        return b"\1" * band.width
    return bytes(ImageChops.difference(band, other).getprojection()[0])


def _extended(image: Image.Image, box: Box) -> Image.Image:
    """`crop`, where a row or a column past the image repeats the one before."""
    part = image.crop(box).convert("RGBA")
    right, bottom = part.width - 1, part.height - 1
    if box[2] > image.width:
        part.paste(part.crop((right - 1, 0, right, part.height)), (right, 0))
    if box[3] > image.height:
        part.paste(part.crop((0, bottom - 1, part.width, bottom)), (0, bottom))
    return part


def _strip(pieces: Sequence[_Piece], cut: Callable[[_Piece], Image.Image]) -> Image.Image:
    parts = list(map(cut, pieces))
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
    return (
        piece.box[0] + left - piece.start + SIDE // 2,
        piece.box[1] + top + SIDE // 2,
        piece.frame,
    )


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


def _window(
    original: Image.Image, backdrops: Sequence[tuple[object, Plane]], left: int, top: int
) -> Window:
    pixels = strips.rgba_bytes(original.crop((left, top, left + SIDE, top + SIDE)))
    tolerances: Any = (plane.getpixel((left, top)) for _, plane in backdrops)
    return Window(tuple(memoryview(pixels).cast("I")), tuple(tolerances))
