import random
from array import array

import pytest

from octquant_cli.engine import bytewise

# Every pair of bytes.
A = bytes(range(256)) * 256
B = bytes(sorted(A))


def test_xor():
    assert list(bytewise.xor(A, B)) == [a ^ b for a, b in zip(A, B, strict=True)]


def test_subtract_wraps_around():
    assert list(bytewise.subtract(A, B)) == [(a - b) % 256 for a, b in zip(A, B, strict=True)]


@pytest.mark.parametrize("count", [1, 3, 5])
def test_add(count):
    chance, most = random.Random(count), 255 // count
    planes = [bytes([most, *chance.choices(range(most + 1), k=99), 0]) for _ in range(count)]
    assert list(bytewise.add(*planes)) == [sum(column) for column in zip(*planes, strict=True)]


def test_select():
    mask = bytes(random.Random(0).choices([0, 255], k=len(A)))
    expected = [a if is_set else b for is_set, a, b in zip(mask, A, B, strict=True)]
    assert list(bytewise.select(mask, A, B)) == expected


@pytest.mark.parametrize("divisor", [2, 1000, 64_000])
def test_divide_rounds_halves_up(divisor):
    values = [n * divisor + divisor // 2 + nudge for n in range(255) for nudge in (-1, 0, 1)]
    expected = bytes((value + divisor // 2) // divisor for value in values)
    assert bytewise.divide(array("I", values), divisor) == expected


@pytest.mark.parametrize(("code", "width"), [("I", 4), ("Q", 8)])
def test_bit_lengths(code, width):
    chance = random.Random(0)
    values = [chance.getrandbits(chance.randint(0, 8 * width)) for _ in range(300)]
    found = bytewise.bit_lengths(array(code, values).tobytes(), width)
    assert list(found) == [value.bit_length() for value in values]
