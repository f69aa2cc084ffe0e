"""The count, sums and sums of products of a set of points, packed so that one `+` adds two sets.

Write a point as the polynomial 1 + x·t + y·t³ + z·t⁷ + w·t¹². No two pairs of those exponents have
the same sum, so the square holds each of 1, x, ..., x², xy, ..., w² in a coefficient of its own.
With t = 2⁶⁴ (Kronecker substitution) the polynomial is one integer, squared by one multiplication.
"""

import struct
from collections.abc import Sequence
from math import sqrt
from operator import mul

from . import arrays
from .spaces import Axes, Point

_EXPONENTS = (1, 3, 7, 12)
_SIZE = 8 * (2 * _EXPONENTS[-1] + 1)
_coefficients = struct.Struct(f"<{_SIZE // 8}Q").unpack
_first_order = struct.Struct("<2Q8xQ24xQ32xQ").unpack_from
_squares = struct.Struct("<4Q16x2Q32xQ8xQ72xQ").unpack

# Power iteration converges slowly only when two axes are about equally good to cut along.
POWER_STEPS = 3


def of_points(axes: Axes, weights: Sequence[int]) -> list[int]:
    """The moments of each point. Coordinates are integers from 0 to 4,095."""
    size = 8 * _EXPONENTS[len(axes) - 1] + 2
    buffer = bytearray((1).to_bytes(size, "little") * len(weights))
    for axis, exponent in zip(axes, _EXPONENTS, strict=False):
        values = arrays.widen(axis, 2)
        buffer[8 * exponent :: size], buffer[8 * exponent + 1 :: size] = values[::2], values[1::2]
    records = struct.unpack(f"{size}s" * len(weights), buffer)
    polynomials = [int.from_bytes(record, "little") for record in records]
    return list(map(mul, map(mul, polynomials, weights), polynomials))


def weight(moments: int) -> int:
    return moments & 0xFFFF_FFFF_FFFF_FFFF


def mean(moments: int) -> Point:
    count, x, y, z, w = _first_order(moments.to_bytes(_SIZE, "little"))
    twice = 2 * count
    return x / twice, y / twice, z / twice, w / twice


def scatter(moments: int) -> float:
    """`error` about the points' own mean. It is exactly 0 if they all coincide."""
    count, x, xx, y, yy, z, w, zz, ww = _squares(moments.to_bytes(_SIZE, "little"))
    return float((4 * count * (xx + yy + zz + ww) - x * x - y * y - z * z - w * w) / (4 * count))


def error(moments: int, center: Sequence[float]) -> float:
    """The weighted sum of squared distances from the points to `center`."""
    count, x, xx, y, yy, z, w, zz, ww = _squares(moments.to_bytes(_SIZE, "little"))
    a, b, c, d = center
    products = a * x + b * y + c * z + d * w
    return float(xx + yy + zz + ww - products + count * (a * a + b * b + c * c + d * d))


def principal_axis(moments: int) -> tuple[float, Point]:
    """The squared error along the direction in which the points vary most, and that direction."""
    c = _coefficients(moments.to_bytes(_SIZE, "little"))
    # The covariances, times 4·count², in exact integers until the subtraction is done.
    count, x, y, z, w = c[0], c[1], c[3], c[7], c[12]
    twice, fourfold = 2 * count, 4 * count
    xx, yy = float(fourfold * c[2] - x * x), float(fourfold * c[6] - y * y)
    zz, ww = float(fourfold * c[14] - z * z), float(fourfold * c[24] - w * w)
    xy, xz = float(twice * c[4] - x * y), float(twice * c[8] - x * z)
    yz, xw = float(twice * c[10] - y * z), float(twice * c[13] - x * w)
    yw, zw = float(twice * c[15] - y * w), float(twice * c[19] - z * w)
    widest, a, b, d, e = max(
        (xx, xx, xy, xz, xw), (yy, xy, yy, yz, yw), (zz, xz, yz, zz, zw), (ww, xw, yw, zw, ww)
    )
    if not widest:
        return 0.0, (0.0, 0.0, 0.0, 0.0)
    length = sqrt(a * a + b * b + d * d + e * e)
    for _ in range(POWER_STEPS):
        a, b, d, e = (
            (xx * a + xy * b + xz * d + xw * e) / length,
            (xy * a + yy * b + yz * d + yw * e) / length,
            (xz * a + yz * b + zz * d + zw * e) / length,
            (xw * a + yw * b + zw * d + ww * e) / length,
        )
        length = sqrt(a * a + b * b + d * d + e * e)
    return length / fourfold, (a / length, b / length, d / length, e / length)
