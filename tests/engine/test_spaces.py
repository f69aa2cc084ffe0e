from array import array
from math import dist

import pytest

from octquant_cli.engine.color import pack
from octquant_cli.engine.spaces import OKLAB, RGB, SPACES, YIQ, YUV

from ..support import random_colors, squared_distance

CORNERS = [(r, g, b) for r in (0, 255) for g in (0, 255) for b in (0, 255)]


@pytest.mark.parametrize("name", ["rgb", "yuv", "yiq", "oklab"])
def test_colours_come_back(name):
    space = SPACES[name]
    colors = CORNERS + [c for seed in range(9) for c in random_colors(seed, 99, alpha=True) if c[3]]
    assert [space.color(space.point(pack(*c))) for c in colors] == [pack(*c) for c in colors]


@pytest.mark.parametrize("space", [YUV, YIQ])
def test_each_range_is_stretched_onto_0_to_255(space):
    for axis in zip(*(space.from_rgb(*corner) for corner in CORNERS), strict=True):
        assert (min(axis), max(axis)) == (0, 255)


def test_oklab_of_red_is_the_published_value():
    expected = 255 * 0.62796, 128 + 255 * 0.22486, 128 + 255 * 0.12585
    assert OKLAB.from_rgb(255, 0, 0) == pytest.approx(expected, abs=0.01)


def test_distance_is_the_mean_over_black_and_over_white():
    for first, second in zip(*(random_colors(s, 99, alpha=True) for s in (1, 2)), strict=True):
        found = dist(RGB.point(pack(*first)), RGB.point(pack(*second))) ** 2
        assert found == pytest.approx(squared_distance(first, second))


@pytest.mark.parametrize("opaque", [True, False])
@pytest.mark.parametrize("name", SPACES)
def test_axes_in_bulk_are_the_points_rounded(name, opaque):
    found = CORNERS + random_colors(5, 500, alpha=not opaque)
    colors = array("I", [pack(*color) for color in found])
    axes, unit = SPACES[name].axes(colors, opaque)
    assert len(axes) == 4 - opaque
    for color, *coordinates in zip(colors, *axes, strict=True):
        exact = [value * unit for value in SPACES[name].point(color)[: len(axes)]]
        assert coordinates == pytest.approx(exact, abs=0.5001 if opaque else 1)
