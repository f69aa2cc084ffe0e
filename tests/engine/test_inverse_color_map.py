import random
import struct
from math import dist

import pytest

from octquant_cli.engine import inverse_color_map
from octquant_cli.engine.inverse_color_map import Cells, Neighbors

from ..support import random_colors

MEASURES = [tuple, lambda p: (0.3 * p[0] + 0.6 * p[1] + 0.1 * p[2], p[0] - p[1], p[2] / 4)]


def losses(seed):
    """For random points, how much further the table's entry is than the nearest, in cells."""
    chance, measure = random.Random(seed), MEASURES[seed % 2]
    spread = (64, 10, 2)[seed % 3]
    count = chance.choice([1, 2, 30, 256])
    entries = [[chance.uniform(64, 64 + spread) for _ in "rgb"] for _ in range(count)]
    places = [[chance.randint(252, 260 + 4 * spread) for _ in "rgb"] for _ in range(200)]
    places += [[0, 0, 0], [767, 767, 767], [767, 0, 767]]
    packed = b"".join(
        struct.pack("4H", *(64 * at + chance.randrange(64) for at in place), chance.randrange(999))
        for place in places
    )
    indices = Cells(dict(enumerate(entries)), measure).indices(packed)
    points = list(map(measure, entries))
    middles = [measure([(at + 0.5) / 4 for at in place]) for place in places]
    return [
        dist(middle, points[index]) - min(dist(middle, point) for point in points)
        for middle, index in zip(middles, indices, strict=True)
    ]


@pytest.mark.parametrize("seed", range(12))
def test_with_the_full_radius_it_is_the_obvious_loop(seed, monkeypatch):
    monkeypatch.setattr(inverse_color_map, "SEARCH_RADII", 2)
    assert max(losses(seed)) < 0.02


@pytest.mark.parametrize("seed", range(12))
def test_the_shorter_radius_loses_seldom_and_little(seed):
    found = sorted(losses(seed))
    assert found[-10] < 0.02
    assert found[-1] < 0.5


def test_of_like_entries_the_first_is_used():
    cells = Cells({7: (1, 1, 1), 3: (1, 1, 1), 0: (9, 9, 9)}, tuple)
    assert cells.indices(struct.pack("4H", 300, 300, 300, 0)) == b"\3"


@pytest.mark.parametrize("seed", range(8))
def test_against_the_obvious_loop(seed, monkeypatch):
    monkeypatch.setattr(inverse_color_map, "MAX_CACHED", 9)
    entries = random_colors(seed, 100, alpha=True)
    neighbors = Neighbors(entries, lambda key: struct.unpack("4H", key.to_bytes(8, "little")))
    for color in random_colors(seed + 50, 200, alpha=True):
        index = neighbors[int.from_bytes(struct.pack("4H", *color), "little")]
        assert dist(color, entries[index]) == min(dist(color, entry) for entry in entries)
        assert len(neighbors) <= 10
