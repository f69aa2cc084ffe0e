import random
from itertools import product
from math import dist
from operator import eq
from statistics import fmean

import pytest
from PIL import Image, ImageChops, ImageStat

from octquant_cli.engine.color import pack
from octquant_cli.pixels.perceptual_space import SPACE
from octquant_cli.remap import diffusion
from octquant_cli.remap.diffusion import CELL_BITS, MARGIN, STEPS, Chooser, rate_costs, typical_gap


def test_a_residual_costs_its_surprise():
    assert list(rate_costs([1023, 255, 63, 0], 0.25)) == [0, 8, 16, 40]


def test_the_typical_gap_ignores_an_outlier_and_a_twin():
    points = [(x, 0, 0, 0) for x in (0, 0, 5, 10, 15, 200)]
    assert typical_gap(points, points) == 5


@pytest.mark.parametrize("is_busy", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_choices_cost_about_as_little_as_trying_every_entry(seed, is_busy):
    chance, count = random.Random(seed), 500
    lattice = product(range(0, 32, 8), repeat=3)
    points = {n: (*(v + chance.uniform(0, 4) for v in at), 0) for n, at in enumerate(lattice, 3)}
    gap = typical_gap(list(points.values()), list(points.values()))
    calm, busy = (rate_costs([999] + [99] * 255, price) for price in (0.1, 0.3))
    chooser = Chooser(points, gap, calm, busy)
    near = chance.choices(list(points), k=count)
    wanted = [[value + chance.gauss(0, gap / 2) for value in points[n][:3]] for n in near]
    predicted = bytes(chance.choice([n, n + 1, n + 4, chance.randrange(256)]) for n in near)
    steps = [
        value
        for point in wanted
        for value in (
            *(
                MARGIN + round((v - low) * STEPS / gap)
                for v, (low, _) in zip(point, chooser.extents, strict=True)
            ),
            0,
        )
    ]
    low_bytes, cells = bytes(v & 255 for v in steps), bytes(v >> CELL_BITS for v in steps)
    chosen = chooser.choose(low_bytes, cells, predicted, bytes([255 * is_busy] * count))

    def cost(pixel, index):  # In squared gaps.
        price = (busy if is_busy else calm)[(index - predicted[pixel]) % 256] / 16
        return (dist(wanted[pixel], points[index][:3]) / gap) ** 2 + price

    excess = [cost(p, chosen[p]) - min(cost(p, index) for index in points) for p in range(count)]
    assert fmean(excess) < 0.03
    assert sum(some < 0.1 for some in excess) > 0.9 * count
    nearest = [min(points, key=lambda index: dist(point, points[index][:3])) for point in wanted]
    assert sum(map(eq, chosen, predicted)) > sum(map(eq, nearest, predicted))


GRAYS = range(80, 180, 12)
POINTS = {index: SPACE.point(pack(gray, gray, gray)) for index, gray in enumerate(GRAYS)}


def diffused(image, free=None, per_bit=0.0, strength=1.0):
    costs = rate_costs([999] + [99] * 255, per_bit)
    gap = typical_gap(list(POINTS.values()), list(POINTS.values()))
    chooser = Chooser(POINTS, gap, costs, costs)
    plain, free = Image.new("L", image.size, 8), free or Image.new("L", image.size, 255)
    indices = diffusion.diffuse(
        image.convert("RGB"), plain, free, SPACE, chooser, strength, by_paeth=True
    )
    return indices.point([*GRAYS, *[0] * (256 - len(GRAYS))])


@pytest.mark.parametrize("size", [(1, 1), (1, 9), (9, 1), (2, 2), (3, 20), (20, 3)])
def test_every_pixel_of_any_shape_is_visited(size):
    levels = bytes(random.Random(0).choices(GRAYS[:8], k=size[0] * size[1]))
    assert diffused(Image.frombytes("L", size, levels)).tobytes() == levels


@pytest.mark.parametrize("level", [95, 110, 125, 149])
def test_full_strength_keeps_the_tone(level):
    result = diffused(Image.new("L", (48, 48), level))
    assert ImageStat.Stat(result).mean[0] == pytest.approx(level, abs=0.6)


def test_a_price_makes_fewer_changes():
    def changes(image):
        return sum(ImageChops.difference(image, ImageChops.offset(image, 1, 0)).histogram()[1:])

    flat = Image.new("L", (48, 48), 109)
    assert changes(diffused(flat, per_bit=0.2)) < 0.6 * changes(diffused(flat))


def test_held_pixels_stay_and_pass_on_no_error():
    image, free = Image.new("L", (20, 20), 104), Image.new("L", (20, 20), 255)
    image.paste(0, (5, 5, 15, 15))
    free.paste(0, (5, 5, 15, 15))
    assert sorted(diffused(image, free).getcolors()) == [(100, GRAYS[8]), (300, 104)]
