"""SWAR (SIMD within a register), with Python's big integers as the registers.

Many small numbers lie side by side in one integer, each in a *lane* of fixed width. Adding two
such vectors, or multiplying one by a number, acts on every lane at once, for about a nanosecond
a lane where a Python loop takes fifty. Only a lane that is masked, shifted or unpacked has to fit
its width: intermediate sums may overflow or go negative. For plain bytes, use `bytewise`.
"""

from array import array


def from_bytes(buffer: "bytes | bytearray | memoryview | array[int]") -> int:
    return int.from_bytes(buffer, "little")


def to_bytes(vector: int, length: int) -> bytes:
    return vector.to_bytes(length, "little")


def ones(count: int, width: int) -> int:
    """`count` lanes of `width` bytes, each holding 1."""
    return from_bytes(to_bytes(1, width) * count)


def excess(difference: int, guards: int, top_bit: int) -> int:
    """max(lane, 0) for every lane of a signed difference to which `guards` was added.

    `guards` has the top bit of each lane set. A lane that is not negative keeps that bit, and the
    bit is turned into a mask of the bits below it. So min(a, b) is a - excess(guards + a - b).
    """
    kept = difference & guards
    return difference & (kept - (kept >> top_bit))
