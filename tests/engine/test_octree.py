import random
from array import array

import pytest

from octquant_cli.engine import octree


def coordinates(axes):
    return [b"\0\xff" + random.Random(axis).randbytes(300) for axis in range(axes)]


def obvious_code(point):
    bits = [
        (level, place, value >> level & 1)
        for level in range(8)
        for place, value in zip((1, 2, 0, 3), point, strict=False)
    ]
    return sum(bit << 4 * level + place for level, place, bit in bits)


@pytest.mark.parametrize("axes", [3, 4])
def test_codes_and_their_order(axes):
    expected = list(map(obvious_code, zip(*coordinates(axes), strict=True)))
    codes = octree.morton_codes(coordinates(axes))
    assert list(codes) == expected
    payload = array("I", [random.Random(code).getrandbits(32) for code in codes])
    found = zip(*octree.sorted_by_code(codes, payload), strict=True)
    assert list(found) == sorted(zip(expected, payload, strict=True))


def test_colours_are_read_back_from_codes():
    colors = octree.colors_of_codes(octree.morton_codes(coordinates(3)))
    assert colors.tobytes() == b"".join(bytes([*c, 255]) for c in zip(*coordinates(3), strict=True))
