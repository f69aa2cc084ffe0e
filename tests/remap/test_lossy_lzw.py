import random
from math import dist

import pytest
from PIL import Image

from octquant_cli.engine.color import pack
from octquant_cli.engine.spaces import OKLAB
from octquant_cli.remap import lossy_lzw

from .. import films
from ..support import image_of


@pytest.mark.parametrize("seed", range(6))
def test_a_cell_lists_what_a_search_of_every_entry_finds(seed):
    chance, top = random.Random(seed), [256, 40][seed % 2]
    colors = sorted({tuple(chance.choices(range(top), k=3)) for _ in range(5 + 50 * seed)})
    found = lossy_lzw.Candidates([0, pack(9, 9, 9, 90), *(pack(*color) for color in colors)], 4)
    points = [OKLAB.from_rgb(*color) for color in colors]
    gaps = sorted(min(dist(one, other) for other in points if other != one) for one in points)
    gap = min((gaps[len(gaps) // 2] + gaps[~(len(gaps) // 2)]) / 2, lossy_lzw.WIDEST_GAP)
    side = (found.cell_mask & -found.cell_mask) >> 8
    for _ in range(60):
        color = [level // side * side + side // 2 for level in chance.choices(range(top), k=3)]
        squares = [(dist(point, OKLAB.from_rgb(*color)) / gap) ** 2 for point in points]
        losses = {index: square - min(squares) for index, square in enumerate(squares, 2)}
        cell = found[lossy_lzw.aim_at(pack(*color)) & found.cell_mask]
        assert cell == pytest.approx({index: loss for index, loss in losses.items() if loss <= 4})
        assert list(cell.values()) == sorted(cell.values())


def test_pixels_lie_in_the_lanes_that_aims_do():
    colors = [(0, 0, 0), (255, 255, 255), (1, 200, 31)]
    expected = [lossy_lzw.aim_at(pack(*color)) - lossy_lzw.aim_at(0) for color in colors]
    assert list(lossy_lzw.in_lanes(image_of(colors))) == expected


@pytest.mark.parametrize("count", [63, 255])
def test_the_dictionary_is_the_encoders_own_even_after_it_fills(count, monkeypatch):
    """One that renews itself too soon or too late makes phrases that the file lacks."""
    grays = [(level,) * 3 for level in range(count)]
    image, palette = films.noise((160, 120), grays), [pack(*gray) for gray in grays]

    def size():
        chosen = lossy_lzw.LossyLzw(palette, 4).choose(image, bytes(19200), b"\x7f" * 19200, None)
        indices = Image.frombytes("L", image.size, chosen)
        return len(indices.tobytes("gif", "L", count.bit_length()))

    right = size()
    for most in (3500, 5000):
        monkeypatch.setattr(lossy_lzw, "MOST_CODES", most)
        assert size() > 1.02 * right
