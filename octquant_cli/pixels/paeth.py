"""PNG's Paeth filter, for many indices at once by SWAR."""

from functools import lru_cache

from ..engine import arrays, lanes


def predictions(left: bytes, above: bytes, corner: bytes) -> bytes:
    """For each pixel, whichever of its three neighbours is nearest to left + above - corner.

    That is the corner, unless it lies in the outer thirds between the two others or beyond them.
    Then it is the one of those that is further from it.
    """
    guards = _guards(len(left))
    a, b, c = (lanes.from_bytes(arrays.interleave([plane], 2)) for plane in (left, above, corner))
    lead = lanes.excess(guards + a - b, guards, 15)
    low, high = a - lead, b + lead
    thrice, both = 3 * c, a + b
    is_low = (guards + both + low - thrice) & guards
    is_high = (guards + thrice - both - high) & guards
    chosen = c ^ ((c ^ low) & (is_high - (is_high >> 15)))
    chosen ^= (chosen ^ high) & (is_low - (is_low >> 15))
    return lanes.to_bytes(chosen, 2 * len(left))[::2]


@lru_cache(maxsize=4)
def _guards(count: int) -> int:
    return lanes.ones(count, 2) << 15
