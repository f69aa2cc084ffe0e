import random
from math import dist

import pytest

from octquant_cli.engine.color import pack
from octquant_cli.engine.nearest.by_cells import Cells


@pytest.mark.parametrize("seed", range(12))
def test_against_the_obvious_loop(seed):
    chance = random.Random(seed)
    spread = (255, 40, 6)[seed % 3]  # A small one makes ties and repeated entries.
    low = chance.choice([0, 255 - spread])

    def some(count):
        return [tuple(low + chance.randint(0, spread) for _ in "rgb") for _ in range(count)]

    entries = some(chance.choice([1, 2, 30, 256]))
    colors = [*some(200), (0, 0, 0), (255, 255, 255), (255, 0, 255)]
    expected = [min(range(len(entries)), key=lambda i: dist(c, entries[i])) for c in colors]
    cells = Cells([pack(*entry) for entry in entries])
    assert list(cells.indices(b"".join(bytes([*c, 255]) for c in colors))) == expected


def test_entries_that_are_not_opaque_are_passed_over():
    cells = Cells([pack(9, 9, 9, 0), pack(9, 9, 9, 254), pack(200, 0, 0)])
    assert cells.indices(bytes([9, 9, 9, 255])) == b"\2"
