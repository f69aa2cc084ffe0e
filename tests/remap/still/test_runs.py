import random
from math import dist

import pytest
from PIL import Image

from octquant_cli.engine.color import pack
from octquant_cli.pixels.perceptual_space import SPACE
from octquant_cli.remap.still import runs


@pytest.mark.parametrize("seed", range(8))
def test_against_a_loop_over_every_pixel(seed):
    chance, size, slack = random.Random(seed), (13, 9), 20
    palette = [pack(gray, gray, gray) for gray in (100, 106, 112)]
    levels = bytes(chance.choices(range(98, 114), k=13 * 9))
    free = bytes(chance.choices([0, 255, 255, 255], k=len(levels)))

    def error(at, index):
        return dist(SPACE.point(pack(*[levels[at]] * 3)), SPACE.point(palette[index])) ** 2

    nearest = bytes(min(range(3), key=lambda index: error(at, index)) for at in range(len(levels)))
    expected = bytearray(nearest)
    for at in range(len(levels)):
        if at % 13 and free[at] and error(at, expected[at - 1]) <= error(at, nearest[at]) + slack:
            expected[at] = expected[at - 1]
    image, plain, mask = (Image.frombytes("L", size, data) for data in (levels, nearest, free))
    assert expected != nearest
    assert runs.lengthen(image.convert("RGB"), plain, mask, palette, slack).tobytes() == expected
