import random
from math import dist
from operator import mul, sub

import pytest

from octquant_cli.engine.color import pack
from octquant_cli.engine.spaces import OKLAB, RGB, YIQ, YUV
from octquant_cli.remap import gamut
from octquant_cli.remap.dither_step import Metric
from octquant_cli.remap.gamut import Hull

from ..support import CLEAR, image_of, pixels, random_colors

BLACK, WHITE, RED = (0, 0, 0, 255), (255, 255, 255, 255), (255, 0, 0, 255)
both_ways = pytest.mark.parametrize("by_table", [False, True])


def moved(colors, entries, by_table):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gamut, "FEW_COLORS", 1 if by_table else 4096)
        return pixels(gamut.GamutMapping(entries, Metric(RGB))(image_of(colors)))


def some_colors(alphas):
    chance = random.Random(5)
    return [(*chance.randbytes(3), chance.choice(alphas)) for _ in range(200)]


@pytest.mark.parametrize(("clear", "alphas"), [([], [255]), ([CLEAR], [255, 90, 3])])
@both_ways
def test_under_the_corners_of_a_box_each_channel_is_cut_to_it(by_table, clear, alphas):
    box = [(r, g, b, 255) for r in (20, 200) for g in (50, 90) for b in (0, 133)]
    colors = some_colors(alphas)
    for (r, g, b, alpha), after in zip(colors, moved(colors, box + clear, by_table), strict=True):
        expected = min(max(r, 20), 200), min(max(g, 50), 90), min(b, 133), alpha
        assert after == pytest.approx(expected, abs=2 * by_table)


@both_ways
def test_colours_within_reach_stay_even_on_an_edge(by_table):
    colors = [(v, w, w, 255) for v in range(0, 256, 5) for w in (v, v // 2, 0)]
    assert moved(colors, [BLACK, WHITE, RED], by_table) == colors


@both_ways
def test_greys_are_cut_to_the_range_of_the_palette(by_table):
    colors = [(v, v, v, 200) for v in (0, 100, 255)]
    found = moved(colors, [CLEAR, (30, 30, 30, 255), (220, 220, 220, 255)], by_table)
    assert found == [(v, v, v, 200) for v in (30, 100, 220)]


@both_ways
def test_without_a_transparent_entry_a_colour_is_laid_over_middle_grey(by_table):
    cube = [(r, g, b, 255) for r in (0, 255) for g in (0, 255) for b in (0, 255)]
    colors = some_colors([255, 90, 200])
    for (*color, alpha), after in zip(colors, moved(colors, cube, by_table), strict=True):
        expected = [(value * alpha + 127.5 * (255 - alpha)) / 255 for value in color]
        assert dist(after, [*expected, 255]) < 2 + 4 * by_table


@both_ways
def test_alpha_is_cut_to_what_the_palette_has(by_table):
    colors = [(0, 0, 0, 200), (0, 0, 0, 50), CLEAR]
    found = moved(colors, [CLEAR, (0, 0, 0, 100)], by_table)
    assert found == [(0, 0, 0, 100), (0, 0, 0, 50), CLEAR]


def some_points(chance):
    """A point, a line, a plane or a solid, often with repeats and with many points on a face."""
    ways = [[chance.randint(-40, 40) for _ in range(4)] for _ in range(chance.randint(0, 4))]
    steps = [[chance.randint(0, 2) for _ in ways] for _ in range(chance.choice([1, 2, 3, 7, 60]))]
    return [
        tuple(
            100 + sum(n * way[axis] for n, way in zip(step, ways, strict=True)) for axis in range(4)
        )
        for step in steps
    ]


@pytest.mark.parametrize("seed", range(60))
def test_the_answer_is_a_mix_and_no_point_leads_nearer(seed):
    chance = random.Random(seed)
    points = some_points(chance)
    hull = Hull(points)
    midways = [[(a + b) / 2 for a, b in zip(p, points[0], strict=True)] for p in points[:5]]
    for target in [*([chance.uniform(0, 255) for _ in range(4)] for _ in range(20)), *midways]:
        mix = hull.nearest(tuple(target))
        assert min(mix.values()) >= 0
        assert sum(mix.values()) == pytest.approx(1)
        reached = [sum(share * points[m][axis] for m, share in mix.items()) for axis in range(4)]
        way = list(map(sub, target, reached))
        assert all(sum(map(mul, way, map(sub, point, reached))) < 0.5 for point in points)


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
