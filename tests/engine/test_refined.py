"""The promises about colours and transparency, on generated pictures."""

import itertools
import random
from math import dist

import pytest
from PIL import Image

from octquant_cli import OctquantError, Options, parallel, quantize
from octquant_cli.engine import nearest, octree, refined
from octquant_cli.engine.color import pack
from octquant_cli.engine.histogram import Histogram
from octquant_cli.engine.refined import RefinedDesigner
from octquant_cli.engine.spaces import RGB, SPACES

from ..samples import drawing
from ..support import (
    CLEAR,
    histogram_of,
    image_of,
    pixels,
    random_colors,
    reduced,
    squared_distance,
)

WHITE = (255, 255, 255, 255)


def check_promises(before, colors, space="rgb", **options):
    result = quantize(image_of(before), Options(colors=colors, colorspace=space, **options))
    after, palette = pixels(result.image), result.palette
    assert len(set(after)) == len(palette) == min(colors, len(set(before)))
    if len(set(before)) <= colors:
        assert after == before
    assert [entry[3] == 0 for entry in palette] == sorted(
        (e[3] == 0 for e in palette), reverse=True
    )
    points = {color: SPACES[space].point(pack(*color)) for color in {*before, *palette}}
    for old, new in set(zip(before, after, strict=True)):
        assert old[3] not in (0, 255) or new[3] == old[3]
        allowed = [points[entry] for entry in palette if entry[3] == 255 or old[3] < 255]
        assert dist(points[old], points[new]) <= min(dist(points[old], r) for r in allowed) + 1e-3
    return after


@pytest.mark.parametrize("space", ["rgb", "yuv", "yiq", "oklab"])
@pytest.mark.parametrize("seed", range(40))
def test_count_nearness_and_opacity(seed, space):
    chance = random.Random(seed)
    before = random_colors(seed, chance.choice([1, 5, 40, 300, 900]), alpha=seed % 2)
    colors = chance.choice([2, 3, 4, 15, 16, 17, 40, 128, 255, 256])
    after = check_promises(before, colors, space, effort=chance.choice(["low", "normal"]))
    assert reduced(after, colors=colors, colorspace=space) == after


@pytest.mark.parametrize("seed", range(4))
def test_high_effort_keeps_the_promises(seed):
    check_promises(random_colors(seed, 500, alpha=seed % 2), 24, effort="high")


def test_more_effort_leaves_less_error():
    image = drawing.landscape(120, 80)
    low, normal, high = (
        quantize(image, Options(colors=64, effort=effort)).mean_error_per_pixel
        for effort in ("low", "normal", "high")
    )
    assert low > normal > high
    assert low < quantize(image, Options(colors=64, method="classic")).mean_error_per_pixel


def gradients_error():
    total = 0
    for seed in range(8):
        chance = random.Random(seed)
        knots = Image.frombytes("RGB", (3, 3), bytes(chance.randrange(90, 150) for _ in range(27)))
        image = knots.resize((96, 96), Image.Resampling.BICUBIC)
        total += quantize(image, Options(colors=16)).mean_error_per_pixel
    return total


def test_a_second_search_gains_on_soft_gradients(monkeypatch):
    searched_twice = gradients_error()
    monkeypatch.setattr(refined, "SMOOTH_ERROR", 0)
    assert searched_twice < 0.995 * gradients_error()


def test_a_long_search_ends_with_centres_that_have_stopped_creeping():
    image = drawing.landscape(120, 80)
    designer = RefinedDesigner(histogram_of(pixels(image)), RGB, effort="high")
    clusters = designer._cluster(16, [])
    assert clusters.next_round().error > 0.99997 * clusters.error


def test_cores_change_no_choice(monkeypatch):
    monkeypatch.setattr(nearest, "MIN_PARALLEL_COLORS", 0)
    monkeypatch.setattr(nearest, "TASK_SIZE", 300)
    monkeypatch.setattr(parallel, "is_fork_safe", lambda: True)  # The runner may have a thread.
    monkeypatch.setattr(octree, "BATCH_SIZE", 1500)
    histogram = histogram_of(pixels(drawing.landscape(90, 60)))
    alone, helped = RefinedDesigner(histogram, RGB), RefinedDesigner(histogram, RGB)
    helped.parallel_map = parallel.parallel_map
    with parallel.using_cores(3):
        assert helped.color_map(40) == alone.color_map(40)


def test_colours_sorted_in_several_batches_keep_the_promises(monkeypatch):
    monkeypatch.setattr(octree, "BATCH_SIZE", 100)
    check_promises(pixels(drawing.sprite(48)), 32)


@pytest.mark.parametrize("space", ["rgb", "oklab"])
def test_close_colours_do_not_collapse(space):
    close = [(100 + r, 100 + g, 100 + b, 255) for r in range(7) for g in range(7) for b in range(6)]
    check_promises(close, 256, space)


