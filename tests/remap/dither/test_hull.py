import random
from operator import mul, sub

import pytest

from octquant_cli.remap.dither.hull import Hull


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
