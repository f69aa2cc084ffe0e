from collections import defaultdict
from statistics import fmean

import pytest

from octquant_cli.engine import point_set
from octquant_cli.engine.octree import classify
from octquant_cli.engine.spaces import RGB

from ..samples import drawing
from ..support import histogram_of, pixels

COLORS = [pixel[:3] for pixel in pixels(drawing.landscape(90, 60))]


def only_batch():
    (tree,) = classify(histogram_of(COLORS), RGB)
    return tree.batches[0]


@pytest.mark.parametrize("depth", [1, 4, 8])
def test_leaves_at_a_depth_are_the_means_of_its_cubes(depth):
    cubes = defaultdict(list)
    for color in COLORS:
        cubes[tuple(value >> 8 - depth for value in color)].append(color)
    expected = [(len(cube), *map(fmean, zip(*cube, strict=True))) for cube in cubes.values()]
    found = point_set.leaves_at_depth(only_batch(), depth)
    assert sorted(zip(found.counts, *found.means, strict=True)) == sorted(expected)


def test_a_budget_is_nearly_used_and_no_pixel_is_lost():
    found = point_set.leaves_within(only_batch(), 1000)
    assert 800 <= len(found.counts) <= 1000
    assert sum(found.counts) == len(COLORS)
    reds = sum(count * red for count, red in zip(found.counts, found.means[0], strict=True))
    assert reds == pytest.approx(sum(color[0] for color in COLORS))
