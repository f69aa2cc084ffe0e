from array import array

from octquant_cli.engine.octree import classification
from octquant_cli.engine.spaces import FINE_UNIT


def test_a_fine_coordinate_rounds_to_its_cube_with_halves_up():
    half = FINE_UNIT // 2
    values = [n * FINE_UNIT + half + nudge for n in range(255) for nudge in (-1, 0, 1)]
    expected = bytes((value + half) // FINE_UNIT for value in values)
    assert classification._rounded(array("I", values)) == expected
