"""Make an ICC profile from primaries and a gamma: Pillow can apply one, but not make it."""

import struct
from collections.abc import Sequence
from operator import mul

Vector = Sequence[float]

# By PNG's cICP code: x and y of white, red, green and blue, for sRGB, BT.2020 and Display P3.
PRIMARIES: dict[int, tuple[float, ...]] = {
    1: (0.3127, 0.3290, 0.640, 0.330, 0.300, 0.600, 0.150, 0.060),
    9: (0.3127, 0.3290, 0.708, 0.292, 0.170, 0.797, 0.131, 0.046),
    12: (0.3127, 0.3290, 0.680, 0.320, 0.265, 0.690, 0.150, 0.060),
}
SRGB_TRANSFER = 13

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
