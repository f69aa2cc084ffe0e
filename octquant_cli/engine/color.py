"""A colour is one integer, 0xAABBGGRR: the four bytes of an RGBA pixel, read as a word."""

import mmap
import sys
from array import array
from collections.abc import Iterable, Sequence
from contextlib import suppress
from operator import sub
from typing import TypeAlias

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
    table = mmap.mmap(-1, 1 << 24, access=mmap.ACCESS_COPY)
    if sys.platform == "linux":  # Faulting in 8 huge pages is faster than 1,500 small ones.
        with suppress(AttributeError, OSError):
            table.madvise(mmap.MADV_HUGEPAGE)
    return table
