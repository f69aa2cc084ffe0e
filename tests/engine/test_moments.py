import random
from math import dist

import pytest

from octquant_cli.engine import moments


def total_of(points, weights):
    return sum(moments.of_points(list(zip(*points, strict=True)), weights))


@pytest.mark.parametrize("dimensions", [3, 4])
def test_against_plain_sums(dimensions):
    chance = random.Random(dimensions)
    points = [[chance.randrange(4096) for _ in range(dimensions)] for _ in range(50)]
    weights = [chance.randrange(1, 1 << 30) for _ in points]
    total, center = total_of(points, weights), (5, 900, 17.5, 40)
    weighted = [(w, [*point, 0][:4]) for w, point in zip(weights, points, strict=True)]
    assert moments.weight(total) == sum(weights)
    mean = [sum(w * point[axis] for w, point in weighted) / sum(weights) for axis in range(4)]
    assert moments.mean(total) == pytest.approx(mean)
    error = sum(w * dist(point, center) ** 2 for w, point in weighted)
    assert moments.error(total, center) == pytest.approx(error)


def test_the_principal_axis_of_points_on_a_line():
    line = [(100 + t, 100 - 2 * t, 100 + 2 * t, 100 + 4 * t) for t in (-1, 0, 1)]
    scatter, axis = moments.principal_axis(total_of(line, [3, 1, 3]))
    assert scatter == pytest.approx(6 * 25)
    assert axis == pytest.approx((0.2, -0.4, 0.4, 0.8))
