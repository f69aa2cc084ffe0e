import random
from itertools import combinations, pairwise
from math import dist, log2

import pytest

from octquant_cli.engine import merging
from octquant_cli.engine.merging import Cluster, Step


def clusters(seed, count, alpha=False):
    chance = random.Random(seed)
    return [
        Cluster(
            (*(chance.uniform(0, 255) for _ in "xyz"), chance.choice([0, 40 * alpha])),
            weight=chance.uniform(1, 900),
            rate=chance.uniform(1, 900),
            color=number,
        )
        for number in range(count)
    ]


def cost(one, other):
    distortion = dist(one.point, other.point) ** 2 / (1 / one.weight + 1 / other.weight)
    both = one.rate + other.rate
    return distortion / (32 + sum(each.rate * log2(both / each.rate) for each in (one, other)))


@pytest.mark.parametrize("seed", range(4))
def test_each_step_is_the_cheapest_of_all_pairs(seed, monkeypatch):
    monkeypatch.setattr(merging, "NEIGHBORS", 99)
    steps = merging.merged(Step(clusters(seed, 14), 0), fixed=())
    assert [len(step.clusters) for step in steps] == list(range(14, 0, -1))
    for before, after in pairwise(steps):
        cheapest = min(combinations(before.clusters, 2), key=lambda pair: cost(*pair))
        assert set(before.clusters) - set(after.clusters) == set(cheapest)


@pytest.mark.parametrize("seed", range(4))
def test_the_distortion_is_the_scatter_about_the_last_mean(seed):
    first = clusters(seed, 60)
    (last,), distortion = merging.merged(Step(first, 0), fixed=())[-1]
    scatter = sum(each.weight * dist(each.point, last.point) ** 2 for each in first)
    assert distortion == pytest.approx(scatter)


@pytest.mark.parametrize("seed", range(4))
def test_fixed_colors_stay_and_so_does_an_opaque_entry(seed):
    first = clusters(seed, 40, alpha=True)
    fixed = [each for each in first if each.point[3]][:3]
    colors = {each.color for each in fixed}
    for step in merging.merged(Step(first, 0), colors):
        for found in (step.clusters, merging.recentered(step.clusters, first, colors)):
            assert {each.point for each in fixed} <= {each.point for each in found}
            assert not all(each.point[3] for each in found)
