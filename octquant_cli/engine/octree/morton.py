"""Morton codes (Z-order) in bulk: encode coordinates, sort by code, and decode colours.

A code has eight hexadecimal digits, one for each level of the octree, the root's first. A digit
holds one bit of each coordinate, and so names the child that the colour falls into.
"""

import struct
from array import array
from typing import TypeAlias

from .. import arrays, bytewise
from ..color import Colors, channels

Words: TypeAlias = "array[int]"

# The bit of a digit that red, green, blue and alpha set. Most pictures vary most along green.
_BITS = (1, 2, 0, 3)
# A byte of a code holds two bits of each coordinate. These are tables by byte and coordinate.
_ENCODE = [
    [b"".join(bytes([n << bit]) * step for n in (0, 1, 16, 17)) * (64 // step) for bit in _BITS]
    for step in (1, 4, 16, 64)
]
_DECODE = [
    [bytes([(n >> bit & 1 | n >> bit + 3 & 2) << at for n in range(256)]) for at in (0, 2, 4, 6)]
    for bit in _BITS[:3]
]
_FLIP_SPARE_BIT = bytes(byte ^ 0x08 for byte in range(256))
_WITHOUT_ALPHA = bytes(byte for byte in range(256) if not byte & 0x88)


def encode(coordinates: list[bytes]) -> Words:
    planes = [bytewise.add(*map(bytes.translate, coordinates, tables)) for tables in _ENCODE]
    return array("I", arrays.interleave(planes, 4))


def rgb_colors(codes: Words) -> Colors:
    """The opaque colours whose red, green and blue gave these codes."""
    planes = channels(codes)
    rgb = [bytewise.add(*map(bytes.translate, planes, tables)) for tables in _DECODE]
    return array("I", arrays.interleave([*rgb, b"\xff" * len(codes)], 4))


def sort(codes: Words, payload: Words) -> tuple[Words, Words]:
    """Both arrays, in the order of the codes.

    Each pair is sorted as one 8-byte number. Python compares floats much faster than integers of
    that size, and positive floats order as their bits do; so where the first bit is always clear,
    as it is without alpha, the numbers are read as floats.
    """
    count, words = len(codes), codes * 2
    words[::2], words[1::2] = payload, codes
    records = bytearray(words)
    first_bytes = records[7::8]
    as_floats = not first_bytes.translate(None, _WITHOUT_ALPHA)
    if as_floats:  # Setting a spare bit avoids subnormals, which some CPUs flush to zero.
        records[7::8] = first_bytes.translate(_FLIP_SPARE_BIT)
    numbers = array("d" if as_floats else "Q", records).tolist()
    numbers.sort()
    records = bytearray(struct.pack(f"{count}{'d' if as_floats else 'Q'}", *numbers))
    if as_floats:
        records[7::8] = records[7::8].translate(_FLIP_SPARE_BIT)
    words = array("I", records)
    return words[1::2], words[::2]
