import random

import pytest
from PIL import Image

from octquant_cli.picture import Disposal
from octquant_cli.pixels.compositing import Layer, composed

WIDTH = 6


@pytest.mark.parametrize("seed", range(20))
def test_frames_match_a_plain_player_even_if_they_are_held(seed):
    chance, layers, canvas, expected = random.Random(seed), [], [0] * WIDTH, []
    for value in range(1, 9):
        left, right = sorted(chance.sample(range(WIDTH + 1), 2))
        disposal, width = chance.choice(list(Disposal)), right - left
        layers.append(Layer(Image.new("L", (width, 1), value), (left, 0), 1, disposal, False))
        expected.append(canvas[:left] + [value] * width + canvas[right:])
        if disposal != Disposal.RESTORE:
            canvas[left:right] = [value * (disposal == Disposal.KEEP)] * width
    held = list(composed(Image.new("L", (WIDTH, 1)), layers))
    assert [list(image.tobytes()) for image, _ in held] == expected
