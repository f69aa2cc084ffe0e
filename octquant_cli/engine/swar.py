"""SWAR (SIMD within a register), with Python's big integers as the registers.

Many small numbers lie side by side in one integer, each in a *lane* of fixed width. Adding two
such vectors, or multiplying one by a number, acts on every lane at once, for about a nanosecond
a lane where a Python loop takes fifty. Only a lane that is masked, shifted or unpacked has to fit
its width: intermediate sums may overflow or go negative.

The functions from `xor` on take strings of bytes, all of one length, and work on each position.
"""

from array import array
from functools import lru_cache

from .arrays import interleave

_BIT_LENGTHS = [
    bytes([0, *(8 * byte + value.bit_length() for value in range(1, 256))]) for byte in range(8)
]


def from_bytes(buffer: "bytes | bytearray | memoryview | array[int]") -> int:
    return int.from_bytes(buffer, "little")


def to_bytes(vector: int, length: int) -> bytes:
    return vector.to_bytes(length, "little")


@lru_cache(maxsize=8)  # A wavefront asks for the same few lengths again and again.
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


def xor(a: bytes, b: bytes) -> bytes:
    return to_bytes(from_bytes(a) ^ from_bytes(b), len(a))


def add(*planes: bytes) -> bytes:
    """The sum of the bytes at each position. The caller guarantees that none exceeds 255."""
    return to_bytes(sum(map(from_bytes, planes)), len(planes[0]))


def subtract(a: bytes, b: bytes) -> bytes:
    """a - b at each position, modulo 256."""
    each = ones(len(a), 1)
    tops, lows = each << 7, each * 0x7F
    x, y = from_bytes(a), from_bytes(b)
    # The top bits are subtracted separately, by XOR, so that no byte borrows from the next.
    return to_bytes(((x | tops) - (y & lows)) ^ ((x ^ y) & tops) ^ tops, len(a))


def select(mask: bytes, if_set: bytes, if_clear: bytes) -> bytes:
    """The byte of `if_set` where the mask's byte is 255, and of `if_clear` where it is 0."""
    clear = from_bytes(if_clear)
    return to_bytes(clear ^ ((clear ^ from_bytes(if_set)) & from_bytes(mask)), len(mask))


def bit_lengths(words: bytes, width: int) -> bytes:
    """`int.bit_length` of every little-endian word of `width` bytes."""
    count = len(words) // width
    guards, longest = ones(count, 1) << 7, 0
    for byte in range(width):
        length = from_bytes(words[byte::width].translate(_BIT_LENGTHS[byte]))
        if length:
            longest += excess(guards + length - longest, guards, 7)
    return to_bytes(longest, count)


def paeth_predictions(left: bytes, above: bytes, corner: bytes) -> bytes:
    """For each pixel, whichever of its three neighbours is nearest to left + above - corner.

    That is the corner, unless it lies in the outer thirds between the two others or beyond them.
    Then it is the one of those that is further from it.
    """
    guards = ones(len(left), 2) << 15
    a, b, c = (from_bytes(interleave([plane], 2)) for plane in (left, above, corner))
    lead = excess(guards + a - b, guards, 15)
    low, high = a - lead, b + lead
    thrice, both = 3 * c, a + b
    is_low = (guards + both + low - thrice) & guards
    is_high = (guards + thrice - both - high) & guards
    chosen = c ^ ((c ^ low) & (is_high - (is_high >> 15)))
    chosen ^= (chosen ^ high) & (is_low - (is_low >> 15))
    return to_bytes(chosen, 2 * len(left))[::2]