def test_two_clumps_get_their_means():
    before = [(10, 0, 0), (20, 0, 0), (200, 200, 100), (200, 200, 120), (200, 200, 140)]
    assert reduced(before, colors=2) == [(15, 0, 0, 255)] * 2 + [(200, 200, 120, 255)] * 3


@pytest.mark.parametrize("seed", range(12))
def test_a_tenth_of_the_picture_keeps_its_exact_colour(seed):
    chance = random.Random(seed)
    flat = [WHITE, *random_colors(seed, 3, alpha=True)]
    near = [
        (*(max(v - chance.randrange(9), 0) for v in c[:3]), 255) for c in flat for _ in range(50)
    ]
    before = flat * 100 + near + random_colors(seed + 1, 400)
    space = chance.choice(["rgb", "yuv", "oklab"])
    assert check_promises(before, chance.choice([16, 17, 100]), space)[:4] == flat


@pytest.mark.parametrize(("side", "space"), [(1, "rgb"), (1, "oklab"), (2, "oklab"), (5, "rgb")])
def test_a_small_accent_keeps_its_colour(side, space):
    accents = [(0, 255, 0), (255, 0, 255), (0, 0, 255), (255, 255, 0)]
    image, lefts = drawing.landscape(120, 80).resize((720, 480)), range(50, 450, 100)
    for left, accent in zip(lefts, accents, strict=True):
        image.paste(accent, (left, 400, left + side, 400 + side))
    result = quantize(image, Options(colorspace=space)).image.convert("RGB")
    assert [result.getpixel((left, 400)) for left in lefts] == accents


@pytest.mark.parametrize("seed", range(6))
def test_one_accent_is_not_given_up_for_another(seed):
    chance = random.Random(seed)
    dull = [pack(*(chance.randint(70, 160) for _ in "rgb")) for _ in range(3000)]
    corners = [pack(*corner) for corner in itertools.product((0, 255), repeat=3)]
    counts = dict.fromkeys(dull, 200) | {c: chance.choice([1, 3, 5, 8]) for c in corners}
    assert set(corners) <= set(RefinedDesigner(Histogram.of(counts), RGB).color_map(256).entries)


def test_hidden_colour_costs_no_entries():
    hidden = [(n, 255 - n, 7, 0) for n in range(200)]
    assert reduced([*hidden, WHITE], colors=2) == [CLEAR] * 200 + [WHITE]


@pytest.mark.parametrize("method", ["refined", "classic"])
class TestTransparency:
    def test_one_colour_cannot_be_both(self, method):
        with pytest.raises(OctquantError, match="--background"):
            reduced([CLEAR, WHITE], colors=1, method=method)

    def test_nothing_but_transparency(self, method):
        assert reduced([CLEAR] * 3, colors=1, method=method) == [CLEAR] * 3

    def test_a_third_entry_keeps_partial_alpha(self, method):
        after = reduced(pixels(drawing.sprite(32)), colors=3, method=method)
        assert sorted({min(pixel[3], 1) + (pixel[3] == 255) for pixel in after}) == [0, 1, 2]

    @pytest.mark.parametrize("space", ["rgb", "yuv", "oklab"])
    def test_a_soft_edge_gets_no_fringe(self, method, space):
        edge = [(250, 200, 20, alpha) for alpha in range(256)]
        for pixel in reduced(edge, colors=8, method=method, colorspace=space):
            assert squared_distance(pixel, (250, 200, 20, pixel[3])) < 4

    def test_an_unused_alpha_channel_changes_nothing(self, method):
        image, options = drawing.landscape(40, 30), Options(colors=9, method=method)
        plain, with_alpha = (quantize(image.convert(m), options).image for m in ("RGB", "RGBA"))
        assert pixels(plain) == pixels(with_alpha)

    def test_pins_are_kept_even_if_unused(self, method):
        pins = [(1, 254, 3, 255), (0, 0, 255, 255)]
        result = quantize(drawing.sprite(32), Options(colors=6, keep_colors=pins, method=method))
        assert set(pins) <= set(result.palette)
        assert len(result.palette) <= 6


def test_a_named_depth_limits_the_colours():
    before = [(r, g, 0) for r in range(0, 256, 8) for g in range(0, 256, 8)]
    assert len(set(reduced(before, tree_depth=2))) == 16
    assert reduced(before[:200], tree_depth=1) == [(*color, 255) for color in before[:200]]


def test_gray_fits_once_it_is_grey():
    before = random_colors(3, 900)
    lumas = [(299 * r + 587 * g + 114 * b + 500) // 1000 for r, g, b, _ in before]
    assert reduced(before, colorspace="gray") == [(y, y, y, 255) for y in lumas]
