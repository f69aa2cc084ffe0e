from itertools import product

from octquant_cli.pixels import paeth

LEVELS = [0, 1, 2, 3, 4, 5, 6, 9, 63, 64, 85, 127, 128, 129, 170, 200, 253, 254, 255]


def by_the_specification(left, above, corner):
    return min((left, above, corner), key=lambda value: abs(left + above - corner - value))


def test_predictions():
    cases = list(product(LEVELS, repeat=3))
    found = paeth.predictions(*map(bytes, zip(*cases, strict=True)))
    assert list(found) == [by_the_specification(*case) for case in cases]
