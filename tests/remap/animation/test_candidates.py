import random
from math import dist

import pytest

from octquant_cli.engine.color import pack
from octquant_cli.engine.spaces import OKLAB
from octquant_cli.remap.animation import candidates

from ...support import image_of


@pytest.mark.parametrize("seed", range(6))
def test_a_cell_lists_what_a_search_of_every_entry_finds(seed):
    chance, top = random.Random(seed), [256, 40][seed % 2]
    colors = sorted({tuple(chance.choices(range(top), k=3)) for _ in range(5 + 50 * seed)})
    found = candidates.Candidates([0, pack(9, 9, 9, 90), *(pack(*color) for color in colors)], 4)
    points = [OKLAB.from_rgb(*color) for color in colors]
    gaps = sorted(min(dist(one, other) for other in points if other != one) for one in points)
    gap = min((gaps[len(gaps) // 2] + gaps[~(len(gaps) // 2)]) / 2, candidates.WIDEST_GAP)
    side = (found.cell_mask & -found.cell_mask) >> 8
    for _ in range(60):
        color = [level // side * side + side // 2 for level in chance.choices(range(top), k=3)]
        squares = [(dist(point, OKLAB.from_rgb(*color)) / gap) ** 2 for point in points]
        losses = {index: square - min(squares) for index, square in enumerate(squares, 2)}
        cell = found[candidates.aim_at(pack(*color)) & found.cell_mask]
        assert cell == pytest.approx({index: loss for index, loss in losses.items() if loss <= 4})
        assert list(cell.values()) == sorted(cell.values())


def test_pixels_lie_in_the_lanes_that_aims_do():
    colors = [(0, 0, 0), (255, 255, 255), (1, 200, 31)]
    expected = [candidates.aim_at(pack(*color)) - candidates.aim_at(0) for color in colors]
    assert list(candidates.in_lanes(image_of(colors))) == expected
