import random
from itertools import product

import pytest

from octquant_cli.engine import octree
from octquant_cli.engine.classic import default_depth

from ..support import CLEAR, random_colors, reduced
from . import literal

BLACK, WHITE = (0, 0, 0, 255), (255, 255, 255, 255)


def classic(pixels, **options):
    return reduced(pixels, method="classic", **options)


@pytest.mark.parametrize("space", ["rgb", "yuv", "yiq", "gray"])
@pytest.mark.parametrize("seed", range(30))
def test_same_pixels_as_the_literal_algorithm(seed, space):
    chance = random.Random(seed)
    pixels = random_colors(seed, chance.choice([1, 2, 7, 60, 300]))
    colors, depth = chance.choice([1, 2, 3, 4, 7, 16, 63, 64, 256]), chance.randint(0, 8)
    expected = literal.quantize(pixels, colors, depth, space)
    assert classic(pixels, colors=colors, tree_depth=depth, colorspace=space) == expected


@pytest.mark.parametrize("seed", range(20))
def test_same_pixels_as_the_literal_algorithm_with_alpha(seed):
    pixels, colors = random_colors(seed, 200, alpha=True), random.Random(seed).choice([3, 9, 100])
    found, expected = classic(pixels, colors=colors), literal.quantize(pixels, colors)
    for before, ours, theirs in zip(pixels, found, expected, strict=True):
        # The mean of translucent colours is taken in fixed point, so a half may round either way.
        tolerance = 0 < before[3] < 255
        assert all(abs(a - b) <= tolerance for a, b in zip(ours, theirs, strict=True))


def test_colours_sorted_in_several_batches_make_the_same_tree(monkeypatch):
    monkeypatch.setattr(octree, "BATCH_SIZE", 37)
    pixels = random_colors(5, 400)
    assert classic(pixels, colors=20, tree_depth=7) == literal.quantize(pixels, 20, 7)


def test_a_case_worked_by_hand():
    # The two rare colours are pruned into the root, and their mean, 127.5 and 100.5, rounds up.
    pixels = [(10, 10, 10)] * 3 + [(255, 0, 0), (0, 201, 0)]
    assert classic(pixels, colors=2) == [(10, 10, 10, 255)] * 3 + [(128, 101, 0, 255)] * 2


@pytest.mark.parametrize(("asked", "given"), [(256, 64), (7, 1)])
def test_ties_leave_fewer_colours(asked, given):
    cube = list(product(range(8, 256, 16), repeat=3))
    assert len(set(classic(cube, colors=asked))) == given


def test_default_depths():
    depths = map(default_depth, (1, 3, 4, 15, 16, 63, 64, 255, 256))
    assert list(depths) == [2, 2, 3, 3, 4, 4, 5, 5, 6]


@pytest.mark.parametrize("space", ["rgb", "yuv", "yiq", "gray", "oklab"])
def test_black_and_white_come_back_exactly(space):
    assert classic([BLACK, WHITE], colors=2, colorspace=space) == [BLACK, WHITE]


def test_one_colour_is_the_mean():
    assert classic([BLACK, WHITE], colors=1) == [(128, 128, 128, 255)] * 2


def test_translucent_pixels_without_room_take_the_nearer_entry():
    pixels = [CLEAR, WHITE, (255, 255, 255, 20), (255, 255, 255, 240)]
    assert classic(pixels, colors=2) == [CLEAR, WHITE, CLEAR, WHITE]
