from math import dist

import pytest

from octquant_cli.engine.color import pack
from octquant_cli.engine.nearest.singly import Neighbors
from octquant_cli.engine.spaces import RGB

from ...support import random_colors


@pytest.mark.parametrize("seed", range(8))
def test_against_the_obvious_loop(seed):
    entries = random_colors(seed, 100)
    neighbors = Neighbors([pack(*entry) for entry in entries], RGB)
    for color in random_colors(seed + 50, 200):
        best = min(dist(color, entry) for entry in entries)
        assert dist(color, entries[neighbors[pack(*color)]]) == best


def test_only_a_translucent_colour_may_take_a_translucent_entry():
    neighbors = Neighbors([pack(0, 0, 0), pack(255, 255, 255, 250)], RGB)
    assert neighbors[pack(255, 255, 255)] == 0
    assert neighbors[pack(254, 254, 254, 254)] == 1
