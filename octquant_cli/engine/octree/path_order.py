"""Octree paths in bulk: make them from coordinates, sort by them, and read colours back.

A path has eight hexadecimal digits, the root's first. Each digit holds one bit of each coordinate.
"""

import struct
from array import array
from typing import TypeAlias

from .. import arrays, lanes
from ..color import Colors

Words: TypeAlias = "array[int]"

# The bit of a digit that red, green, blue and alpha set. Most pictures vary most along green.
_DIGIT_BITS = (1, 2, 0, 3)
# For each byte of a path: a coordinate's two bits for those two levels, each moved to its digit.
_SPREAD = [
    b"".join(bytes([bits]) * 4**byte for bits in (0x00, 0x01, 0x10, 0x11)) * 4 ** (3 - byte)
    for byte in range(4)
]


def paths(coordinates: list[bytes]) -> Words:
    count = len(coordinates[0])
    planes = [
        sum(
            lanes.from_bytes(axis.translate(spread)) << bit
            for axis, bit in zip(coordinates, _DIGIT_BITS, strict=False)
        )
        for spread in _SPREAD
    ]
    return array("I", arrays.interleave([lanes.to_bytes(plane, count) for plane in planes], 4))


def rgb_colors(paths: Words) -> Colors:
    """The opaque colours whose coordinates gave these paths."""
    count, words = len(paths), paths.tobytes()
    planes, ones = [lanes.from_bytes(words[byte::4]) for byte in range(4)], lanes.ones(count, 1)
    channels = []
    for bit in _DIGIT_BITS[:3]:
        channel = 0
        for byte, plane in enumerate(planes):
            pair = (plane >> bit & ones) | (plane >> bit + 4 & ones) << 1
            channel |= pair << 2 * byte
        channels.append(lanes.to_bytes(channel, count))
    return array("I", arrays.interleave([*channels, b"\xff" * count], 4))


def sort(paths: Words, payload: Words) -> tuple[Words, Words]:
    """Both arrays, in the order of the paths.

    Each pair is sorted as one 8-byte number. Python compares floats much faster than integers of
    that size, and positive floats order as their bits do; so where the first bit is always clear,
    as it is without alpha, the numbers are read as floats.
    """
    count = len(paths)
    words = paths * 2
    words[::2], words[1::2] = payload, paths
    records = bytearray(words)
    first_bytes = records[7::8]
    as_floats = not lanes.from_bytes(first_bytes) & lanes.ones(count, 1) * 0x88
    if as_floats:  # A spare bit keeps them clear of the subnormals, which some processors flush.
        records[7::8] = first_bytes.translate(_FLIP_SPARE_BIT)
    numbers = array("d" if as_floats else "Q", records).tolist()
    numbers.sort()
    records = bytearray(struct.pack(f"{count}{'d' if as_floats else 'Q'}", *numbers))
    if as_floats:
        records[7::8] = records[7::8].translate(_FLIP_SPARE_BIT)
    words = array("I", records)
    return words[1::2], words[::2]


_FLIP_SPARE_BIT = bytes(byte ^ 0x08 for byte in range(256))
