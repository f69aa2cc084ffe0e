import random
from math import dist

import pytest

from octquant_cli.engine.spaces import RGB
from octquant_cli.remap.dither import gamut
from octquant_cli.remap.dither.metric import Metric

from ...support import CLEAR, image_of, pixels

BLACK, WHITE, RED = (0, 0, 0, 255), (255, 255, 255, 255), (255, 0, 0, 255)
pytestmark = pytest.mark.parametrize("by_table", [False, True])


def moved(colors, entries, by_table):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gamut, "FEW_COLORS", 1 if by_table else 4096)
        return pixels(gamut.GamutMapping(entries, Metric(RGB))(image_of(colors)))


def some_colors(alphas):
    chance = random.Random(5)
    return [(*chance.randbytes(3), chance.choice(alphas)) for _ in range(200)]


@pytest.mark.parametrize(("clear", "alphas"), [([], [255]), ([CLEAR], [255, 90, 3])])
def test_under_the_corners_of_a_box_each_channel_is_cut_to_it(by_table, clear, alphas):
    box = [(r, g, b, 255) for r in (20, 200) for g in (50, 90) for b in (0, 133)]
    colors = some_colors(alphas)
    for (r, g, b, alpha), after in zip(colors, moved(colors, box + clear, by_table), strict=True):
        expected = min(max(r, 20), 200), min(max(g, 50), 90), min(b, 133), alpha
        assert after == pytest.approx(expected, abs=2 * by_table)


def test_colours_within_reach_stay_even_on_an_edge(by_table):
    colors = [(v, w, w, 255) for v in range(0, 256, 5) for w in (v, v // 2, 0)]
    assert moved(colors, [BLACK, WHITE, RED], by_table) == colors


def test_greys_are_cut_to_the_range_of_the_palette(by_table):
    colors = [(v, v, v, 200) for v in (0, 100, 255)]
    found = moved(colors, [CLEAR, (30, 30, 30, 255), (220, 220, 220, 255)], by_table)
    assert found == [(v, v, v, 200) for v in (30, 100, 220)]


def test_without_a_transparent_entry_a_colour_is_laid_over_middle_grey(by_table):
    cube = [(r, g, b, 255) for r in (0, 255) for g in (0, 255) for b in (0, 255)]
    colors = some_colors([255, 90, 200])
    for (*color, alpha), after in zip(colors, moved(colors, cube, by_table), strict=True):
        expected = [(value * alpha + 127.5 * (255 - alpha)) / 255 for value in color]
        assert dist(after, [*expected, 255]) < 2 + 4 * by_table


def test_alpha_is_cut_to_what_the_palette_has(by_table):
    colors = [(0, 0, 0, 200), (0, 0, 0, 50), CLEAR]
    found = moved(colors, [CLEAR, (0, 0, 0, 100)], by_table)
    assert found == [(0, 0, 0, 100), (0, 0, 0, 50), CLEAR]
