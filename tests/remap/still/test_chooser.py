import random
from itertools import product
from math import dist
from operator import eq
from statistics import fmean

import pytest

from octquant_cli.remap.still.chooser import (
    CELL_BITS,
    MARGIN,
    STEPS,
    Chooser,
    rate_costs,
    typical_gap,
)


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
