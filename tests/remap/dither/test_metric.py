from math import dist

import pytest

from octquant_cli.engine.color import pack
from octquant_cli.engine.spaces import OKLAB, RGB, YIQ, YUV
from octquant_cli.remap.dither.metric import Metric

from ...support import random_colors


@pytest.mark.parametrize("space", [RGB, YUV, YIQ])
def test_a_linear_space_keeps_its_distances_with_alpha_too(space):
    colors, measure = random_colors(3, 40, alpha=True), Metric(space).of_premultiplied
    theirs = [space.point(pack(*color)) for color in colors]
    ours = [measure([*(v * color[3] / 255 for v in color[:3]), color[3]]) for color in colors]
    assert list(map(dist, ours, ours[1:])) == pytest.approx(list(map(dist, theirs, theirs[1:])))


@pytest.mark.parametrize("other", [(131, 128, 128), (128, 125, 130), (126, 126, 126)])
def test_oklab_keeps_its_distances_near_middle_grey(other):
    ours, gray = Metric(OKLAB).of_color, (128, 128, 128)
    expected = dist(OKLAB.from_rgb(*gray), OKLAB.from_rgb(*other))
    assert dist(ours(gray), ours(other)) == pytest.approx(expected, rel=0.03)


def test_the_weight_of_chroma_leaves_tone_alone():
    assert Metric(RGB, 2).of_color((110, 100, 90)) == pytest.approx((120, 100, 80))
