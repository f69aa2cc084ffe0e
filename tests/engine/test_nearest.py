import random
from array import array

import pytest

from octquant_cli.engine import nearest


@pytest.mark.parametrize("seed", range(24))
def test_against_the_obvious_loop(seed):
    chance = random.Random(seed)
    width, top = chance.choice([(4, 6), (4, 256), (4, 1000), (8, 255 * 64000)])
    dimensions = chance.choice([3, 4])
    points = sorted([chance.randrange(top) for _ in range(dimensions)] for _ in range(300))
    entries = [
        [chance.randrange(top // chance.choice([1, 3])) for _ in range(4)]
        for _ in range(chance.choice([1, 2, 30, 256]))
    ]
    axes = [(bytes if top <= 256 else list)(axis) for axis in zip(*points, strict=True)]
    blocks = nearest.make_blocks(axes, [point[0] for point in points], 16, width)
    expected = [
        min(
            sum((a - b) ** 2 for a, b in zip([*point, 0], entry, strict=False)) << 8 | index
            for index, entry in enumerate(entries)
        )
        for point in points
    ]
    for _ in range(2):  # The second time, the blocks start from the radius that they remember.
        results = nearest.BlockSearch(list(enumerate(entries))).results(blocks)
        assert list(array("I" if width == 4 else "Q", results)) == expected
