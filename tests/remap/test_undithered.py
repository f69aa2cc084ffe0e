import random
from math import dist

import pytest
from PIL import Image

from octquant_cli.engine.color import pack
from octquant_cli.pixels.perceptual_space import SPACE
from octquant_cli.remap import undithered

# Two pairs of twins, among entries that lie a typical gap apart.
PALETTE = [pack(gray, gray, gray) for gray in (0, 2, 120, 122, *range(160, 256, 14))]


def test_the_rarer_twin_gives_way_unless_it_is_held():
    counts = [90, 70, 70, 90] + [90] * 7
    assert undithered.substitutes(PALETTE, counts, (), 0.5)[:6] == [0, 0, 3, 3, 4, 5]
    assert undithered.substitutes(PALETTE, counts, {2, 3}, 0.5)[:6] == [0, 0, 2, 3, 4, 5]


def test_an_entry_stays_of_its_kind():
    palette = [
        pack(9, 9, 9, 0),
        pack(9, 9, 9, 1),
        pack(9, 9, 9, 254),
        pack(9, 9, 9),
        pack(99, 9, 9),
    ]
    assert undithered.substitutes(palette, [50] * 5, (), 0.5)[:4] == [0, 1, 2, 3]


def test_only_pixels_on_an_edge_change():
    row = Image.frombytes("L", (12, 1), bytes([0, 2, 0, 2, 0, 3, 0, 3, 3, 3, 3, 0]))
    assert list(undithered.coarsened(row, PALETTE, (), 0.5).tobytes()) == [
        0,
        3,
        0,
        3,
        0,
        3,
        0,
        3,
        3,
        3,
        3,
        0,
    ]
    row = Image.frombytes("L", (12, 1), bytes([0, 3, 0, 3, 0, 3, 0, 2, 2, 2, 2, 0]))
    assert list(undithered.coarsened(row, PALETTE, (), 0.5).tobytes()) == [
        0,
        3,
        0,
        3,
        0,
        3,
        0,
        3,
        2,
        2,
        3,
        0,
    ]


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
    assert (
        undithered.lengthen(image.convert("RGB"), plain, mask, palette, slack).tobytes() == expected
    )
