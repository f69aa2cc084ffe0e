import random
from array import array
from itertools import product

import pytest

from octquant_cli.engine import arrays, swar


def vector(values, width):
    return sum(value << 8 * width * lane for lane, value in enumerate(values))


@pytest.mark.parametrize("width", [2, 4, 8])
def test_excess_is_the_positive_part_of_a_difference(width):
    chance, top = random.Random(width), 8 * width - 1
    a, b = (
        [chance.choice([0, 2**top - 1, chance.randrange(2**top)]) for _ in range(99)] for _ in "ab"
    )
    guards = swar.ones(99, width) << top
    found = swar.excess(
        guards + swar.from_bytes(arrays.widen(a, width)) - vector(b, width), guards, top
    )
    assert found == vector([max(x - y, 0) for x, y in zip(a, b, strict=True)], width)


@pytest.mark.parametrize("positions", [[], [2], [2, 0, 2]])
def test_gather(positions):
    assert list(arrays.gather("abc", positions)) == ["abc"[position] for position in positions]


def test_narrowed():
    assert list(arrays.narrowed(array("Q", [1, 2**32 - 1]))) == [1, 2**32 - 1]
    assert arrays.narrowed(array("Q", [1, 2**32])) is None


# Every pair of bytes.
A = bytes(range(256)) * 256
B = bytes(sorted(A))


def test_xor():
    assert list(swar.xor(A, B)) == [a ^ b for a, b in zip(A, B, strict=True)]


def test_subtract_wraps_around():
    assert list(swar.subtract(A, B)) == [(a - b) % 256 for a, b in zip(A, B, strict=True)]


@pytest.mark.parametrize("count", [1, 3, 5])
def test_add(count):
    chance, most = random.Random(count), 255 // count
    planes = [bytes([most, *chance.choices(range(most + 1), k=99), 0]) for _ in range(count)]
    assert list(swar.add(*planes)) == [sum(column) for column in zip(*planes, strict=True)]


def test_select():
    mask = bytes(random.Random(0).choices([0, 255], k=len(A)))
    expected = [a if is_set else b for is_set, a, b in zip(mask, A, B, strict=True)]
    assert list(swar.select(mask, A, B)) == expected


@pytest.mark.parametrize(("code", "width"), [("I", 4), ("Q", 8)])
def test_bit_lengths(code, width):
    chance = random.Random(0)
    values = [chance.getrandbits(chance.randint(0, 8 * width)) for _ in range(300)]
    found = swar.bit_lengths(array(code, values).tobytes(), width)
    assert list(found) == [value.bit_length() for value in values]


LEVELS = [0, 1, 2, 3, 4, 5, 6, 9, 63, 64, 85, 127, 128, 129, 170, 200, 253, 254, 255]


def by_the_specification(left, above, corner):
    return min((left, above, corner), key=lambda value: abs(left + above - corner - value))


def test_predictions():
    cases = list(product(LEVELS, repeat=3))
    found = swar.paeth_predictions(*map(bytes, zip(*cases, strict=True)))
    assert list(found) == [by_the_specification(*case) for case in cases]
