"""Rearrange long arrays in C loops, where a Python loop would be many times slower."""

import struct
from array import array
from collections.abc import Sequence
from operator import itemgetter
from typing import TypeVar

Item = TypeVar("Item")

TYPE_CODES = {2: "H", 4: "I", 8: "Q"}


def widen(values: Sequence[int], width: int) -> bytes | bytearray:
    """The values as unsigned little-endian words of `width` bytes."""
    if isinstance(values, bytes):
        return interleave([values], width)
    return struct.pack(f"{len(values)}{TYPE_CODES[width]}", *values)


def narrowed(values: "array[int]") -> "array[int] | None":
    """8-byte values as 4-byte ones, or None if one of them does not fit."""
    halves = array("I", values.tobytes())
    return None if int.from_bytes(halves[1::2]) else halves[::2]


def interleave(planes: Sequence[bytes], width: int) -> bytearray:
    """Words of `width` bytes. Byte n of each word comes from plane n; the rest are zero."""
    buffer = bytearray(width * len(planes[0]))
    for offset, plane in enumerate(planes):
        buffer[offset::width] = plane
    return buffer


def gather(table: Sequence[Item], positions: Sequence[int]) -> Sequence[Item]:
    """`[table[p] for p in positions]`, in one C loop."""
    if len(positions) < 2:  # With a single position, itemgetter returns the bare item.
        return [table[position] for position in positions]
    items: Sequence[Item] = itemgetter(*positions)(table)
    return items


def evenly_spread(length: int, count: int) -> list[int]:
    """The middles of `count` equal parts of `range(length)`."""
    return [length * (2 * part + 1) // (2 * count) for part in range(count)]


def reordered(columns: "Sequence[array[int]]", order: Sequence[int]) -> "list[array[int]]":
    return [array(column.typecode, gather(column, order)) for column in columns]
