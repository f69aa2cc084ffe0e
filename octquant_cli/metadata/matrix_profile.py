"""Make an ICC profile from primaries and a gamma: Pillow can apply one, but not make it."""

import struct
from collections.abc import Sequence
from math import dist
from operator import mul

from ..engine.oklab import encode_srgb

Vector = Sequence[float]

# By PNG's cICP code: x and y of white, red, green and blue, for sRGB, BT.2020 and Display P3.
PRIMARIES: dict[int, tuple[float, ...]] = {
    1: (0.3127, 0.3290, 0.640, 0.330, 0.300, 0.600, 0.150, 0.060),
    9: (0.3127, 0.3290, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    12: (0.3127, 0.3290, 0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
}
SRGB_TRANSFER = 13
SAME_XYZ = 0.0006  # The published sRGB profiles differ from each other by about half of this.
MOST_TAGS = 100

_SRGB_CURVE = (2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045)
_D50 = (0.9642, 1.0, 0.8249)  # The white to which every profile is adapted.
_BRADFORD = ((0.8951, 0.2664, -0.1614), (-0.7502, 1.7135, 0.0367), (0.0389, -0.0685, 1.0296))


def build(chromaticities: Sequence[float], gamma: float | None) -> bytes:
    """`gamma` is the file's, such as 0.45; None stands for sRGB's curve."""
    pairs = zip(chromaticities[0::2], chromaticities[1::2], strict=True)
    white, *primaries = ((x / y, 1, (1 - x - y) / y) for x, y in pairs)
    strengths = _solve(list(zip(*primaries, strict=True)), white)
    gains = [to / of for to, of in zip(_cones(_D50), _cones(white), strict=True)]
    if gamma is None:
        curve = b"para\0\0\0\0\0\3\0\0" + _fixed(_SRGB_CURVE)
    else:
        curve = b"para\0\0\0\0\0\0\0\0" + _fixed([1 / gamma])
    tags = {b"wtpt": b"XYZ \0\0\0\0" + _fixed(_D50)}
    for name, primary, strength in zip((b"r", b"g", b"b"), primaries, strengths, strict=True):
        adapted = _solve(_BRADFORD, list(map(mul, gains, _cones(primary))))
        tags[name + b"XYZ"] = b"XYZ \0\0\0\0" + _fixed([strength * value for value in adapted])
        tags[name + b"TRC"] = curve
    table, offset = struct.pack(">I", len(tags)), 132 + 12 * len(tags)
    for name, data in tags.items():
        table += name + struct.pack(">II", offset, len(data))
        offset += len(data)
    header = struct.pack(">I4xI12s12x4s28x", offset, 0x04000000, b"mntrRGB XYZ ", b"acsp")
    return (header + _fixed(_D50)).ljust(128, b"\0") + table + b"".join(tags.values())


def is_srgb(profile: bytes | None) -> bool:
    """Whether a profile has just the primaries and the curve of sRGB, to well within a level."""
    try:
        ours, theirs = _tags(build(PRIMARIES[1], None)), _tags(profile or b"")
        return not theirs.keys() & {b"A2B0", b"A2B1", b"A2B2", b"cicp"} and all(
            dist(_numbers(theirs[name + b"XYZ"], 8), _numbers(ours[name + b"XYZ"], 8)) < SAME_XYZ
            and all(
                abs(255 * encode_srgb(_curve(theirs[name + b"TRC"], level / 255)) - level) < 0.5
                for level in (0, 2, 8, 16, 32, 64, 128, 192, 255)
            )
            for name in (b"r", b"g", b"b")
        )
    except (struct.error, LookupError, ValueError, TypeError, ArithmeticError):
        return False


def _tags(profile: bytes) -> dict[bytes, bytes]:
    count = min(int.from_bytes(profile[128:132]), MOST_TAGS)
    table = struct.iter_unpack(">4sII", profile[132 : 132 + 12 * count])
    return {name: profile[start : start + length] for name, start, length in table}


def _numbers(tag: bytes, start: int) -> list[float]:
    return [value / 65536 for (value,) in struct.iter_unpack(">i", tag[start:])]


def _curve(tag: bytes, value: float) -> float:
    """The linear light for a value, by a table or a curve like sRGB's. Others raise."""
    if tag[:4] == b"curv":
        last = int.from_bytes(tag[8:12]) - 1
        at = min(int(value * last), last - 1)
        low, high = struct.unpack_from(">2H", tag[12:], 2 * max(at, 0))
        return float(low + (high - low) * (value * last - at)) / 65535
    gamma, scale, offset, slope, knee = _numbers(tag, 12)
    return float((scale * value + offset) ** gamma) if value >= knee else slope * value


def _fixed(values: Vector) -> bytes:
    return b"".join(round(value * 65536).to_bytes(4, signed=True) for value in values)


def _cones(color: Vector) -> list[float]:
    return [sum(map(mul, row, color)) for row in _BRADFORD]


def _solve(rows: Sequence[Vector], result: Vector) -> list[float]:
    """Solve three linear equations by Cramer's rule."""
    return [
        _determinant([[*row[:n], v, *row[n + 1 :]] for row, v in zip(rows, result, strict=True)])
        / _determinant(rows)
        for n in range(3)
    ]


def _determinant(rows: Sequence[Vector]) -> float:
    (a, b, c), (d, e, f), (g, h, i) = rows
    return a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
