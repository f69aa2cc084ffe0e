import struct
from math import dist

import pytest

from octquant_cli.engine.nearest import orchard
from octquant_cli.engine.nearest.orchard import Neighbors

from ...support import random_colors


@pytest.mark.parametrize("seed", range(8))
def test_against_the_obvious_loop(seed, monkeypatch):
    monkeypatch.setattr(orchard, "MAX_CACHED", 9)
    entries = random_colors(seed, 100, alpha=True)
    neighbors = Neighbors(entries, lambda key: struct.unpack("4H", key.to_bytes(8, "little")))
    for color in random_colors(seed + 50, 200, alpha=True):
        index = neighbors[int.from_bytes(struct.pack("4H", *color), "little")]
        assert dist(color, entries[index]) == min(dist(color, entry) for entry in entries)
        assert len(neighbors) <= 10
