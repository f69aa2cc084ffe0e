import random

import pytest

from octquant_cli.engine.color import Assignment, ColorMap, pack
from octquant_cli.pixels import strips
from octquant_cli.remap import nearest

from ..support import histogram_of, image_of, random_colors


@pytest.mark.parametrize("seed", range(24))
def test_against_a_plain_look_up(seed, monkeypatch):
    chance, alpha = random.Random(seed), seed % 2
    monkeypatch.setattr(nearest, "SMALL_DICTIONARY", chance.choice([0, 9999]))
    monkeypatch.setattr(nearest, "MOST_TILE_BYTES", chance.choice([0, 1 << 20]))
    monkeypatch.setattr(strips, "PIXELS", chance.choice([1, 3000, 1 << 16]))
    runs = [
        [c] * chance.choice([1, 1, 40, 700][: seed % 4 + 1]) for c in random_colors(seed, 90, alpha)
    ]
    before = ([color for run in runs for color in run] * 200)[: 131 * 70]
    visible = histogram_of([color for color in before if color[3]])
    indices = bytes(1 + color % 251 for color in visible.colors)
    share = Assignment(visible.colors, visible.counts, indices)
    color_map = ColorMap([0] * alpha + [pack(0, 0, 0)] * 255, [share])
    mapper = nearest.IndexLookup(color_map)
    image = image_of(before, 131).convert("RGBA" if alpha else "RGB")
    expected = bytes(color[3] and 1 + pack(*color) % 251 for color in before)
    for _ in range(2):  # The second time, the tiles are known.
        assert b"".join(mapper.strips(image, lambda _: None)) == expected
