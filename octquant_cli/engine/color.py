"""Colours, their mean, and the map from a picture's colours to a palette's entries."""

import mmap
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from operator import sub
from typing import NamedTuple, TypeAlias

Color: TypeAlias = int
Colors: TypeAlias = "array[int]"
Rgba: TypeAlias = tuple[int, int, int, int]

TRANSPARENT: Color = 0
OPAQUE: Color = 0xFF000000  # The alpha bits. A colour is opaque exactly if it is >= OPAQUE.
MAX_COLORS = 256


def pack(red: int, green: int, blue: int, alpha: int = 255) -> Color:
    return red | green << 8 | blue << 16 | alpha << 24


def unpack(color: Color) -> Rgba:
    return color & 255, color >> 8 & 255, color >> 16 & 255, color >> 24


def alpha_of(color: Color) -> int:
    return color >> 24


def is_translucent(color: Color) -> bool:
    return 0 < color >> 24 < 255


def as_seen(color: Color) -> Color:
    """TRANSPARENT for any colour of alpha 0, whatever its RGB. Other colours are unchanged."""
    return color if color >> 24 else TRANSPARENT


def chebyshev(one: Sequence[float], other: Sequence[float]) -> float:
    """The largest difference in any channel."""
    differences: Iterable[float] = map(sub, one, other)
    return max(map(abs, differences))


def to_hex(color: Color) -> str:
    """`rrggbb`, or `rrggbbaa` unless the colour is opaque."""
    return bytes(unpack(color)[: 3 if color >= OPAQUE else 4]).hex()


def to_bytes(colors: Iterable[Color]) -> bytes:
    """The colours as RGBA pixels."""
    return array("I", colors).tobytes()


def to_rgb_bytes(colors: Iterable[Color]) -> bytes:
    pixels = bytearray(to_bytes(colors))
    del pixels[3::4]
    return bytes(pixels)


def from_rgb_bytes(table: bytes) -> list[Color]:
    """The opaque colours of a table such as a GIF's."""
    return list(map(pack, table[0::3], table[1::3], table[2::3]))


def transparent_index(palette: Iterable[Color]) -> int | None:
    return next((index for index, entry in enumerate(palette) if not alpha_of(entry)), None)


def channels(colors: Colors) -> list[bytes]:
    """The red, green, blue and alpha planes, one byte for each colour."""
    pixels = colors.tobytes()
    return [pixels[channel::4] for channel in range(4)]


def as_keys(colors: Colors) -> Sequence[int]:
    """The colours as signed integers: opaque ones are -2²⁴ to -1, and index an `opaque_table`."""
    return memoryview(colors).cast("B").cast("i")


def opaque_table() -> mmap.mmap:
    """A zeroed byte for every opaque colour. With mmap, pages that stay unused cost nothing."""
    return mmap.mmap(-1, 1 << 24, access=mmap.ACCESS_COPY)


class Mean:
    def __init__(self) -> None:
        self.count = self._red = self._green = self._blue = self._alpha = 0

    def add(self, color: Color, count: int) -> None:
        red, green, blue, alpha = unpack(color)
        weight = alpha * count
        self.count += count
        self._alpha += weight
        self._red += red * weight
        self._green += green * weight
        self._blue += blue * weight

    def color(self) -> Color:
        if not self._alpha:
            return TRANSPARENT
        red, green, blue = (round(c / self._alpha) for c in (self._red, self._green, self._blue))
        return pack(red, green, blue, round(self._alpha / self.count))


class Assignment(NamedTuple):
    """Some of a picture's colours, their pixel counts, and the index of each one's entry."""

    colors: Colors
    counts: "array[int]"
    indices: bytes


class ColorMap(NamedTuple):
    entries: Sequence[Color]
    assignments: Sequence[Assignment]  # Colours not listed take the first transparent entry.

    def rows(self) -> Iterator[tuple[Color, int, int]]:
        """Each assigned colour, with its pixel count and the index of its entry."""
        return chain.from_iterable(zip(*each, strict=True) for each in self.assignments)

    def rearranged(self, entries: Sequence[Color]) -> "ColorMap":
        """The same mapping, re-indexed for another palette that holds every entry in use."""
        position = {entry: index for index, entry in enumerate(entries)}
        table = bytes([position.get(entry, 0) for entry in self.entries]).ljust(256)
        moved = [each._replace(indices=each.indices.translate(table)) for each in self.assignments]
        return ColorMap(entries, moved)

    def used(self) -> set[Color]:
        unused = bytes(range(len(self.entries)))
        for assignment in self.assignments:
            unused = unused.translate(None, assignment.indices)
        return {entry for index, entry in enumerate(self.entries) if index not in unused}
