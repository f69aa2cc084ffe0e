"""Element-wise operations on strings of bytes, many times faster than a Python loop.

Each is a SWAR operation on big integers (see `lanes`). The arguments of a call have one length.
"""

from collections.abc import Sequence
from functools import lru_cache

from .arrays import widen
from .lanes import excess, from_bytes, ones, to_bytes


def xor(a: bytes, b: bytes) -> bytes:
    return to_bytes(from_bytes(a) ^ from_bytes(b), len(a))


def add(*planes: bytes) -> bytes:
    """The sum of the bytes at each position. The caller guarantees that none exceeds 255."""
    return to_bytes(sum(map(from_bytes, planes)), len(planes[0]))


def subtract(a: bytes, b: bytes) -> bytes:
    """a - b at each position, modulo 256."""
    tops, lows = _top_and_low_bits(len(a))
    x, y = from_bytes(a), from_bytes(b)
    # The top bits are subtracted separately, by XOR, so that no byte borrows from the next.
    return to_bytes(((x | tops) - (y & lows)) ^ ((x ^ y) & tops) ^ tops, len(a))


def select(mask: bytes, if_set: bytes, if_clear: bytes) -> bytes:
    """The byte of `if_set` where the mask's byte is 255, and of `if_clear` where it is 0."""
    clear = from_bytes(if_clear)
    return to_bytes(clear ^ ((clear ^ from_bytes(if_set)) & from_bytes(mask)), len(mask))


def divide(values: Sequence[int], divisor: int) -> bytes:
    """Each value over the divisor, with halves rounded up. Every quotient must fit a byte."""
    # For a divisor of up to 16 bits, multiplying by a 40-bit reciprocal divides exactly.
    halves_up = from_bytes(widen(values, 8)) + ones(len(values), 8) * (divisor // 2)
    return to_bytes(halves_up * -(-(1 << 40) // divisor), 8 * len(values))[5::8]


_BIT_LENGTHS = [
    bytes([0, *(8 * byte + value.bit_length() for value in range(1, 256))]) for byte in range(8)
]


def bit_lengths(words: bytes, width: int) -> bytes:
    """`int.bit_length` of every little-endian word of `width` bytes."""
    count = len(words) // width
    guards, longest = ones(count, 1) << 7, 0
    for byte in range(width):
        length = from_bytes(words[byte::width].translate(_BIT_LENGTHS[byte]))
        if length:
            longest += excess(guards + length - longest, guards, 7)
    return to_bytes(longest, count)


@lru_cache(maxsize=4)
def _top_and_low_bits(count: int) -> tuple[int, int]:
    each = ones(count, 1)
    return each << 7, each * 0x7F
