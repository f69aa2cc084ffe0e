import random
from array import array

import pytest

from octquant_cli.engine import arrays, lanes


def vector(values, width):
    return sum(value << 8 * width * lane for lane, value in enumerate(values))


@pytest.mark.parametrize("width", [2, 4, 8])
def test_excess_is_the_positive_part_of_a_difference(width):
    chance, top = random.Random(width), 8 * width - 1
    a, b = (
        [chance.choice([0, 2**top - 1, chance.randrange(2**top)]) for _ in range(99)] for _ in "ab"
    )
    guards = lanes.ones(99, width) << top
    found = lanes.excess(
        guards + lanes.from_bytes(arrays.widen(a, width)) - vector(b, width), guards, top
    )
    assert found == vector([max(x - y, 0) for x, y in zip(a, b, strict=True)], width)


@pytest.mark.parametrize("positions", [[], [2], [2, 0, 2]])
def test_gather(positions):
    assert list(arrays.gather("abc", positions)) == ["abc"[position] for position in positions]


def test_narrowed():
    assert list(arrays.narrowed(array("Q", [1, 2**32 - 1]))) == [1, 2**32 - 1]
    assert arrays.narrowed(array("Q", [1, 2**32])) is None
